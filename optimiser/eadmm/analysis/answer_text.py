"""A run's answer in sentences and as a table, for the summary and the report."""

import math
from itertools import compress

import numpy as np

from eadmm.analysis.advice import advice
from eadmm.analysis.answer import Answer, Gain, share_of
from eadmm.analysis.labels import constraint_labels
from eadmm.analysis.what_if import percentage
from eadmm.run.result import Records
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.prose import listed
from eadmm_problems.core.spec import Objective, Spec

_NEARLY_ALL = 99  # Per cent. From here on a share gets more digits, so that 99.6% is not 100%.


def sentences(answer: Answer, records: Records) -> list[str]:
    """The headline, and then what supports it."""
    spec, designs = answer.spec, answer.designs
    if len(records.ids) == 0:
        return ["There are no results yet."]
    if not designs.reliable:
        found = _nothing_to_recommend(answer, records)
    elif answer.baseline is None:
        found = [_without_baseline(answer)]
    else:
        found = _against_baseline(answer)
    found += _baseline(answer, records)
    if spec.passes_by_chance and designs.reliable:
        found.append(advice(designs))
    return found


def chance_heading(spec: Spec) -> str:
    """What a design's chance of passing is called."""
    return "chance of passing" + " as built" * spec.has_tolerances


def answer_table(answer: Answer) -> tuple[list[str], list[list[str]]]:
    """Headings and rows: the baseline, and the designs to look at first with their changes."""
    spec, designs, baseline = answer.spec, answer.designs, answer.baseline
    headings = ["id", "", *(f"{o.name} ({o.unit})" if o.unit else o.name for o in spec.objectives)]
    roles: dict[int, list[str]] = {}
    values: dict[int, list[float]] = {}
    if baseline is not None:
        roles[baseline.id] = ["the baseline"]
        values[baseline.id] = baseline.objectives.tolist()
    for place, reasons in answer.roles.items():  # The baseline may be among them.
        number = int(designs.ids[place])
        roles[number] = roles.get(number, []) + reasons
        values[number] = designs.objectives[place].tolist()
    rows = []
    for number, own in values.items():
        starts = own if baseline is None else values[baseline.id]
        cells = map(_with_change, spec.objectives, own, starts)
        rows.append([str(number), "; ".join(roles[number]), *cells])
    return headings, rows


def _nothing_to_recommend(answer: Answer, records: Records) -> list[str]:
    results = records.results
    found = [advice(answer.designs)] if answer.designs else []
    if results.feasible.any():
        return found
    found.insert(0, "No feasible design was found, so the front is empty.")
    labels = [f"failed {label}" for label in constraint_labels(answer.spec)]
    counts = [*results.violated.sum(axis=0).tolist(), int(results.crashed.sum())]
    times, cause = max(zip(counts, [*labels, "could not be simulated"], strict=True))
    if times:
        found.insert(1, f"The commonest cause: {times:,} of the {len(results):,} designs {cause}.")
    return found


def _without_baseline(answer: Answer) -> str:
    place, roles = next(iter(answer.roles.items()))
    scores = _scores(answer.spec, answer.designs.objectives[place])
    role = "is the best compromise" if "the knee" in roles else f"has {roles[0]}"
    if len(answer.designs) == 1:
        role = "is the best"
    average = " on average" * answer.spec.stochastic
    return f"Design {answer.designs.ids[place]} {role}, with {scores}{average}."


def _against_baseline(answer: Answer) -> list[str]:
    spec, count = answer.spec, int(answer.better.sum())
    one, many = "design of the front", "designs of the front"
    if spec.passes_by_chance:
        one, many = "recommended design", "recommended designs"
    average = ", on average" * spec.stochastic
    if not answer.gains:
        if answer.baseline is not None and not answer.baseline.passes:
            fault = "is not reliable" if spec.passes_by_chance else "fails"
            return [f"The baseline {fault}, and each {one} is worse in something."]
        loss = " without a loss in some objective" * (len(spec.objectives) > 1)
        return [f"No {one} improves on the baseline{loss}{average}."]
    if len(spec.objectives) == 1:
        (gain,) = answer.gains
        change = f"{spec.objectives[0].name} is {_gain(spec, gain)}"
        found = [f"Design {answer.designs.ids[gain.place]} beats the baseline: {change}{average}."]
    else:
        some = {0: f"No {one} beats", 1: f"1 {one} beats"}.get(count, f"{count:,} {many} beat")
        found = [f"{some} the baseline in every objective{average}.", _at_no_loss(answer)]
    if doubtful := [spec.objectives[g.objective].name for g in answer.gains if not g.certain]:
        found.append(f"The gain in {listed(doubtful)} may be noise, as the 95% intervals overlap.")
    return found


def _at_no_loss(answer: Answer) -> str:
    spec = answer.spec
    parts = [
        f"{spec.objectives[gain.objective].name} can be {_gain(spec, gain)} "
        f"(design {answer.designs.ids[gain.place]})"
        for gain in answer.gains
    ]
    parts[-1] = "or " * (len(parts) > 1) + parts[-1]
    return f"At no loss in any other objective, {', '.join(parts)}."


def _baseline(answer: Answer, records: Records) -> list[str]:
    """Whether the baseline passed, and what it scored if the answer's table will not say."""
    if len(records.baseline_rows) == 0:
        return []
    spec, baseline = answer.spec, answer.baseline
    (row,) = records.baseline_rows
    result = records.results[row]
    labels = list(compress(constraint_labels(spec), result.violated[0]))
    chance = None if baseline is None else baseline.pass_probability
    if chance is not None and (spec.stochastic or result.feasible[0]):
        outcome = f"has a {chance_heading(spec)} of {percentage(chance)}"
    elif result.feasible[0]:
        outcome = "passed"
    elif labels:
        outcome = f"failed {listed(labels)}" + " with a partial answer" * bool(result.failed[0])
    else:
        outcome = f"could not be simulated ({result.reasons[0]})"
    in_table = baseline is not None and answer.designs.reliable
    if not in_table and np.isfinite(result.objectives).any():
        outcome = f"scored {_scores(spec, result.objectives[0])}, and {outcome}"
    return [f"The baseline, design {records.ids[row]}, {outcome}."]


def _scores(spec: Spec, values: Floats) -> str:
    pairs = zip(spec.objectives, values.tolist(), strict=True)
    return listed([f"{o.name} {_amount(v, o.unit, 4)}" for o, v in pairs if math.isfinite(v)])


def _gain(spec: Spec, gain: Gain) -> str:
    objective = spec.objectives[gain.objective]
    size = _size(gain.amount, gain.share, objective.unit)
    return f"{size} {'higher' if objective.maximise else 'lower'}"


def _with_change(objective: Objective, value: float, start: float) -> str:
    if value == start:
        return f"{value:.6g}"
    size = _size(abs(value - start), share_of(value, start), objective.unit)
    return f"{value:.6g} ({'+' if value > start else '-'}{size})"


def _size(amount: float, share: float | None, unit: str) -> str:
    """A change as a percentage, or in its unit where a percentage would mislead."""
    if share is None:
        return _amount(amount, unit, 3)
    percent = 100 * share
    digits = 2 if percent < _NEARLY_ALL else 4 if percent < 100 else 3
    return f"{_amount(percent, '', digits)}%"


def _amount(value: float, unit: str, digits: int) -> str:
    """A number with so many significant digits, and with an exponent only if it is extreme."""
    return f"{float(f'{value:.{digits}g}'):.12g} {unit}".rstrip()
