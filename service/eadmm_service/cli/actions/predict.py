"""Predictions at the command line."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eadmm.analysis.advice import active_design
from eadmm.analysis.what_if import prediction_cells, prediction_in_words, prediction_json
from eadmm.run.export import check_not_a_runs_file
from eadmm.run.prediction import Prediction
from eadmm.run.result import Records, load
from eadmm.store.reader import run_folder
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import InputError, unknown
from eadmm_problems.core.prose import listed
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.variables import Categorical, Variable
from eadmm_problems.files.designs import DesignFile
from eadmm_problems.files.numbers import Marks, parse_number
from eadmm_problems.files.ownership import exporting
from eadmm_problems.files.tables import without_unit
from eadmm_problems.files.writing import write_table
from eadmm_service.cli.console import err, out, print_json, print_table, show_warnings

_MOST_DESIGNS = 100_000  # In one file.
_MOST_PRINTED = 200  # Designs in a table on the screen.
_MOST_LISTED = 5  # A warning lists so many of the rows that it is about.


def conduct(
    folder: Path,
    values: Sequence[str],
    design: int | None,
    output: Path | None,
    *,
    overwrite: bool,
    json: bool,
) -> None:
    """Print or write what is expected of one design, or of a file of them."""
    show_warnings()
    if output is not None:
        check_not_a_runs_file(output, run_folder(folder))
    records = Records.of(load(folder))
    spec = records.spec
    if len(values) == 1 and ("=" not in values[0] or _is_file(values[0])):
        if design is not None:
            raise InputError("--design goes with NAME=VALUE, and not with a file")
        found = records.predictor.predict(_designs_in(Path(values[0]), spec))
    else:
        found = _predict_one(records, values, design)
    if output is not None:
        with exporting(output, overwrite=overwrite):
            write_table(output, *prediction_cells(spec, found))
        err.print(f"Wrote the predictions to {output}")
    if json:
        print_json({"folder": str(folder), "predictions": prediction_json(spec, found)})
    elif output is None:
        (_print_one if len(found) == 1 else _print_several)(spec, found)


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:  # It is too long for a file's name.
        return False


def _predict_one(records: Records, values: Sequence[str], design: int | None) -> Prediction:
    spec = records.spec
    if not values and design is None:
        example = spec.variables[0].name
        raise InputError(
            f"give a design as NAME=VALUE, such as {example}=..., or a file of designs"
        )
    given = _assigned(spec, values)
    if design is not None:
        rows = np.flatnonzero(records.ids == design)
        if len(rows) == 0:
            raise InputError(
                f"the run has no evaluation with id {design}; front.csv lists the best"
            )
        start = active_design(spec, records.results.x[rows[0]])
        given = {name: value for name, value in start.items() if value is not None} | given
    try:
        return records.predictor.predict(given)
    except InputError as error:
        raise InputError(str(error).removeprefix("design 0: ")) from None


def _assigned(spec: Spec, assignments: Sequence[str]) -> dict[str, Any]:
    """The values of NAME=VALUE, by the variables' own names."""
    variables = {variable.name.casefold(): variable for variable in spec.variables}
    given: dict[str, Any] = {}
    for assignment in assignments:
        # A name or a choice may itself hold an equals sign.
        signs = [place for place, sign in enumerate(assignment) if sign == "="]
        splits = [(assignment[:at].strip(), assignment[at + 1 :].strip()) for at in signs]
        known = [split for split in splits if split[0].casefold() in variables]
        name, text = (known or splits or [("", "")])[0]
        if not (name and text):
            raise InputError(f"expected NAME=VALUE, got {assignment!r:.80}")
        if (variable := variables.get(name.casefold())) is None:
            raise unknown("variable", name, [variable.name for variable in spec.variables])
        if variable.name in given:
            raise InputError(f"{variable.name} is given twice")
        given[variable.name] = _value(variable, text)
    return given


def _value(variable: Variable, text: str) -> float | str:
    if isinstance(variable, Categorical):
        alike = [c for c in variable.choices if str(c).casefold() == text.casefold()]
        return alike[0] if len(alike) == 1 else text
    try:
        return parse_number(without_unit(text, variable.unit), Marks())
    except InputError as error:
        raise InputError(f"{variable.name}: {error}") from None


def _designs_in(path: Path, spec: Spec) -> Floats:
    """Every row of a file. One that only breaks a requirement is kept, and will get a warning."""
    source = DesignFile(path, spec)
    if not 1 <= source.count <= _MOST_DESIGNS:
        raise InputError(f"{path}: expected 1 to {_MOST_DESIGNS:,} designs, got {source.count:,}")
    rows = list(source.rows())
    for row in rows:
        if row.as_written is None:
            raise InputError(f"{path}, line {row.line}: {row.fault}")
    x, faults = spec.space.screen(np.array([row.as_written for row in rows]), requirements=False)
    for place, fault in faults.items():
        raise InputError(f"{path}, line {rows[place].line}: {fault}")
    return x


def _print_one(spec: Spec, found: Prediction) -> None:
    heading = "prediction (95% interval)"
    if found.evaluated[0]:
        heading = "real result, and estimated chances" if spec.has_tolerances else "real result"
    print_table(["", heading], prediction_in_words(spec, found, 0).items())
    if found.warnings[0]:
        out.print("")
    for sentence in found.warnings[0]:
        out.print(sentence)


def _print_several(spec: Spec, found: Prediction) -> None:
    """The objectives and the overall chance, with each warning once."""
    shown = range(min(len(found), _MOST_PRINTED))
    columns = len(spec.objectives) + 1
    words = [list(prediction_in_words(spec, found, row).items())[:columns] for row in shown]
    print_table(
        ["row", *(label for label, _ in words[0]), "evaluated"],
        [
            [row + 1, *(text for _, text in words[row]), "yes" if found.evaluated[row] else "no"]
            for row in shown
        ],
    )
    out.print("\nIntervals are 95%. -o FILE or --json gives every row, with each constraint.")
    rows_by_warning = defaultdict(list)
    for row in shown:
        for sentence in found.warnings[row]:
            rows_by_warning[sentence].append(str(row + 1))
    for sentence, rows in rows_by_warning.items():
        noun = "Row" if len(rows) == 1 else "Rows"
        out.print(f"{noun} {listed(rows[:_MOST_LISTED], len(rows))}: {sentence}")
