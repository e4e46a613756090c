"""Every number that steers the default optimiser. Sizes count designs.

A length is a share of a variable's range, and a radius is the root mean square of such lengths.
Where the method chooses between variants and no number is given, each is equally likely.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from eadmm.surrogates.settings import ModelSettings


@dataclass(frozen=True)
class ScheduleParameters:
    """What follows from the budget."""

    first_sample: tuple[int, int] = (10, 20)  # With no design given, one for each variable.
    budget_per_sample: int = 25  # A large budget gets a first design for each so many.
    full_effort_budget: int = 300  # Above this, the default effort is this over the budget.
    least_effort: float = 0.2  # The default effort falls no lower, while there are models.
    unmodelled_budget: int = 20_000  # From this budget on, the default effort is 0.
    modelled_designs: int = 3000  # Later designs are chosen without models.
    budget_per_pick: int = 125  # A generation with models has a design for each so many.
    generation: int = 10  # The largest generation with models, and the smallest without.
    budget_per_member: int = 200  # Without models, populations and generations grow at this rate.
    most_members: int = 100  # The budget makes a population no larger than this.


@dataclass(frozen=True)
class ShareParameters:
    """How the strategies share the designs. Most have a weight of 1 while they apply."""

    rare_weight: float = 0.1  # The weight of `explore`, and of `sample` after the start.
    leading_weight: float = 4.0  # The weight of a strategy that should get most designs.
    repeat_power: float = 4.0  # While nothing is reliable, `repeat` follows this power of progress.
    handover: tuple[int, int] = (100, 600)  # `breed` gains its weight between these designs.
    memory: float = 200  # Gains fade over this many designs, or more on a large budget.
    budget_per_memory: float = 40  # A large budget makes that memory this part of it.
    prior_tries: float = 2.5  # What is supposed of a rival beforehand counts as so many tries.
    least_share: float = 0.1  # The rivals' gains leave at least about this share to be spread.
    joining_gain: float = 0.003  # What a design earns for joining a front at all.
    largest_lead: float = 0.05  # A longer lead over a member earns no more.


@dataclass(frozen=True)
class AcquisitionParameters:
    """What a design is worth."""

    draws: int = 16  # Draws of each design's objectives.
    directions: int = 128  # Directions for each objective after the first.
    few_objectives: int = 3  # With more, deviations count for less, since some is always large.
    few_variables: int = 12  # With more, deviations, random candidates and `explore` do too.
    least_margin: float = 0.15  # The reference point is from this to 1 front's extent beyond it.
    wide_rate: float = 0.25  # How often it goes out to the worst results instead.
    trade_off: float = (
        0.01  # A design that pays over 1 / this for its lead does not set the extent.
    )
    least_chance: float = 0.07  # `improve` rules out a design that is less likely to pass.
    bold_deviations: float = 2.0  # `explore` and `climb` count each deviation so many times.
    explore_exponent: float = 0.15  # The power of the chance of passing, for `explore`.
    climb_exponent: float = 0.01  # The same for `climb`.
    least_climb: float = 0.02  # `climb` picks nothing that promises a smaller share of the box.
    penalty_radius: float = 0.12  # `explore` and `seek` keep this far from designs that failed.

    # For a stochastic simulator.
    last_repeat_factor: float = 8.0  # A repeat counts so many times at the end of the budget.
    lowered_share: float = 0.7  # While nothing is reliable, this share of the best chance will do.
    guide_overlap: float = 0.6  # An objective is a guide if this share of its best results passed.
    shared_risk: float = 0.25  # No single limit is asked to pass more often than the aim ** this.
    edge_penalty: float = (
        0.15  # The log value lost on each bound. It fades over the penalty radius.
    )

    # For a problem with tolerances.
    # A slack's scatter is taken to be normal. It must be cleared by so many deviations more, which
    # covers a uniform one, and leaves room for the doubts of the recommendation.
    scatter_margin: float = 0.35
    caution: float = 0.9  # A design as built must be reliable with slacks so many deviations lower.


@dataclass(frozen=True)
class SearchParameters:
    """How an acquisition is maximised. The effort multiplies the first two."""

    candidates: int = 300  # Designs that are bred at first. The later rounds share as many again.
    gradient_steps: int = 12  # Forecasts along the gradient.
    most_gradient_variables: int = 100  # Of more variables, it moves so many, chosen at random.
    rounds: int = 3  # Rounds in which the best candidates are varied.
    steps: tuple[float, float] = (0.002, 0.3)  # The size of a normal step is log-uniform in this.
    drift_rounds: int = (
        10  # `drift` makes up to so many rounds, and each redraws 1 / this of a design.
    )

    least_region: int = 3  # The trust region lets at least so many variables change.
    success_rate: float = 0.3  # Its size stands still if this share of picks joins the front.


class MoveParameters(NamedTuple):
    """How evolution changes a design. It is a tuple so that compiled code can read it."""

    distribution_index: float = 20.0  # The eta of simulated binary crossover.
    whole_difference_rate: float = 0.7  # How often a difference moves every variable.
    jump_rate: float = 0.12  # How often a real's step goes anywhere in its range.
    medium_step: float = 0.07  # The mean length of a medium step.
    level_tail: float = 0.4  # A discrete step is u ** -level_tail levels: mostly one, rarely many.


@dataclass(frozen=True)
class EvolutionParameters:
    """How parents are chosen and varied."""

    augmentation: float = 0.1  # The weight of the objectives' sum in the choice of a parent.
    neighbours: int = 8  # A parent's neighbours are so many members that lie nearest on the front.
    local_mating: float = 0.7  # How often a mate is a neighbour.
    finest_step: float = 3.0  # A real's step is at least this over the budget.
    few_levels: int = 64  # A variable with more levels is stepped like a real one.
    rebreeding: int = 3  # Tries at a child that is new.
    moves: MoveParameters = field(default_factory=MoveParameters)


@dataclass(frozen=True)
class Parameters:
    """The settings of the default optimiser.

    Attributes:
        model: The search's own models. Retune them here, as reports use the class's defaults.
        without: The strategies, and other parts, that `benchmarks/ablation.py` turns off.
    """

    schedule: ScheduleParameters = field(default_factory=ScheduleParameters)
    shares: ShareParameters = field(default_factory=ShareParameters)
    acquisition: AcquisitionParameters = field(default_factory=AcquisitionParameters)
    search: SearchParameters = field(default_factory=SearchParameters)
    evolution: EvolutionParameters = field(default_factory=EvolutionParameters)
    model: ModelSettings = field(default_factory=lambda: ModelSettings(modes=6, roughness=1e-3))
    without: frozenset[str] = frozenset()
