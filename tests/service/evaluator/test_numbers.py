"""Numbers, requirements and outputs over gRPC and in batches, also for peers without them."""

import grpc
import numpy as np
import pytest

import eadmm_service
from eadmm.evaluation.base import Finished
from eadmm_problems import InputError, make
from eadmm_service import wire
from eadmm_service.v1 import evaluator_pb2, evaluator_pb2_grpc, problem_pb2
from tests.support import assert_same, cli, read_csv
from tests.toys import blend, blend_file

X = np.array([[0.4, 0.4, 2], [0.05, 0.05, 1], [0.95, 0, 2]])


def test_a_server_gives_numbers_and_simulates_no_design_that_breaks_a_requirement(serve, tmp_path):
    server = serve(blend_file(tmp_path), "--workers", 1)
    remote = eadmm_service.connect(server.address, "blend_of")
    assert remote.spec == blend().spec
    assert_same(remote.evaluate(X), blend().evaluate(X))
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        request = evaluator_pb2.EvaluateRequest(
            problem_id="blend_of", designs=[{"id": 0, "x": [0.8, 0.8, 2]}, {"id": 1, "x": X[1]}]
        )
        broken, sound = evaluator_pb2_grpc.EvaluatorStub(channel).Evaluate(request).results
    assert broken.reason == "not simulated: it breaks the requirement 'a + b <= 1'"
    assert (broken.status, sound.violated) == (problem_pb2.STATUS_FAILED, [True, True, False])


def test_results_may_have_flags_alone_but_may_not_contradict_themselves():
    problem, response = blend(), evaluator_pb2.EvaluateResponse()
    done = problem.evaluate(X)
    wire.add_results(response.results, Finished(np.arange(3), done, np.zeros(3)))
    response.results[0].constraint_values[1] = 151
    with pytest.raises(InputError, match="'stress' has a flag that contradicts its number"):
        wire.results_from_wire(problem.spec, response.results, X)
    for result in response.results:
        result.ClearField("constraint_values")
        result.ClearField("outputs")
    plain = wire.results_from_wire(problem.spec, response.results, X).results
    np.testing.assert_array_equal(plain.violated, done.violated)
    assert np.isnan(np.hstack([plain.constraint_values, plain.outputs])).all()


def test_a_problem_without_them_keeps_the_first_releases_fingerprint():
    assert make("fossolo").spec.fingerprint == "6747d49c0cfa071b"


@pytest.mark.parametrize("settings", [{}, {"schedule": "generational"}, {"schedule": "steady"}])
def test_the_wire_keeps_whether_a_schedule_was_named(settings):
    spec = wire.spec_from_wire(wire.spec_to_wire(blend(**settings).spec))
    assert spec.names_schedule == bool(settings)


def test_a_batch_marks_a_row_that_breaks_a_requirement_as_invalid(tmp_path):
    (tmp_path / "in.csv").write_text("a,b,passes\n0.4,0.4,2\n0.8,0.8,2\n")
    cli("evaluate", blend_file(tmp_path), tmp_path / "in.csv", "-o", tmp_path / "out.csv", status=2)
    sound, broken = read_csv(tmp_path / "out.csv")
    assert [sound[key] for key in ("status", "stress", "nodes")] == ["feasible", "100.0", "2000.0"]
    assert [broken[key] for key in ("status", "stress", "nodes")] == ["invalid", "", ""]
    assert broken["reason"] == "line 3: it breaks the requirement 'a + b <= 1'"
