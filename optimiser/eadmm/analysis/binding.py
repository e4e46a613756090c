"""The bounds and limits that hold a front back, and what easing each would gain.

The models are optimised near a few designs of the front. The Lagrange multipliers there show which
bounds and limits bind. The dearest few are then eased one at a time, and the models are optimised
again to measure the gain.
"""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from threadpoolctl import threadpool_limits

from eadmm.analysis.easings import BoundOption, Option, options_of
from eadmm.analysis.readiness import why_not_analysed
from eadmm.analysis.response import Question, Response
from eadmm.pareto.fronts import spread
from eadmm.run.prediction import Predictor
from eadmm.run.result import Records
from eadmm.run.validation import Validated
from eadmm_problems.core.arrays import Bools, Floats
from eadmm_problems.core.prose import listed
from eadmm_problems.core.spec import Spec

_STARTS = 5  # Designs of the front near which the models are optimised, beside its ends.
_MOST_ENDS = 4  # The ends of so many objectives are optimised.
_MOST_MEASURED = 4  # So many easings are measured and described. The rest are listed.
_MOST_TRIED = 10  # If so many measurements do not find that many gains, no more are made.
_MOST_STATED = 2  # A gain is stated in at most so many objectives.
_MOST_LISTED = 6  # The last sentence names so many, and counts the rest.
_FLAG_ALLOWANCE = 0.25  # Dropping a flag is priced as so many deviations of its model's values.
# An easing must gain this share of an objective's scale, divided by the number of variables.
_LEAST_GAIN = 0.02
_LEAST_ERRORS = 2.0  # Easing a bound must gain so many of the models' median held-out errors.
_FEW_VARIABLES = 5  # A problem with fewer variables counts as having this many.

_remembered: WeakKeyDictionary[Predictor, "Binding"] = WeakKeyDictionary()


@dataclass(frozen=True)
class Easing:
    """One bound or limit that binds.

    Attributes:
        kind: "lower bound", "upper bound", "limit" or "flag".
        name: The variable's or the constraint's.
        old, new: Its value now, and as eased. A flag has none, and is eased by dropping it.
        near: The id of the design of the front near which the gains are expected.
        gains: How much better an objective could get there, in its units. Each is an alternative.
        at_no_loss: Whether the other objectives would get no worse. If not, an end of the front
            would move out.
    """

    kind: str
    name: str
    old: float | None
    new: float | None
    near: int
    gains: dict[str, float]
    at_no_loss: bool
    sentence: str


@dataclass(frozen=True)
class Binding:
    """The measured easings, the kinds and names of others that bind, and sentences on them all."""

    easings: tuple[Easing, ...] = ()
    others: tuple[tuple[str, str], ...] = ()
    sentences: tuple[str, ...] = ()


class _Answer(NamedTuple):
    """The best design near one row of the front, and each option's estimated gain there."""

    row: int
    question: Question
    point: Floats
    estimates: Floats


def binding(records: Records) -> Binding:
    """What holds a run's front back. It is empty unless every objective has a good model."""
    predictor = records.predictor
    if len(records.front_rows) == 0 or why_not_analysed(records):
        return Binding()
    scores = predictor.validated.objective_scores
    if not (scores and all(score.good for score in scores)):
        return Binding()
    if predictor not in _remembered:  # A run's report and its summary ask in turn.
        with threadpool_limits(1), np.errstate(all="ignore"):
            _remembered[predictor] = _Analysis(records, predictor.validated).binding()
    return _remembered[predictor]


class _Analysis:
    def __init__(self, records: Records, validated: Validated) -> None:
        self._records = records
        self._spec = spec = records.spec
        self._front = records.results.objectives[records.front_rows] * spec.signs
        self._scales = _objective_scales(self._front, validated)
        self._response = Response(validated, self._scales)
        self._errors = validated.objective_errors / self._scales
        self._options = options_of(validated, records.results.x[records.front_rows])
        self._least_gain = _LEAST_GAIN / max(spec.space.size, _FEW_VARIABLES)
        sizes = [option.size(self._response) for option in self._options]
        self._sizes = np.nan_to_num(sizes, posinf=_FLAG_ALLOWANCE)
        self._gains: dict[tuple[int, bytes, bytes], tuple[Floats, float]] = {}

    def binding(self) -> Binding:
        if not self._options:
            return Binding()
        easings: list[Easing] = []
        others: list[Option] = []
        for place, (option, answer) in enumerate(self._ranked()):
            if len(easings) == _MOST_MEASURED:
                others.append(option)
            elif place < _MOST_TRIED and (easing := self._measured(option, answer)):
                easings.append(easing)
        sentences = [easing.sentence for easing in easings]
        if others:
            labels = listed([option.label for option in others[:_MOST_LISTED]], len(others))
            sentences.append(f"The front is also held back by {labels}.")
        named = tuple((option.kind, option.name) for option in others)
        return Binding(tuple(easings), named, tuple(sentences))

    def _ranked(self) -> list[tuple[Option, _Answer]]:
        """The options that bind, each with where it binds most. Those at no loss come first."""
        count = len(self._spec.objectives)
        every = np.ones(count, dtype=bool)
        ends = self._front.argmin(axis=0)
        starts = spread(self._front, _STARTS + count)
        inner = np.setdiff1d(starts, ends)
        groups = [[self._answer(row, every) for row in (inner if len(inner) else starts)]]
        if count > 1:
            alone = np.eye(count, dtype=bool)
            groups.append([self._answer(ends[j], alone[j]) for j in range(min(count, _MOST_ENDS))])
        ranked: dict[int, _Answer] = {}
        for answers in groups:
            estimates = np.array([answer.estimates for answer in answers])
            for place in np.argsort(-estimates.sum(axis=0), kind="stable").tolist():
                if estimates[:, place].any():
                    ranked.setdefault(place, answers[estimates[:, place].argmax()])
        return [(self._options[place], answer) for place, answer in ranked.items()]

    def _answer(self, row: int, improved: Bools) -> _Answer:
        space = self._spec.space
        start = space.encode(self._records.results.x[self._records.front_rows[[row]]])[0]
        allowances = np.zeros(self._response.violation_count)
        low, high = space.ends
        question = Question(start, improved, np.zeros_like(improved), low, high, allowances)
        point, gain = self._response.best(question, start)
        if not gain >= 0:
            point, gain = start, 0.0
        prices = self._response.prices(question, point, gain)
        error = _LEAST_ERRORS * self._errors[improved].mean()
        estimates = np.zeros(len(self._options))
        for place, option in enumerate(self._options):
            estimate = option.price(prices) * self._sizes[place]
            # A model gives even an idle variable some slope, so a bound must beat its error too.
            least = max(self._least_gain, error * isinstance(option, BoundOption))
            estimates[place] = estimate if estimate >= least * option.fraction else 0.0
        return _Answer(row, question, point, estimates)

    def _measured(self, option: Option, answer: _Answer) -> Easing | None:
        improved = answer.question.improved
        gains = {}
        for j in np.flatnonzero(improved)[:_MOST_STATED].tolist():
            only = np.arange(len(improved)) == j
            question = answer.question._replace(improved=only, held=improved & ~only)
            point, before = self._without_easing(question, answer)
            after = self._response.best(option.eased(question, self._response), point)[1]
            if after - before >= self._least_gain * option.fraction:
                gains[self._spec.objectives[j].name] = float((after - before) * self._scales[j])
        if not gains:
            return None
        near = int(self._records.ids[self._records.front_rows[answer.row]])
        at_no_loss = bool(improved.all())
        # Without a flag, only the reach of the search ends the gain.
        amount = "at least" if option.kind == "flag" else "about"
        sentence = f"{option.words} {_gain_in_words(self._spec, gains, amount)}"
        sentence += _place_in_words(self._spec, near, at_no_loss=at_no_loss)
        facts = option.kind, option.name, option.old, option.new
        return Easing(*facts, near, gains, at_no_loss, sentence)

    def _without_easing(self, question: Question, answer: _Answer) -> tuple[Floats, float]:
        key = answer.row, question.improved.tobytes(), question.held.tobytes()
        if key not in self._gains:
            point, gain = self._response.best(question, answer.point)
            self._gains[key] = point, max(gain, 0.0) if np.isfinite(gain) else np.nan
        return self._gains[key]


def _objective_scales(front: Floats, validated: Validated) -> Floats:
    """Each objective's range over the front. If it has none, its deviation over the sample."""
    sample = validated.sample
    rows = sample.feasible if sample.feasible.sum() > len(front) else ~sample.failed
    scales = np.where(
        np.ptp(front, axis=0) > 0, np.ptp(front, axis=0), sample.objectives[rows].std(axis=0)
    )
    return np.where(np.isfinite(scales) & (scales > 0), scales, 1.0)


def _gain_in_words(spec: Spec, gains: dict[str, float], amount: str) -> str:
    phrases = [
        f"{'raise' if goal.maximise else 'lower'} {goal.name} by {amount} "
        + f"{float(f'{gains[goal.name]:.2g}'):.12g} {goal.unit}".strip()
        for goal in spec.objectives
        if goal.name in gains
    ]
    return f"should {', or '.join(phrases)}"


def _place_in_words(spec: Spec, near: int, *, at_no_loss: bool) -> str:
    if len(spec.objectives) == 1:
        return "."
    if at_no_loss:
        return f", near design {near} and at no other loss."
    return " at that end of the front, perhaps at a loss in another objective."
