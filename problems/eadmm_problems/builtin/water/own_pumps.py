"""`pumps`: scheduling the pumps of an engineer's own network."""

from pydantic import Field

from eadmm_problems.builtin.water.inp import read_inp
from eadmm_problems.builtin.water.network import Network
from eadmm_problems.builtin.water.options import Ids, OnFile, Service
from eadmm_problems.builtin.water.scheduling import PumpScheduling
from eadmm_problems.core.errors import InputError


class PumpOptions(Service, OnFile):
    """The file, what to schedule, and the limits."""

    pumps: Ids | None = Field(None, description="ids of the pumps to schedule; default all")
    period: float = Field(1.0, ge=1 / 60, le=1e5, description="hours for which a choice holds")


def options_for(name: str) -> type[PumpOptions]:
    """The problem's options."""
    return PumpOptions


def build(name: str, options: PumpOptions) -> PumpScheduling:
    """One variable for each pump and period: 1 if the pump runs, and 0 if not."""
    network = Network(read_inp(options.network))
    chosen = network.pumps if options.pumps is None else network.find("pump", options.pumps)
    if len(chosen) == 0:
        raise InputError(f"{options.network}: there is no pump to schedule")
    if network.duration == 0:
        raise InputError(f"{options.network} has no duration; set one in its [TIMES] section")
    if any(case.resilience for case in options.cases):
        raise InputError("a pump schedule has no resilience, so a loading case cannot count in it")
    problem = PumpScheduling(
        name,
        network,
        {f"pump_{pump}": (pump,) for pump in network.pipe_ids(chosen)},
        options,
        period=60 * round(60 * options.period),
        description=f"Choose when {len(chosen)} of the {len(network.pumps)} pumps of "
        f"{options.network.name} run, for the least energy cost and the fewest starts.",
        options=options.model_dump(mode="json") | {"network": network.inp.digest},
    )
    problem.cautions = problem.out_of_reach
    return problem
