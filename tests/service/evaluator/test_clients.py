"""Other optimisers, and another language, as clients."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import optuna
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import eadmm
from eadmm_problems import Objective, Real, Spec, to_optuna, to_pymoo
from eadmm_service import connect, wire
from eadmm_service.v1 import evaluator_pb2, evaluator_pb2_grpc
from tests.support import ROOT, Server
from tests.toys import Mixed

CLIENTS = ROOT / "examples/clients"


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    server = Server(log, ROOT / "examples/network/village.toml", "--workers", 1)
    yield server.address
    server.kill()


def output_of(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.mark.parametrize("example", ["with_pymoo.py", "with_optuna.py"])
@pytest.mark.slow
def test_the_python_examples_find_feasible_designs_through_a_server(village, example):
    assert int(output_of(sys.executable, CLIENTS / example, village, "village").split()[0]) > 0


@pytest.mark.slow
def test_the_node_client_runs_a_study_from_the_protos_alone(village, serve, tmp_path):
    if not (CLIENTS / "node/node_modules").exists():
        pytest.skip("the Node.js client needs npm, and `make test` to install its packages")
    optimiser = serve("--studies", tmp_path, command="serve-optimiser").address
    answer = json.loads(
        output_of("node", CLIENTS / "node/client.js", village, optimiser, "village")
    )
    stored = eadmm.load(tmp_path / answer["name"])
    assert len(stored.history) == 60
    assert answer["front"] == stored.front.objectives.tolist() != []


def test_pymoo_sees_signs_flags_and_failures():
    view = to_pymoo(Mixed())
    points = np.array([[0.5, 0.99, 0.5, 0.5, 0.5], [0.5, 0.5, 0.99, 0.5, 0.0]])
    f, g = view.evaluate(points, return_values_of=["F", "G"])
    assert f[0].tolist() == (Mixed().evaluate(view.decode(points)).objectives[0] * [1, -1]).tolist()
    assert np.isinf(f[1]).all()
    assert g.tolist() == [[0, 1, 0], [0, 0, 3]]
    found = minimize(view, NSGA2(20), ("n_gen", 10), seed=0).X
    assert Mixed().evaluate(view.decode(found)).feasible.all()


def test_optuna_sees_directions_flags_and_failures():
    objective = to_optuna(Mixed())
    assert objective.directions == ["minimize", "maximize"]
    study = optuna.create_study(directions=objective.directions)
    study.enqueue_trial({"a": 0.5, "b": 9.0, "c": 2, "d": 1, "e": "y"})
    study.enqueue_trial({"c": 8, "e": "x"})
    study.optimize(objective, n_trials=2)
    infeasible, failed = study.trials
    assert infeasible.values == Mixed().evaluate([0.5, 9, 2, 2.5, 1]).objectives[0].tolist()
    assert infeasible.constraints == {"first": 0, "second": 1}
    assert (failed.state.name, failed.user_attrs["reason"]) == ("FAIL", "an objective is NaN")


@pytest.mark.slow
def test_a_stock_servers_long_evaluation_is_not_cut_for_too_many_pings():
    spec, calls = Spec(id="slow", variables=[Real("x", 0, 1)], objectives=[Objective("f")]), []

    class Stock(evaluator_pb2_grpc.EvaluatorServicer):
        def DescribeProblem(self, request, context):
            return evaluator_pb2.DescribeProblemResponse(problem=wire.spec_to_wire(spec))

        def EvaluateStream(self, request, context):
            calls.append(request)
            time.sleep(35)
            yield evaluator_pb2.EvaluateResponse(results=[{"id": 0, "objectives": [1]}])

    server = grpc.server(ThreadPoolExecutor(4))
    evaluator_pb2_grpc.add_EvaluatorServicer_to_server(Stock(), server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        assert connect(f"127.0.0.1:{port}", "slow", patience=0).evaluate([0.5]).feasible.all()
    finally:
        server.stop(0)
    assert len(calls) == 1
