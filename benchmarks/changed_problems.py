"""After a run of 60 and a change to its problem, are 30 more evaluations as good as a fresh 60?

Each problem has several variants, and each gives two kinds of change: to it, and back from it. So a
run of 60 is both the earlier run of one change and the fresh run of the other. A score is a share
of the unchanged problem's reference hypervolume. Runs are kept in `--work`, and are not made twice.
"""

import argparse
import logging
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import mean

import numpy as np

import eadmm
from benchmarks.realistic.problems import TUNING as REALISTIC_TUNING
from benchmarks.realistic.share import REFERENCES as REALISTIC_REFERENCES
from benchmarks.realistic.untouched.problems import UNTOUCHED as REALISTIC_UNTOUCHED
from benchmarks.small_budget.share import reference_of, volume
from benchmarks.small_budget.textbook import PROBLEMS as SMALL
from benchmarks.tables import print_headings, print_row
from eadmm.algorithms.guided.method import Guided
from eadmm_problems import Constraint, Objective, Ordered, Real, Spec, from_function

REALISTIC = REALISTIC_TUNING | REALISTIC_UNTOUCHED
FIRST_BUDGET, SECOND_BUDGET = 60, 30
CHANGED_VARIABLES = 2  # So many get other bounds, or a step.
NARROWING = 0.2  # The share of a range that is cut off at each end.
STEPS = 10
TIGHTENING = 0.2  # Of the usual distance of a constraint's values from its limit.
BLEND = 0.25  # The second objective's share in the formula that replaces the first.

# For each variant: the change that leads to it, and the one that leads back.
CHANGES = {
    "narrow": ("Narrower bounds", "Wider bounds"),
    "stepped": ("New steps", "Steps removed"),
    "constant": ("Variable held constant", "Constant set free"),
    "fixed": ("Variable removed", "New variable"),
    "tight": ("Tighter limits", "Looser limits"),
    "blended": ("Objective becomes a formula", "Formula removed"),
    "unchecked": ("Constraint removed", "New constraint"),
    "unmeasured": ("Objective removed", "New objective"),
    "flags": ("Numbers become flags", "Flags become numbers"),
}


class Family:
    """A problem whose constraints are numbers, with a baseline, and its variants."""

    def __init__(self, name: str) -> None:
        is_small = name in SMALL
        self.name = name
        self.problem = (SMALL if is_small else REALISTIC)[name].build("numbers")
        reference = reference_of(name) if is_small else reference_of(name, REALISTIC_REFERENCES)
        self.low, self.high, self.whole = map(np.array, reference)
        space = self.problem.spec.space
        middle = space.decode(np.full((1, space.size), 0.5))[0]
        self.baseline = middle if is_small else np.array(REALISTIC[name].baseline, dtype=float)
        sample = self.problem.evaluate(space.decode(space.sample(50, np.random.default_rng(0))))
        self.sample = sample[~sample.failed]
        self.held = np.flatnonzero(~space.categorical)[-1]  # The variable that stops varying.

    def variant(self, kind: str):
        """The problem after one change, or as it is for "plain"."""
        spec = self.problem.spec
        if kind != "plain":
            spec = getattr(self, f"_{kind}")(spec)
        whole = self.problem.spec
        baseline = whole.named(self.baseline)
        limits = {constraint.name: constraint.at_most for constraint in whole.constraints}
        flags = [constraint.name for constraint in spec.constraints if not constraint.numeric]
        function = self.problem._function

        def simulate(**design):
            results = function(**(baseline | design))
            results |= {name: results[name] <= limits[name] for name in flags}
            return {name: results[name] for name in spec.asked}

        columns = [list(baseline).index(variable.name) for variable in spec.variables]
        nearest = spec.space.decode(spec.space.encode(self.baseline[None, columns]))[0]
        parts = ("variables", "objectives", "constraints", "formulas")
        return from_function(
            simulate,
            name=self.name,
            baseline=spec.named(nearest),
            **{part: getattr(spec, part) for part in parts},
        )

    def score(self, result: eadmm.Result) -> float:
        """With an objective less, it is the share of the volume that the others span."""
        count = len(result.spec.objectives)
        found = volume(result.front.objectives, self.low[:count], self.high[:count])
        return found / (self.whole if count == len(self.low) else 1.1**count)

    def _with_reals(self, spec: Spec, change) -> Spec:
        reals = [v for v in spec.variables if isinstance(v, Real) and not v.step]
        if not reals:
            raise SystemExit(f"{self.name} has no real variable to change")
        changed = reals[:CHANGED_VARIABLES]
        return replace(spec, variables=[change(v) if v in changed else v for v in spec.variables])

    def _narrow(self, spec: Spec) -> Spec:
        def narrowed(variable):
            cut = NARROWING * (variable.high - variable.low)
            return replace(variable, low=variable.low + cut, high=variable.high - cut)

        return self._with_reals(spec, narrowed)

    def _stepped(self, spec: Spec) -> Spec:
        return self._with_reals(
            spec, lambda v: replace(v, log=False, step=(v.high - v.low) / STEPS)
        )

    def _constant(self, spec: Spec) -> Spec:
        variables = list(spec.variables)
        held = variables[self.held]
        variables[self.held] = Ordered(held.name, [float(self.baseline[self.held])])
        return replace(spec, variables=variables)

    def _fixed(self, spec: Spec) -> Spec:
        return replace(spec, variables=[v for j, v in enumerate(spec.variables) if j != self.held])

    def _tight(self, spec: Spec) -> Spec:
        limits = np.array([constraint.at_most for constraint in spec.constraints])
        limits = limits - TIGHTENING * np.median(
            abs(self.sample.constraint_values - limits), axis=0
        )
        pairs = zip(spec.constraints, limits.tolist(), strict=True)
        return replace(spec, constraints=[replace(c, at_most=limit) for c, limit in pairs])

    def _blended(self, spec: Spec) -> Spec:
        first, second, *_ = spec.objectives
        low, extent = self.low.tolist(), (self.high - self.low).tolist()
        rescaled = f"({low[0]} + ({second.name} - {low[1]}) * {extent[0] / extent[1]})"
        formula = f"{1 - BLEND} * {first.name} + {BLEND} * {rescaled}"
        objectives = [Objective("blend"), *spec.objectives[1:]]
        return replace(spec, objectives=objectives, formulas={"blend": formula})

    def _unchecked(self, spec: Spec) -> Spec:
        """Without the constraint that random designs fail most often."""
        hardest = spec.constraints[self.sample.violated.sum(axis=0).argmax()]
        return replace(spec, constraints=[c for c in spec.constraints if c != hardest])

    def _unmeasured(self, spec: Spec) -> Spec:
        return replace(spec, objectives=spec.objectives[:-1])

    def _flags(self, spec: Spec) -> Spec:
        return replace(spec, constraints=[Constraint(c.name) for c in spec.constraints])


def stored(problem, folder: Path, **settings) -> eadmm.Result:
    """The run in a folder, which is made or finished if need be."""
    is_begun = (folder / "run.sqlite").exists()
    study = eadmm.Study.open(folder) if is_begun else eadmm.Study(problem, out=folder, **settings)
    with study:
        while not study.finished:
            batch = study.ask()
            study.tell(batch.ids, problem.evaluate(batch.x, batch.seeds))
        return study.result()


def scores(family: Family, seed: int, variants: list[str], work: Path):
    """Each change, with the score of 30 more evaluations and that of a fresh 60."""
    for kind in variants:
        problems = {each: family.variant(each) for each in ("plain", kind)}
        firsts = {each: work / f"{family.name}-{seed}-{each}" for each in problems}
        fresh = {
            each: stored(problem, firsts[each], budget=FIRST_BUDGET, seed=seed)
            for each, problem in problems.items()
        }
        for change, (old, new) in zip(
            CHANGES[kind], [("plain", kind), (kind, "plain")], strict=True
        ):
            folder = work / f"{family.name}-{seed}-{old}-to-{new}"
            settings = {"budget": SECOND_BUDGET, "seed": seed + 1000, "initial": firsts[old]}
            yield (
                change,
                family.score(stored(problems[new], folder, **settings)),
                family.score(fresh[new]),
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", choices=[*SMALL, *REALISTIC], metavar="PROBLEM")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--variants", nargs="+", choices=CHANGES, default=list(CHANGES))
    parser.add_argument("--work", type=Path, default=Path("runs/changed-problems"))
    arguments = parser.parse_args()
    logging.getLogger("eadmm").setLevel(logging.ERROR)
    work = arguments.work / f"revision-{Guided.revision}"
    pairs = defaultdict(list)
    for name in arguments.problems:
        family = Family(name)
        for seed in range(arguments.seeds):
            for change, carried, fresh in scores(family, seed, arguments.variants, work):
                print(
                    f"{name}, seed {seed}, {change}: {carried:.3f}, fresh {fresh:.3f}", flush=True
                )
                pairs[change].append((carried, fresh))
    print_headings("Change", "30 more", "Fresh 60", "Worst difference")
    for change, found in pairs.items():
        carried, fresh = map(mean, zip(*found, strict=True))
        print_row(change, f"{carried:.3f}", f"{fresh:.3f}", f"{min(a - b for a, b in found):+.3f}")


if __name__ == "__main__":
    main()
