"""A table is read exactly or refused, and never misread."""

import csv

import numpy as np
import pytest
import xlsxwriter

from eadmm_problems import Categorical, InputError, Real, Spec
from eadmm_problems.core.spec import Objective
from eadmm_problems.files.designs import DesignFile
from eadmm_problems.files.writing import write_table

NUMBERS = [Real(name, -1e9, 1e9) for name in "abc"]


def read(path, variables=NUMBERS):
    spec = Spec(id="x", variables=variables, objectives=[Objective("f")])
    return list(DesignFile(path, spec).rows())


def spelt(value, places, mark, grouped):
    text = f"{value:{',' * grouped}.{places}f}"
    return text if mark == "." else text.translate(str.maketrans(",.", ".,"))


def random_table(rng, path, *, stray):
    """Write one in a random dialect, and return its true values."""
    mark, separator = rng.choice([".", ","]), rng.choice(list(",;\t|"))
    grouped = rng.random() < 0.3
    places = rng.choice([0, 1, 2, 3, 3, 5], 3)
    places[0] = 2 if grouped else places[0]  # With only the likes of 1.234, nobody could tell.
    sizes = 10.0 ** rng.integers(0, 7, 3)
    values = rng.uniform(-1, 1, (rng.integers(3, 9), 3)) * sizes
    values = np.column_stack([column.round(p) for column, p in zip(values.T, places, strict=True)])
    rows = [
        [spelt(v, p, mark, grouped) for v, p in zip(row, places, strict=True)] for row in values
    ]
    if stray:
        row, column = rng.integers(len(rows)), rng.integers(3)
        values[row, column], rows[row][column] = 9.5, spelt(9.5, 1, ",."[mark == ","], False)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    with path.open("w", encoding=encoding, newline="") as stream:
        stream.write("Résumé of designs\n\n" * int(rng.integers(2)))
        ending, quoting = (
            rng.choice(["\n", "\r\n"]),
            int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        )
        table = csv.writer(stream, delimiter=separator, lineterminator=ending, quoting=quoting)
        table.writerows(
            [list(rng.choice(["abc", "ABC"])), *rows[:1], *[[]] * int(rng.integers(2)), *rows[1:]]
        )
    return values


@pytest.mark.parametrize("stray", [False, True])
def test_random_tables_in_random_dialects(tmp_path, stray):
    rng, whole = np.random.default_rng(int(stray)), 0
    for _ in range(400):
        truth = random_table(rng, tmp_path / "t.csv", stray=stray)
        rows = read(tmp_path / "t.csv")
        for row, values in zip(rows, truth, strict=True):
            assert "ambiguous" in row.fault if row.fault else row.x.tolist() == values.tolist()
        whole += not any(row.fault for row in rows)
    assert whole > (200 if stray else 360)


def test_one_stray_comma_does_not_multiply_a_column(tmp_path):
    (tmp_path / "t.csv").write_text('a,b\n1.250,2.500\n7.125,"9,5"\n')
    faults = [row.fault for row in read(tmp_path / "t.csv", NUMBERS[:2])]
    assert faults[0].startswith("a: '1.250' is ambiguous beside '9,5'")
    assert faults[1].startswith("a: '7.125' is ambiguous")


@pytest.mark.parametrize(
    ("encoding", "choices"),
    [
        ("cp1251", ["сталь", "дуб"]),
        ("cp932", ["鋼", "アルミ"]),
        ("gbk", ["钢材", "木材"]),
        ("cp1252", ["chêne", "aço"]),
    ],
)
def test_labels_in_other_code_pages_are_read_or_refused(tmp_path, encoding, choices, monkeypatch):
    path = tmp_path / "t.csv"
    path.write_text("\n".join(["a,kind", *(f"1,{choice}" for choice in choices)]), encoding)
    assert [row.x[1] for row in read(path, [NUMBERS[0], Categorical("kind", choices)])] == [0, 1]
    if encoding != "cp1252":  # Passed through, they are not known beforehand.
        with pytest.raises(InputError, match=r"line \d: its text is in an unknown code page"):
            read(path, NUMBERS[:1])
        monkeypatch.setenv("EADMM_ENCODING", encoding)
    assert [row.cells[1] for row in read(path, NUMBERS[:1])] == choices


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_awkward_categories_are_kept_apart(tmp_path, name):
    choices = ["x", " x", "x ", "X", "=1+1", "'=1+1", "''=1+1", "007", "7", "-", "http://a.b"]
    write_table(tmp_path / name, ["kind", "a"], [[choice, 1.234] for choice in choices])
    rows = read(tmp_path / name, [Categorical("kind", choices), NUMBERS[0]])
    assert [row.x.tolist() for row in rows] == [[place, 1.234] for place in range(len(choices))]


def test_a_workbook_is_searched_for_its_table_and_dates_are_no_numbers(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        book.add_worksheet("Notes").write(0, 0, "Read me")
        sheet = book.add_worksheet("Data")
        sheet.write_row(3, 2, ["C", "B", "A"])
        sheet.write_row(5, 2, [1.234, "2.5", 3])
        sheet.write_row(6, 2, [1, 2])
        sheet.write_number(6, 4, 45000, book.add_format({"num_format": "yyyy-mm-dd"}))
    first, second = read(tmp_path / "t.xlsx")
    assert (first.line, first.x.tolist()) == (6, [3, 2.5, 1.234])
    assert second.fault == "a: '2023-03-15' is not a number"


def test_a_damaged_or_enormous_workbook_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "a")
        sheet.write(1_000_000, 16_000, 1)
    with pytest.raises(InputError, match="over 20,000,000 cells"):
        read(tmp_path / "t.xlsx")
    (tmp_path / "t.xlsx").write_bytes((tmp_path / "t.xlsx").read_bytes()[:500])
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read(tmp_path / "t.xlsx")


def test_a_row_of_units_is_checked_and_skipped(tmp_path):
    variables = [Real("a", 0, 9, unit="kg"), Real("b", 0, 9)]
    (tmp_path / "t.csv").write_text("a,b\nkg,[m]\n1,\uff12\n", "utf-8")
    assert [row.x.tolist() for row in read(tmp_path / "t.csv", variables)] == [[1, 2]]
    (tmp_path / "t.csv").write_text("a,b\n[t],[m]\n1,2\n")
    with pytest.raises(InputError, match="line 2: a must be in kg"):
        read(tmp_path / "t.csv", variables)
