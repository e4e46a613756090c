"""`eadmm predict`."""

import json

import pytest

import eadmm
from eadmm_problems import Categorical, InputError, Real, from_function
from tests.bracket import bracket
from tests.support import cli, in_process, read_csv


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("predict") / "run"
    eadmm.optimise(bracket(), "random", budget=60, out=folder)
    return folder


def test_one_design_is_predicted_without_its_problem(folder):
    text = cli("predict", folder, "width=20", "Thick = 6").stdout
    assert "prediction (95% interval)" in text
    assert "chance of passing the limit on sag" in text
    assert text.endswith("It takes section from the baseline.\n")
    (found,) = json.loads(in_process("predict", folder, "width=20", "thick=6", "--json"))[
        "predictions"
    ]
    assert found["design"] == {"width": 20, "thick": 6, "section": "bar", "wall": None}
    assert found["objectives"] == pytest.approx([1.2, 100 / 120], rel=0.01)
    assert found["constraint_probabilities"]["meshed"] > 0.9


def test_an_evaluated_design_can_be_the_start(folder):
    assert "real result" in in_process("predict", folder, "--design", 7)
    before = eadmm.load(folder).history.x[7]
    printed = in_process("predict", folder, "--design", 7, "width=10", "--json")
    (found,) = json.loads(printed)["predictions"]
    assert [found["design"][name] for name in ("width", "thick")] == [10, before[1]]
    assert not found["evaluated"]


def test_a_file_gives_a_row_for_each_design(folder, tmp_path):
    path = tmp_path / "a=b.csv"
    path.write_text("thick;width;section;wall\n6;20,5;bar;\n8;30;bar;\n6;39;Tube;4\n")
    text = in_process("predict", folder, path)
    assert "Row 3: It cannot pass, since it breaks the requirement" in text
    in_process("predict", folder, path, "-o", tmp_path / "out.csv")
    rows = read_csv(tmp_path / "out.csv")
    assert [row["evaluated"] for row in rows] == ["no", "yes", "no"]
    assert float(rows[0]["lowest sag"]) < 100 / 123 < float(rows[0]["highest sag"])
    assert float(rows[2]["chance of passing"]) == 0
    assert in_process("predict", folder, tmp_path / "out.csv") == text
    with pytest.raises(InputError, match="may hold your own work"):
        in_process("predict", folder, path, "-o", path)
    path.write_text("thick,width,section,wall\n6,20,bar,\n6,50,bar,\n")
    with pytest.raises(InputError, match="line 3: width is 50, expected a number from 5 to 40"):
        in_process("predict", folder, path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give a design as NAME=VALUE"),
        (["widht=20"], "did you mean 'width'"),
        (["width=20", "width=21"], "width is given twice"),
        (["width=wide"], "width: "),
        (["width=20", "thick"], "expected NAME=VALUE, got 'thick'"),
        (["width=4"], "^width is 4, expected"),
        (["--design", 900], "no evaluation with id 900"),
        (["absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_names_its_cause(folder, arguments, message):
    with pytest.raises(InputError, match=message):
        in_process("predict", folder, *arguments)


def test_text_stays_text_in_a_table(tmp_path):
    problem = from_function(
        lambda **design: {"f": design["=size"]},
        variables=[Real("=size", 0, 1), Categorical("kind", ["=1+1", "@b"])],
        objectives=["f"],
    )
    eadmm.optimise(problem, "random", budget=10, out=tmp_path / "run")
    in_process("predict", tmp_path / "run", "=size=0.5", "kind==1+1", "-o", tmp_path / "out.csv")
    (row,) = read_csv(tmp_path / "out.csv")
    assert (row["'=size"], row["kind"]) == ("0.5", "'=1+1")
