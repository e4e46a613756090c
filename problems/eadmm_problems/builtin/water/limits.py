"""The two sets of pass/fail constraints on a network."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from eadmm_problems.builtin.water.network import Hydraulics, Network
from eadmm_problems.builtin.water.resilience import row_sums
from eadmm_problems.core.arrays import Bools
from eadmm_problems.core.options import Options
from eadmm_problems.core.spec import Constraint


class Limits(Options):
    """The thresholds of the standard benchmark."""

    min_pressure: float = Field(ge=0, description="lowest pressure at a junction, m")
    max_velocity: float | None = Field(None, gt=0, description="highest velocity in a pipe, m/s")


class CaseStudyLimits(Limits):
    """The thresholds of the case study."""

    max_inflow: float = Field(0.01, ge=0, description="most that a reservoir may take in, L/s")
    min_velocity: float = Field(0.05, ge=0, description="velocity below which a pipe silts, m/s")
    max_slow_share: float = Field(0.1, ge=0, le=1, description="share of length that may silt")


@dataclass(frozen=True)
class Check:
    """A constraint, and the function that says which designs fail it."""

    constraint: Constraint
    fails: Callable[[Hydraulics], Bools]


def benchmark_checks(
    network: Network, limits: Limits, watched: Bools, max_heads: Mapping[str, float]
) -> list[Check]:
    """`pressure` at the `watched` nodes, and `velocity` if there is a maximum."""
    capped = [network.node_ids.index(node) for node in max_heads]

    def pressure(state: Hydraulics) -> Bools:
        high = (state.heads[:, capped] > list(max_heads.values())).any(axis=1)
        return _starved(network, limits, watched, state) | high

    text = f"fails if a junction is below {limits.min_pressure:g} m"
    text += "".join(f", or junction {j}'s head is above {h:g} m" for j, h in max_heads.items())
    checks = [Check(Constraint("pressure", description=text), pressure)]
    if limits.max_velocity is not None:
        text = f"fails if a pipe runs above {limits.max_velocity:g} m/s"
        checks.append(
            Check(Constraint("velocity", description=text), lambda s: _choked(network, limits, s))
        )
    return checks


def case_study_checks(network: Network, limits: CaseStudyLimits, watched: Bools) -> list[Check]:
    """`backflow` and `blockage`."""
    lengths = network.lengths[network.pipes] * ~network.stagnant_pipes()

    def backflow(state: Hydraulics) -> Bools:
        filling = (state.demands[:, network.reservoirs] > limits.max_inflow).any(axis=1)
        return _starved(network, limits, watched, state) | filling

    def blockage(state: Hydraulics) -> Bools:
        slow = row_sums((network.velocities(state) < limits.min_velocity) * lengths)
        return _choked(network, limits, state) | (slow > limits.max_slow_share * lengths.sum())

    backflow_text = (
        f"fails if a junction is below {limits.min_pressure:g} m, "
        f"or a reservoir takes in more than {limits.max_inflow:g} L/s"
    )
    blockage_text = (
        f"fails if more than {limits.max_slow_share * 100:g}% of the pipe length runs below "
        f"{limits.min_velocity:g} m/s"
    )
    if limits.max_velocity is not None:
        blockage_text += f", or a pipe runs above {limits.max_velocity:g} m/s"
    return [
        Check(Constraint("backflow", description=backflow_text), backflow),
        Check(Constraint("blockage", description=blockage_text), blockage),
    ]


def _starved(network: Network, limits: Limits, watched: Bools, state: Hydraulics) -> Bools:
    pressures = (state.heads - network.elevations)[:, watched]
    return np.asarray((pressures < limits.min_pressure).any(axis=1))


def _choked(network: Network, limits: Limits, state: Hydraulics) -> Bools:
    return np.asarray((network.velocities(state) > (limits.max_velocity or np.inf)).any(axis=1))
