"""The optimiser service, through the bare stubs."""

import signal
import time

import grpc
import numpy as np
import pytest
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc

import eadmm
from eadmm.evaluation.base import Finished
from eadmm_problems import make
from eadmm_service import wire
from eadmm_service.v1 import optimiser_pb2 as pb
from eadmm_service.v1 import optimiser_pb2_grpc, problem_pb2
from tests.optimiser.evaluation.test_outages import model_in
from tests.support import assert_same, refusal, wait_until
from tests.toys import Mixed, shaky

PROBLEM = Mixed()
SPEC = wire.spec_to_wire(PROBLEM.spec)


@pytest.fixture
def start(serve, tmp_path):
    def started(*arguments, **keywords):
        server = serve(
            "--studies", tmp_path / "studies", *arguments, command="serve-optimiser", **keywords
        )
        channel = grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)])
        return server, optimiser_pb2_grpc.OptimiserStub(channel)

    return started


def answers(name, designs):
    batch = wire.batch_from_wire(PROBLEM.spec, designs)
    request = pb.TellRequest(name=name)
    finished = Finished(batch.ids, PROBLEM.evaluate(batch.x), np.zeros(len(batch)))
    wire.add_results(request.results, finished)
    return request


def ask(stub, name, count, **fields):
    return stub.Ask(pb.AskRequest(name=name, count=count, **fields)).designs


def named(name):
    return pb.StudyRequest(name=name)


@pytest.mark.slow
def test_every_acknowledged_tell_survives_kill_9_and_the_run_is_the_usual_one(start, tmp_path):
    server, stub = start()
    stub.CreateStudy(
        pb.CreateStudyRequest(name="a", problem=SPEC, seed=4, budget=70, options={"batch": "6"})
    )
    told = sum(stub.Tell(answers("a", ask(stub, "a", 5))).accepted for _ in range(17))
    in_flight = ask(stub, "a", 5)
    server.kill()

    server, stub = start()
    assert stub.GetStudy(named("a")).evaluations == told > 40
    assert ask(stub, "a", len(in_flight)) == in_flight
    reply = stub.Tell(answers("a", in_flight))
    while not reply.finished:
        reply = stub.Tell(answers("a", ask(stub, "a", 50)))
    assert stub.Tell(answers("a", in_flight)) == pb.TellResponse(accepted=0, finished=True)
    assert stub.Ask(pb.AskRequest(name="a")) == pb.AskResponse(finished=True)

    expected = eadmm.optimise(PROBLEM, seed=4, budget=70, options={"batch": 6})
    assert_same(eadmm.load(tmp_path / "studies/a").history, expected.history)
    for front_only, wanted in ((False, expected.history), (True, expected.front)):
        first, *parts = stub.FetchStudy(pb.FetchStudyRequest(name="a", front_only=front_only))
        assert first.problem == SPEC
        assert [list(d.x) for part in parts for d in part.designs] == wanted.x.tolist()
        assert [r.reason for part in parts for r in part.results] == wanted.reasons.tolist()


def test_leases_stopping_and_mistakes(start, tmp_path):
    _, stub = start()
    stub.CreateStudy(pb.CreateStudyRequest(name="a", problem=SPEC, schedule="steady", budget=4))
    kept, dropped = ask(stub, "a", 1), ask(stub, "a", 2, lease_seconds=0.01)
    time.sleep(0.02)
    assert ask(stub, "a", 2) == dropped
    assert [design.id for design in ask(stub, "a", 9)] == [3]
    assert ask(stub, "a", 9) == []
    assert [stub.Tell(answers("a", dropped)).accepted for _ in range(2)] == [2, 0]

    assert stub.StopStudy(named("a")).state == pb.STATE_STOPPED
    refusal(StatusCode.FAILED_PRECONDITION, ask, stub, "a", 1)
    assert stub.Tell(answers("a", kept)).accepted == 1
    resumed = stub.ResumeStudy(pb.ResumeStudyRequest(name="a", budget=6))
    assert (resumed.state, resumed.budget, resumed.evaluations) == (pb.STATE_ACTIVE, 6, 3)
    assert [design.id for design in ask(stub, "a", 9)] == [3, 4, 5]

    def tell(**fields):
        return stub.Tell(pb.TellRequest(name="a", results=[problem_pb2.Result(**fields)]))

    def create(**fields):
        return stub.CreateStudy(pb.CreateStudyRequest(**({"problem": SPEC} | fields)))

    sound = {"id": 3, "objectives": [1, 2], "violated": [True, False]}
    for call, fields, cause in [
        (tell, sound | {"id": 99}, "never proposed"),
        (tell, sound | {"objectives": [1]}, "expected 2 objectives"),
        (tell, sound | {"status": "STATUS_FEASIBLE"}, "contradicts"),
        (create, {"name": "../escape"}, "a name is"),
        (create, {"algorithm": "os.system"}, "unknown algorithm"),
        (create, {"options": {"colour": "red"}}, "unknown option"),
        (create, {"budget": 10**8}, "at most"),
        (create, {"problem": problem_pb2.Problem(id="empty")}, "at least one variable"),
    ]:
        assert cause in refusal(StatusCode.INVALID_ARGUMENT, call, **fields)
    refusal(StatusCode.ALREADY_EXISTS, create, name="a")
    refusal(StatusCode.NOT_FOUND, create, problem=None, problem_id="fossolo")
    refusal(StatusCode.NOT_FOUND, stub.GetStudy, named("../studies/a"))
    assert tell(**sound | {"objectives": [np.nan, 1]}).accepted == 1
    assert eadmm.load(tmp_path / "studies/a").history.reasons[-1] == "an objective is NaN"
    assert [study.name for study in stub.ListStudies(pb.ListStudiesRequest())] == ["a"]


def test_it_needs_its_token(start):
    _, stub = start(env={"EADMM_TOKEN": "sesame"})
    refusal(StatusCode.UNAUTHENTICATED, stub.GetStudy, named("a"))
    token = [("authorization", "Bearer sesame")]
    refusal(StatusCode.NOT_FOUND, stub.GetStudy, named("a"), metadata=token)


@pytest.mark.slow
def test_a_managed_study_is_stopped_resumed_and_carried_on_after_a_crash(start, serve, tmp_path):
    evaluator = serve("fossolo", "--workers", 1)
    server, stub = start("--evaluator", evaluator.address)
    settings = {"algorithm": "eadmm-nsga2", "budget": 9000}
    stub.CreateStudy(pb.CreateStudyRequest(name="m", problem_id="fossolo", **settings))
    refusal(StatusCode.FAILED_PRECONDITION, ask, stub, "m", 1)
    wait_until(lambda: stub.GetStudy(named("m")).evaluations)
    stopped = stub.StopStudy(named("m"))
    assert (stopped.state, stopped.managed) == (pb.STATE_STOPPED, True)
    server.process.send_signal(signal.SIGTERM)
    assert server.process.wait() == 0

    server, stub = start("--evaluator", evaluator.address)
    assert stub.GetStudy(named("m")) == stopped
    stub.ResumeStudy(pb.ResumeStudyRequest(name="m"))
    wait_until(lambda: stub.GetStudy(named("m")).evaluations > stopped.evaluations)
    server.kill()
    evaluator.kill()

    _, stub = start("--evaluator", evaluator.address)
    wait_until(lambda: "connection refused" in stub.GetStudy(named("m")).error)
    serve("fossolo", "--workers", 1, port=evaluator.port)
    updates = list(stub.WatchStudy(named("m")))
    assert updates[0].evaluations < updates[-1].evaluations == 9000
    assert (updates[-1].state, updates[-1].error) == (pb.STATE_FINISHED, "")
    expected = eadmm.optimise(make("fossolo"), **settings).history
    assert_same(eadmm.load(tmp_path / "studies/m").history, expected)


def test_the_recommended_designs_can_be_fetched(start, tmp_path):
    found = eadmm.optimise(shaky(), "random", budget=60, out=tmp_path / "studies/a").recommended
    _, stub = start()
    _, part = stub.FetchStudy(pb.FetchStudyRequest(name="a", recommended_only=True))
    assert [list(design.x) for design in part.designs] == found.x.tolist()
    for row, sent in enumerate(part.recommendations):
        assert (sent.id, sent.pass_probability) == (found.ids[row], found.pass_probability[row])
        assert list(sent.objectives_high) == found.objective_intervals[row, :, 1].tolist()
    assert len(part.recommendations) == len(found) > 1


def test_oversized_and_undecodable_requests_are_invalid(start):
    server, stub = start()
    for field in ("id", "description"):
        request = pb.CreateStudyRequest(problem=SPEC)
        setattr(request.problem, field, "x" * 5_000_000)
        assert "at most" in refusal(StatusCode.INVALID_ARGUMENT, stub.CreateStudy, request)
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        raw = channel.unary_unary("/eadmm.v1.Optimiser/GetStudy")
        assert "malformed" in refusal(StatusCode.INVALID_ARGUMENT, raw, b"\x0a\x02\xff\xfe")


def test_health_is_answered_however_many_calls_are_open(start):
    server, stub = start()
    stub.CreateStudy(pb.CreateStudyRequest(name="a", problem=SPEC))
    watchers = [stub.WatchStudy(named("a")) for _ in range(256)]
    assert all(next(watcher).name == "a" for watcher in watchers)
    refusal(StatusCode.RESOURCE_EXHAUSTED, stub.GetStudy, named("a"))
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health.SERVING


@pytest.mark.slow
def test_a_managed_study_waits_out_an_outage(start, serve, tmp_path):
    (tmp_path / "down").write_text("12")
    evaluator = serve(model_in(tmp_path), "--workers", 1)
    _, stub = start("--evaluator", evaluator.address)
    stub.CreateStudy(
        pb.CreateStudyRequest(name="a", problem_id="toy", algorithm="random", budget=30)
    )
    wait_until(lambda: "licence server is down" in stub.GetStudy(named("a")).error)
    (tmp_path / "down").unlink()
    *_, last = stub.WatchStudy(named("a"))
    assert (last.evaluations, last.error, last.probes > 0) == (30, "", True)
    assert not any("licence" in r for r in eadmm.load(tmp_path / "studies/a").history.reasons)


@pytest.mark.slow
def test_a_live_study_predicts_once_it_has_enough_results(start, tmp_path):
    _, stub = start()
    stub.CreateStudy(pb.CreateStudyRequest(name="a", problem=SPEC, algorithm="random", budget=99))
    first = ask(stub, "a", 12)

    def predict(designs):
        return list(stub.Predict(pb.PredictRequest(name="a", designs=designs)))

    assert "need results for 8" in refusal(StatusCode.FAILED_PRECONDITION, predict, first)
    stub.Tell(answers("a", first))
    unseen = ask(stub, "a", 1)[0]
    old, new = predict([first[0], unseen])
    expected = eadmm.load(tmp_path / "studies/a").predict([first[0].x, unseen.x])
    assert (old.id, old.evaluated, new.id, new.evaluated) == (0, True, unseen.id, False)
    assert new.objectives_high == pytest.approx(expected.objective_intervals[1, :, 1])
    assert new.constraint_probabilities == pytest.approx(expected.constraint_probabilities[1])
    assert tuple(new.warnings) == expected.warnings[1] != ()
    unseen.x[0] = 2
    assert "a is 2" in refusal(StatusCode.INVALID_ARGUMENT, predict, [unseen])


@pytest.mark.slow
def test_a_study_starts_from_the_results_of_another(start, tmp_path):
    _, stub = start()
    stub.CreateStudy(pb.CreateStudyRequest(name="a", problem=SPEC, algorithm="random", budget=99))
    stub.Tell(answers("a", ask(stub, "a", 12)))
    request = pb.CreateStudyRequest(name="b", problem=SPEC, initial_study="../studies/a")
    assert "there is no study" in refusal(StatusCode.NOT_FOUND, stub.CreateStudy, request)
    request.initial_study = "a"
    request.problem.requires.append("a <= 0.5")
    stub.CreateStudy(request)
    earlier = eadmm.load(tmp_path / "studies/a").history
    assert_same(eadmm.load(tmp_path / "studies/b").known, earlier[earlier.x[:, 0] <= 0.5])
    assert all(design.x[0] <= 0.5 for design in ask(stub, "b", 3))
