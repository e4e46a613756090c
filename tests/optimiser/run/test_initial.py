from dataclasses import replace

import numpy as np
import pytest

import eadmm
from eadmm.algorithms.registry import ALGORITHMS
from eadmm.run.export import write_evaluations
from eadmm.run.result import Records
from eadmm_problems import InputError, Objective, Real, Spec, make
from tests.support import assert_same, cli_json, designs, read_csv
from tests.toys import Mixed


@pytest.mark.parametrize("name", ALGORITHMS)
def test_known_results_are_free_and_bare_designs_are_evaluated_first(name, tmp_path):
    problem, settings = Mixed(), {"budget": 20 if name == "eadmm" else 90, "population": 20}
    x = designs(problem, 70, seed=9)
    known = problem.evaluate(x)
    result = eadmm.optimise(problem, name, initial=known, **settings)
    assert len(result.history) == settings["budget"]
    assert_same(result.known, known)
    assert not np.array_equal(result.history.x, eadmm.optimise(problem, name, **settings).history.x)
    given = eadmm.optimise(problem, name, initial=x[[0, 1, 0, 2]], **settings)
    assert_same(given.history[:3], known[:3])
    assert len(given.history) == settings["budget"]


def test_a_good_start_is_built_upon():
    problem = make("uc1-c2-dtlz1", noise=False)
    start = np.full((1, 7), 0.5)
    assert len(eadmm.optimise(problem, budget=60).front) == 0
    assert len(eadmm.optimise(problem, budget=60, initial=start).front) > 5


@pytest.mark.slow
def test_an_export_with_new_rows_starts_a_run_that_resumes(tmp_path):
    problem = make("fossolo-benchmark")
    first = eadmm.optimise(problem, "eadmm-nsga2", budget=600)
    write_evaluations(Records.of(first), tmp_path / "start.csv")
    with (tmp_path / "start.csv").open("a") as stream:
        stream.write("," * 8 + ",".join(["409.2"] * 58))
    options = ("--initial", tmp_path / "start.csv", "--budget", 5, "--workers", 1)
    facts = cli_json("run", "fossolo-benchmark", *options, "--out", tmp_path / "run")
    assert (facts["known"], facts["evaluations"]) == (600, 5)
    result = eadmm.resume(tmp_path / "run", budget=12)
    assert_same(result.known, first.history)
    assert (result.history.x[0] == 409.2).all()
    ids = [int(row["id"]) for row in read_csv(tmp_path / "run/front.csv")]
    assert min(ids) < 0
    assert result.to_dataframe(front=True).index.tolist() == ids
    assert result.to_dataframe().loc[ids, "cost"].tolist() == result.front.objectives[:, 0].tolist()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("9.5,1,2,7,x,1,2,pass,pass", "no row that can be used; line 2: a is 9.5"),
        ("0.5,1,2,7,x,1,2,pass,2", "line 2: second must be pass or fail"),
        ("1.5,1,2,7,x,,,,", "line 2: a is 1.5"),
        ("0.5,1,2,7,x\n0.6,1,2,7,x", "2 initial designs need evaluating; the budget is 1"),
    ],
)
def test_a_bad_file_is_refused_before_a_run_exists(tmp_path, row, message):
    (tmp_path / "in.csv").write_text(f"a,b,c,d,e,f0,f1,first,second\n{row}\n")
    with pytest.raises(InputError, match=message):
        eadmm.Study(Mixed(), budget=1, initial=tmp_path / "in.csv", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def started(tmp_path, text, problem=None):
    (tmp_path / "in.csv").write_text(text)
    return eadmm.Study(problem or Mixed(), initial=tmp_path / "in.csv").result().known


def test_rows_that_do_not_fit_are_counted_and_round_off_is_forgiven(tmp_path, caplog):
    rows = [
        "1.0000000001,1,2.0000000001,7,x,1,2,True,yes,",
        "0.5,1,2,7,x,1,2,1,FALSE,ok",
        "0.6,1,2,7,x,NaN,2,Passed,pass,",
        "0.7,1,2,7,x,0,0,pass,pass,FAIL",
        "0.8,1,2,7,x,0,0,pass,pass,crashed",
        "1.5,1,2,7,x,1,2,pass,pass,",
        "0.5,1,2,7,w,1,2,pass,pass,",
        ",1,2,7,x,1,2,pass,pass,",
        "0.9,1,2,7,x,1,,pass,pass,",
    ]
    known = started(tmp_path, "\n".join(["a,b,c,d,e,f0,f1,first,second,status", *rows]))
    assert known.status.tolist() == ["feasible", "infeasible", "failed", "failed", "failed"]
    assert known.x[0].tolist() == [1, 1, 2, 7, 0]
    assert "5 known (1 feasible); 2 only for the models" in caplog.text
    assert "Outside today's design space: 1 (line 7: a is 1.5" in caplog.text
    assert "1 lack f1." in caplog.text
    assert "with no valid design: 2 (line 8: e is 'w'" in caplog.text
    with pytest.raises(InputError, match="line 2: status is 'odd'"):
        started(tmp_path, "a,b,c,d,e,f0,f1,first,second,status\n0.5,1,2,7,x,1,2,1,1,odd")


@pytest.mark.parametrize(("unit", "heading"), [("kg", "mass [t]"), ("MW", "mass (mW)")])
def test_a_result_in_another_unit_is_refused(tmp_path, unit, heading):
    spec = Spec(id="x", variables=[Real("a", 0, 1)], objectives=[Objective("mass", unit=unit)])
    assert started(tmp_path, f"a,Mass [{unit}]\n0.5,2", spec).objectives.item() == 2
    with pytest.raises(InputError, match=f"mass must be in {unit}"):
        started(tmp_path, f"a,{heading}\n0.5,2", spec)


def test_a_dataframe_is_matched_by_name():
    result = eadmm.optimise(Mixed(), "random", budget=80)
    frame = result.to_dataframe()
    backwards = frame[frame.columns[::-1]]
    assert_same(Mixed().evaluate(backwards), result.history)
    assert_same(Mixed().evaluate(backwards.iloc[3]), result.history[3])
    assert_same(eadmm.Study(Mixed(), initial=backwards).result().known, result.history)
    with pytest.raises(InputError, match="column named 'b'"):
        Mixed().evaluate(frame.drop(columns="b"))


def test_results_outside_narrowed_bounds_are_not_known():
    earlier = eadmm.optimise(Mixed(), "random", budget=50).history
    narrow = replace(Mixed().spec, variables=[Real("a", 0, 0.5), *Mixed().spec.variables[1:]])
    known = eadmm.Study(narrow, initial=earlier).result().known
    assert_same(known, earlier[earlier.x[:, 0] <= 0.5])


def test_random_search_repeats_no_known_design_of_the_same_seed():
    first = eadmm.optimise(Mixed(), "random", budget=30).history
    second = eadmm.optimise(Mixed(), "random", budget=30, initial=first).history
    assert len(np.unique(np.vstack([first.x, second.x]), axis=0)) == 60
