"""The methods that the score files compare, each with the revision that its scores carry."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import metadata
from pathlib import Path

import numpy as np

import eadmm
from benchmarks import rivals
from benchmarks.small_steps import small_steps
from eadmm.algorithms.guided.parameters import Parameters
from eadmm.algorithms.registry import recipe, variant
from eadmm_problems import Evaluations, Problem

PINS = Path(__file__).parents[1] / "constraints.txt"


@dataclass(frozen=True)
class Method:
    """A way to spend a budget, and all that decides its runs.

    Attributes:
        run: Gives the history of a run, from a problem, a budget and a seed.
        algorithm: The algorithm of ours that it uses, if any.
        libraries: The libraries that do its search, if any.
        wrapper: Raise it when a run changes through neither of those: in rivals.py, in the
            arguments below, in `OptunaSampler`, in `Result.recommended` or in a heuristic.
    """

    run: Callable[[Problem, int, int], Evaluations]
    algorithm: str | None = None
    libraries: tuple[str, ...] = ()
    wrapper: int = 1

    @cached_property
    def revision(self) -> str:
        """Such as "eadmm=3 optuna=5.1.0 wrapper=1"."""
        parts = {}
        if self.algorithm:
            parts[self.algorithm] = recipe(self.algorithm).algorithm.revision
        for library in self.libraries:
            parts[library] = version_of(library)
        parts["wrapper"] = self.wrapper
        return " ".join(f"{name}={number}" for name, number in parts.items())


def version_of(library: str) -> str:
    """The installed version, or else the pinned one, so that a table needs no rival installed."""
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return re.search(rf"^{library}==(\S+)", PINS.read_text(), re.MULTILINE)[1]


def optimised(problem: Problem, budget: int, seed: int, **arguments: object) -> Evaluations:
    return eadmm.optimise(problem, budget=budget, seed=seed, **arguments).history


def with_heuristic(problem: Problem, budget: int, seed: int) -> Evaluations:
    """The default, as with the problem's option `heuristic=true`."""
    problem.spec = replace(problem.spec, heuristic=True)
    return optimised(problem, budget, seed)


def heuristic_alone(problem: Problem, budget: int, seed: int) -> Evaluations:
    """A problem's heuristic with no optimiser. A turn in which it has no design is spent too."""
    heuristic = problem.new_heuristic()
    rng = np.random.default_rng(seed)
    history = []
    for _ in range(budget):
        if (design := heuristic.propose(rng)) is not None:
            history.append(done := problem.evaluate(design))
            heuristic.tell(done.x, done.objectives, done.feasible)
    return Evaluations.concatenate(history)


def revision_3(problem: Problem, budget: int, seed: int) -> Evaluations:
    """Revision 3 of the default, as a fixed yardstick whose scores outlast it.

    To run it again, check out commit 73627d9, and take `benchmarks/` from the last commit that
    changed this method's rows in `realistic/scores.csv`.
    """
    if (revision := recipe("eadmm").algorithm.revision) != 3:
        raise SystemExit(f"The default is at revision {revision}. Run this from commit 73627d9.")
    return optimised(problem, budget, seed)


def without(part: str) -> str:
    """The id of the default with one strategy, or one other part, turned off."""
    if part == "series":
        return variant("eadmm", Parameters(model=replace(Parameters().model, modes=0)))
    return variant("eadmm", Parameters(without=frozenset({part})))


def ablated(part: str, problem: Problem, budget: int, seed: int) -> Evaluations:
    return optimised(problem, budget, seed, algorithm=without(part))


PARTS = (
    *("improve", "explore", "climb", "seek", "drift", "repeat"),
    *("gradient", "mixed_climbs", "region", "series", "baseline", "bounds", "tolerances"),
    *("numbers", "p_bar", "credit"),
)
_SB_ARCH_OPT = ("sb-arch-opt", "smt")
METHODS = {
    "eadmm": Method(optimised, "eadmm"),
    "eadmm-batches": Method(partial(optimised, options={"batch": 8}), "eadmm"),
    **{f"eadmm-no-{part}": Method(partial(ablated, part), "eadmm") for part in PARTS},
    "eadmm-revision-3": Method(revision_3),
    "eadmm-optuna": Method(rivals.our_sampler, "eadmm", ("optuna",)),
    "eadmm-heuristic": Method(with_heuristic, "eadmm"),
    "heuristic-alone": Method(heuristic_alone),
    "nsga2": Method(partial(optimised, algorithm="nsga2"), "nsga2"),
    "random": Method(partial(optimised, algorithm="random"), "random"),
    "gp-sampler": Method(rivals.gp_sampler, libraries=("optuna",)),
    "qlognehvi": Method(rivals.qlognehvi, libraries=("botorch", "gpytorch")),
    "qlogparego": Method(rivals.qlogparego, libraries=("botorch", "gpytorch")),
    "morbo": Method(rivals.morbo, libraries=("botorch", "gpytorch")),
    "small-steps": Method(small_steps),
    "sb-arch-opt-warm": Method(rivals.sb_arch_opt, libraries=_SB_ARCH_OPT),
    "sb-arch-opt": Method(partial(rivals.sb_arch_opt, every=1), libraries=_SB_ARCH_OPT),
}
