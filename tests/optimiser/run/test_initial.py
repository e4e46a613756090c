import numpy as np
import pytest

import eadmm
from eadmm.algorithms.registry import ALGORITHMS
from eadmm.run.export import write_evaluations
from eadmm.run.result import Records
from eadmm_problems import InputError, make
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
    assert (
        not np.array_equal(result.history.x, eadmm.optimise(problem, name, **settings).history.x)
        or name == "random"
    )
    given = eadmm.optimise(problem, name, initial=x[[0, 1, 0, 2]], **settings)
    assert_same(given.history[:3], known[:3])
    assert len(given.history) == settings["budget"]


def test_a_good_start_is_built_upon():
    problem = make("uc1-c2-dtlz1")
    start = np.full((1, 7), 0.5)
    assert len(eadmm.optimise(problem, budget=60).front) == 0
    assert len(eadmm.optimise(problem, budget=60, initial=start).front) > 5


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
        ("0.5,1,2,7,x,1,2,pass,", "line 2: it has some results but no second"),
        ("0.5,1,2,7,x,1,2,pass,1", "line 2: second must be pass or fail"),
        ("1.5,1,2,7,x,,,,", "line 2: a is 1.5"),
        ("0.5,1,2,7,x\n0.6,1,2,7,x", "2 initial designs need evaluating; the budget is 1"),
    ],
)
def test_a_bad_file_is_refused_before_a_run_exists(tmp_path, row, message):
    (tmp_path / "in.csv").write_text(f"a,b,c,d,e,f0,f1,first,second\n{row}\n")
    with pytest.raises(InputError, match=message):
        eadmm.Study(Mixed(), budget=1, initial=tmp_path / "in.csv", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
