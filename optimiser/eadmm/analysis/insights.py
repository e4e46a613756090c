"""Answers to an engineer's next questions, from models that have passed cross-validation."""

from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eadmm.analysis.binding import binding
from eadmm.analysis.effects import effects
from eadmm.analysis.labels import constraint_labels
from eadmm.analysis.prospects import outlook
from eadmm.analysis.readiness import why_not_analysed
from eadmm.analysis.regions import best_rule
from eadmm.run.result import Records
from eadmm.run.validation import ENOUGH_DESIGNS, FOLDS, Models, Score, Validated, count_designs
from eadmm.surrogates.warping import LARGEST
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.prose import listed
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.variables import Categorical

_MOST_DESCRIBED = 6  # At most so many objectives, and as many constraints, are described.
_MATTERS = 0.05  # A variable is named only if it has this share of the effect, on average.
_IN_EVERY_FOLD = 0.02  # A variable is named only if it has this share in every fold.
_MOST_NAMED = 8  # At most so many variables are named for one result.
_STEADY = 0.9  # So much of a variable's effect must go one way, for that way to be stated.
_GOOD_RULE = 0.5  # A rule is stated only if its Matthews correlation is at least this.
_SIMULATION = "the simulation"


def insights(records: Records) -> dict[str, Any]:
    """Plain JSON. Without enough results, or with too many variables, it has only a `method`."""
    if why := why_not_analysed(records):
        return {"objectives": [], "constraints": [], "held_back": [], "outlook": "", "method": why}
    with threadpool_limits(1), np.errstate(all="ignore"):
        return _answers(records, records.predictor.validated)


def _answers(records: Records, validated: Validated) -> dict[str, Any]:
    spec, results = records.spec, records.results
    by_fold = [
        effects(spec.space, validated.points, partial(_latent, validated, models))
        for models in validated.folds
    ]
    shares, rising = np.transpose(by_fold, (1, 2, 0, 3))  # By result, fold and variable.
    count = len(spec.objectives)
    influences = []
    if count_designs(results.x[~results.failed]) >= ENOUGH_DESIGNS:
        influences = [
            _influences(spec, spec.objectives[j].name, score, shares[j], rising[j])
            for j, score in enumerate(validated.objective_scores[:_MOST_DESCRIBED])
        ]
    whole = len(validated.rows) == len(results)
    some = "" if whole else f"a sample of {len(validated.rows)} of "
    method = (
        f"Gaussian-process models were fitted to {some}the {len(results):,} results, and tested by "
        f"{FOLDS}-fold cross-validation on designs that they had not seen. Nothing is claimed from "
        "a poor model. The answers hold for the part of the space that this run explored."
    )
    if results.partial.any():
        method += " A partial answer counts only for the constraints that it has a verdict on."
    if not influences:
        method += f" Models of the objectives need whole results for {ENOUGH_DESIGNS} designs."
    held_back = list(binding(records).sentences) if influences else []
    return {
        "objectives": influences,
        "constraints": [_region(validated, j, shares[count + j]) for j in _described(validated)],
        "held_back": held_back,
        "outlook": outlook(records, whole=whole, held_back=bool(held_back)) if influences else "",
        "method": method,
    }


def _latent(validated: Validated, models: Models, points: Floats) -> Floats:
    """On the models' own scales: the objectives, each constraint's least slack, and crashing's."""
    forecast = models.surrogate.forecast(points)
    objectives = np.where(np.abs(forecast.means) < LARGEST, forecast.means, np.nan)
    slacks = models.slacks(forecast)[0]
    constraints = range(len(validated.constraint_scores))
    least = [slacks[validated.constraint_of == j].min(axis=0) for j in constraints]
    return np.column_stack([objectives * validated.spec.signs, *least])


def _described(validated: Validated) -> list[int]:
    """The constraints that fail most often and are not known beforehand, and then crashing."""
    spec = validated.spec
    failures = validated.sample.violated.sum(axis=0) * ~spec.known_constraints
    most = np.argsort(-failures, kind="stable")[: min(_MOST_DESCRIBED, np.count_nonzero(failures))]
    crashes = validated.constraint_scores[-1] is not None
    return sorted(most.tolist()) + [len(spec.constraints)] * crashes


def _mattering(shares: Floats) -> list[int]:
    """The variables on which the folds agree, the most influential first."""
    mean = shares.mean(axis=0)
    order = np.argsort(-mean, kind="stable").tolist()
    agreed = [j for j in order if mean[j] >= _MATTERS and shares[:, j].min() >= _IN_EVERY_FOLD]
    return agreed[:_MOST_NAMED]


def _influences(
    spec: Spec, name: str, score: Score, shares: Floats, rising: Floats
) -> dict[str, Any]:
    quality = f"rank correlation of {score.value:.2f}"
    found = {"name": name, "quality": score.value, "variables": [], "shares": []}
    if not score.good:
        return found | {"sentence": f"The model of {name} is too poor to say, with a {quality}."}
    if not (columns := _mattering(shares)):
        return found | {"sentence": f"No single variable stands out for {name} ({quality})."}
    phrases = []
    for j in columns:
        way = rising[:, j].mean()
        trend = ""
        if abs(way) >= _STEADY and not spec.space.categorical[j]:
            trend = ", which raises it" if way > 0 else ", which lowers it"
        phrases.append(f"{spec.variables[j].name} ({shares[:, j].mean():.0%}{trend})")
    return found | {
        "sentence": f"{name} depends most on {listed(phrases)}. The model has a {quality}.",
        "variables": [spec.variables[j].name for j in columns],
        "shares": shares.mean(axis=0)[columns].round(3).tolist(),
    }


def _region(validated: Validated, constraint: int, shares: Floats) -> dict[str, Any]:
    """Where a constraint fails. Crashing counts as one more."""
    spec = validated.spec
    name = [*constraint_labels(spec), _SIMULATION][constraint]
    score = validated.constraint_scores[constraint]
    judged, fails = validated.failures(constraint)
    x = validated.sample.x[judged]
    found: dict[str, Any] = {
        "name": name,
        "quality": score and score.value,
        "variables": [],
        "chart": None,
    }
    if score is None:
        rare = "failed" if fails.mean() < 0.5 else "passed"
        return found | {"sentence": f"{name} {rare} too seldom to say where."}
    quality = f"area under the ROC curve of {score.value:.2f}"
    if not score.good:
        return found | {"sentence": f"The model of {name} is too poor, with an {quality}."}
    if not (columns := _mattering(shares)):
        return found | {"sentence": f"No single variable decides where {name} fails ({quality})."}
    names = [spec.variables[j].name for j in columns]
    text = f"Whether {name} fails depends most on {listed(names)}."
    rules = {
        "fail": best_rule(spec, x, fails, columns),
        "pass": best_rule(spec, x, ~fails, columns),
    }
    verb = max(rules, key=lambda key: round(rules[key].match, 2) - len(rules[key].conditions) / 100)
    conditions, inside, match, used = rules[verb]
    target = fails if verb == "fail" else ~fails
    if (inside == target).all():  # The rule explains every verdict, so no other variable is needed.
        names = [spec.variables[j].name for j in columns if j in used]
    if match >= _GOOD_RULE:
        text = (
            f"{name} tends to {verb} where {' and '.join(conditions)}. It did so for "
            f"{target[inside].sum()} of the {inside.sum()} designs there, and for "
            f"{target[~inside].sum()} of the other {(~inside).sum()}."
        )
    shown = np.argsort(-shares.mean(axis=0), kind="stable")[[0, min(1, spec.space.size - 1)]]
    drawn = ~spec.space.conditions.inactive(x)[:, shown].any(axis=1)
    across, up = x[drawn][:, shown].T.tolist()
    chart = {"x": across, "y": up, "failed": fails[drawn].tolist()}
    return found | {
        "sentence": f"{text} The model has an {quality}.",
        "variables": names,
        "chart": chart | {"axes": [_axis(spec, j) for j in shown]},
    }


def _axis(spec: Spec, column: int) -> dict[str, Any]:
    variable = spec.variables[column]
    if isinstance(variable, Categorical):
        return {"name": variable.name, "choices": list(map(str, variable.choices))}
    name = f"{variable.name} ({variable.unit})" if variable.unit else variable.name
    return {"name": name, "log": getattr(variable, "log", False)}
