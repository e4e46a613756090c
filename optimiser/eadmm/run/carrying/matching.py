"""An earlier problem's designs and results in a new problem's columns, matched by name."""

from collections.abc import Collection

import numpy as np

from eadmm.store.earlier import EarlierResults
from eadmm_problems.core.arrays import Bools, Floats
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.goals import Constraint
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.variables import Categorical, Variable, natural_value

_SAME_INPUT = 1e-8  # Relative. A formula that gives a variable its earlier value may round so much.


class Matching:
    """Matches the results of the problem `old` to the problem `new`.

    Args:
        fed: The names whose values the new problem's templates and commands give to its simulator.

    Attributes:
        matched: The results in the new columns, with NaN for all that is not known.
        other_inputs: (k,) the rows whose simulator had some input that it would not have today.
        remarks: Sentences on what was assumed.
        assumes: Whether the results rest on something that only a simulation can confirm.
    """

    def __init__(self, old: Spec, earlier: EarlierResults, new: Spec, fed: Collection[str]) -> None:
        self._old = old
        self._new = new
        self._results = earlier.results
        self._crashed = earlier.crashed
        self._approximate = earlier.approximate.copy()
        self.remarks: list[str] = []
        self.assumes = False

        # All that the old design alone decides: its variables, and the formulas of them.
        formulas = old.parsed_formulas.values(self._results.x)
        self._inputs = {name: formulas[name] for name in old.parsed_formulas.known}
        self._inputs |= {v.name: self._results.x[:, j] for j, v in enumerate(old.variables)}
        self._old_variables = {variable.name: variable for variable in old.variables}

        x = self._designs()
        new_formulas = new.parsed_formulas.values(x)
        self.other_inputs = np.zeros(len(x), dtype=bool)
        self._compare_removed_variables(new_formulas)
        self._compare_fed_formulas(new_formulas, fed)
        self.matched = EarlierResults(self._matched_results(x), earlier.seeds, self._approximate)

    def _designs(self) -> Floats:
        new = self._new
        x = np.full((len(self._results), new.space.size), np.nan)
        added = []
        for j, variable in enumerate(new.variables):
            if variable.name in self._inputs:
                x[:, j] = self._column(variable)
            else:
                added.append(j)
        if len(added) == new.space.size:
            raise InputError("it has none of this problem's variables")
        for j in added:
            x[:, j] = self._assumed_value(j)
        inactive = new.space.conditions.inactive(x)
        for j, variable in enumerate(new.variables):
            if j in added and not inactive[:, j].all():
                self._remark_on_new_variable(variable, self._assumed_value(j))
            elif j not in added:
                self._remark_on_new_condition(variable, inactive[:, j])
        return np.where(inactive, new.space.screen(x, requirements=False)[0], x)

    def _column(self, variable: Variable) -> Floats:
        """A variable's earlier values. They are NaN where it no longer has that choice."""
        values = self._inputs[variable.name]
        before = self._old_variables.get(variable.name)
        units = getattr(before, "unit", ""), getattr(variable, "unit", "")
        if all(units) and units[0] != units[1]:
            raise InputError(
                f"its {variable.name} is in {units[0]}, and this problem's in {units[1]}; "
                "export that run, convert the column, and start from the file"
            )
        if not (isinstance(variable, Categorical) or isinstance(before, Categorical)):
            return values
        if not (isinstance(variable, Categorical) and isinstance(before, Categorical)):
            raise InputError(f"its {variable.name} is a category in only one of the two problems")
        places = {choice: place for place, choice in enumerate(variable.choices)}
        return np.array([places.get(c, np.nan) for c in before.choices])[values.astype(int)]

    def _assumed_value(self, column: int) -> float:
        """The value of a new variable in the earlier results, or NaN if nothing gives it."""
        new = self._new
        variable = new.variables[column]
        if variable.name in new.space.defaults:
            return new.space.defaults[variable.name]
        baseline = new.baseline_design
        if baseline is None or new.space.conditions.inactive(baseline[None])[0, column]:
            return np.nan
        return float(baseline[column])

    def _remark_on_new_variable(self, variable: Variable, value: float) -> None:
        if np.isnan(value):
            how = "a baseline" if self._new.baseline is None else "a baseline in which it is active"
            raise InputError(
                f"it has no variable {variable.name}; give this problem {how}, with the value of "
                f"{variable.name} at which those results were simulated"
            )
        self.assumes = True
        source = "its default" if variable.name in self._new.space.defaults else "the baseline's"
        self.remarks.append(
            f"The new variable {variable.name} takes {source} value, "
            f"{natural_value(variable, value)}."
        )

    def _remark_on_new_condition(self, variable: Variable, inactive: Bools) -> None:
        names = list(self._old_variables)
        if variable.when is None or variable.name not in names:
            return
        before = self._old.space.conditions.inactive(self._results.x)
        if (inactive & ~before[:, names.index(variable.name)]).any():
            self.assumes = True
            self.remarks.append(f"{variable.name} is taken not to matter unless {variable.when}.")

    def _compare_removed_variables(self, new_formulas: dict[str, Floats]) -> None:
        """Nothing says which value the simulator now uses, unless a formula gives it."""
        kept = {variable.name for variable in self._new.variables}
        inactive = self._old.space.conditions.inactive(self._results.x)
        for j, (name, variable) in enumerate(self._old_variables.items()):
            active = ~inactive[:, j]
            if name in kept or not active.any():
                continue
            values = self._inputs[name]
            if name in self._new.parsed_formulas.known and not isinstance(variable, Categorical):
                differs = active & ~_same(values, new_formulas[name])
                cause, advice = "its formula gives another value", ""
            else:
                differs = active & (np.ptp(values[active]) > 0)
                cause = "it had different values"
                advice = " Keep it as a constant, and they would teach the models."
            self.other_inputs |= differs
            if differs.any():
                self.remarks.append(
                    f"{name} is no longer a variable, and {cause}, so {differs.sum():,} results "
                    f"are not used.{advice}"
                )
            else:
                self.assumes = True
                self.remarks.append(
                    f"{name} is no longer a variable, and is taken to be as it was."
                )

    def _compare_fed_formulas(self, new_formulas: dict[str, Floats], fed: Collection[str]) -> None:
        for name in self._new.parsed_formulas.known:
            if name not in fed or name not in self._old.parsed_formulas.known:
                continue
            differs = ~_same(self._inputs[name], new_formulas[name])
            if differs.any():
                self.remarks.append(
                    f"The formula for {name} now gives the simulator another value for "
                    f"{differs.sum():,}, whose results are not used."
                )
            self.other_inputs |= differs

    def _matched_results(self, x: Floats) -> Evaluations:
        new, count = self._new, len(x)
        objectives = np.full((count, len(new.objectives)), np.nan)
        numbers = np.full((count, len(new.constraints)), np.nan)
        outputs = np.full((count, len(new.outputs)), np.nan)
        values = self._numbers()
        flags = {constraint.name for constraint in new.constraints if not constraint.numeric}
        for name, column in new.by_name(objectives, numbers, outputs).items():
            if name in values and name not in flags:
                column[:] = values[name]
        objectives[np.isinf(objectives)] = np.nan
        verdicts = np.full(numbers.shape, np.nan)
        for j, constraint in enumerate(new.own_constraints):
            verdicts[:, j] = self._verdicts(constraint, by_number=~np.isnan(numbers[:, j]))

        # A partial answer of which nothing is left must not pass for a crash.
        blank = np.isnan(np.hstack([objectives, verdicts, numbers, outputs])).all(axis=1)
        failed = self._results.failed & ~(blank & ~self._crashed)
        return Evaluations(
            x,
            objectives,
            verdicts == 1,
            failed,
            np.where(failed, self._results.reasons, "").astype(object),
            constraint_values=numbers,
            outputs=outputs,
            unanswered=np.isnan(verdicts),
        )

    def _numbers(self) -> dict[str, Floats]:
        """The earlier numbers that still mean the same, by name."""
        old, new, results = self._old, self._new, self._results
        stored = old.by_name(results.objectives, results.constraint_values, results.outputs)
        values = old.parsed_formulas.values(results.x, stored)
        values = {name: np.where(results.failed, np.nan, each) for name, each in values.items()}
        values |= stored
        for name in new.result_names:
            if name not in values:
                continue
            if name in new.formulas:
                if not self._is_computed_alike(name):
                    del values[name]
            elif not self._has_same_unit(name):
                del values[name]
                self.remarks.append(
                    f"{name} was in {old.units[name]}, and is now in {new.units[name]}, "
                    "so its values are not used."
                )
            elif name in old.formulas:
                self.assumes = True
                self.remarks.append(f"{name} is taken to be what its earlier formula gave.")
        return values

    def _is_computed_alike(self, name: str) -> bool:
        """Whether a formula's earlier value still holds, if it was given without its inputs."""
        old, new = self._old, self._new
        same_texts = all(new.formulas.get(key) == text for key, text in old.formulas.items())
        return name in old.formulas and same_texts and all(map(self._has_same_unit, old.units))

    def _has_same_unit(self, name: str) -> bool:
        """A unit that was only added, or only removed, changes no value."""
        before, now = self._old.units.get(name), self._new.units.get(name)
        return not (before and now) or before == now

    def _verdicts(self, constraint: Constraint, by_number: Bools) -> Floats:
        """1 for a failure and 0 for a pass, in the rows that no number decides."""
        old, name = self._old, constraint.name
        column = next((j for j, c in enumerate(old.constraints) if c.name == name), None)
        recomputed = name in self._new.formulas and not self._is_computed_alike(name)
        if column is None or recomputed or not self._has_same_unit(name):
            return np.full(len(by_number), np.nan)
        before = old.constraints[column]
        failed = self._results.violated[:, column]
        given = ~self._results.unanswered[:, column] & ~by_number
        if before.numeric != constraint.numeric and given.any():
            self._approximate |= given
            now = "a number" if constraint.numeric else "a flag"
            self.remarks.append(
                f"{name} is now {now}, whose limit may be another, which makes {given.sum():,} "
                "approximate."
            )
        elif constraint.numeric:
            given &= np.where(failed, _within(constraint, before), _within(before, constraint))
        return np.where(given, failed, np.nan)


def _same(first: Floats, second: Floats) -> Bools:
    return np.isclose(first, second, rtol=_SAME_INPUT, atol=0, equal_nan=True)


def _within(inner: Constraint, outer: Constraint) -> bool:
    """Whether every number that passes `inner` also passes `outer`."""
    lows = [-np.inf if c.at_least is None else c.at_least for c in (inner, outer)]
    highs = [np.inf if c.at_most is None else c.at_most for c in (inner, outer)]
    return lows[0] >= lows[1] and highs[0] <= highs[1]
