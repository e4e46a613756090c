"""Simulating designs on an open network, and the states that they pass through."""

import math
from collections.abc import Iterator, Sequence
from ctypes import c_long
from dataclasses import dataclass

import numpy as np

from eadmm_problems.builtin.water import stepping
from eadmm_problems.builtin.water.epanet import Link, Node, Option
from eadmm_problems.builtin.water.network import Network
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.errors import SimulationError

_VALUES_AT_ONCE = 200_000  # Bounds the memory that a large batch or a long simulation needs.
_CALLS_BEFORE_COMPILING = 300_000  # From Python, these take about as long as loading Numba.


@dataclass(frozen=True)
class Designs:
    """k designs as the solver and the limits need them, one a row."""

    settings: Floats  # The value of each link property and timer control, in the file's units.
    diameters: Floats  # Per link, mm.
    built: Bools  # Per link: False for a pipe that is not there, or is closed for good.
    cost: Floats | float = 0.0  # Of the pipework.


@dataclass(frozen=True)
class States:
    """Solved states, one a row. The steps of a design are adjacent, and in order."""

    design: Ints
    time: Ints  # Seconds from the start.
    length: Ints  # Seconds until the next step; 0 for the last.
    peak: Bools  # Whether this is the design's step of peak demand, or the only one judged.
    diameters: Floats  # Per link, mm.
    built: Bools
    flows: Floats  # Per link, L/s.
    heads: Floats  # Per node, m.
    demands: Floats  # Per node, L/s, without leakage. Negative where the node feeds the network.
    served: Floats  # Per node, the share of its demand that it gets. Only if pressure-driven.
    power: Floats  # Per pump, kW. Only where pumps are scheduled.

    def __getitem__(self, rows: Ints | Bools) -> "States":
        return States(*(column[rows] for column in vars(self).values()))


class Simulator:
    """Runs designs through the file's duration, or as far as the second `until`.

    A design's settings are the values of `links`, which are pairs of a link and a property, and
    then the speeds of `controls`, which are the index of a timer control, its link and its second.
    """

    def __init__(
        self,
        network: Network,
        links: Sequence[tuple[int, Link]] = (),
        controls: Sequence[tuple[int, int, int]] = (),
        *,
        until: int | None = None,
    ) -> None:
        self._network, self._calls = network, 0
        self._peak = network.peak_time() if until is None and network.duration else 0
        modern, leaks = network.inp.version != "2.2", network.inp.has("LEAKAGE")
        shortfall = modern and network.project.pressure_driven()
        nodes = [Node.HEAD, Node.DEMAND, *[Node.LEAKAGE] * leaks]
        nodes += [Node.DELIVERED, Node.REQUESTED] * shortfall
        self._nodes = nodes
        link_reads = [(link, Link.FLOW) for link in range(len(network.link_ids))]
        link_reads += [(pump, Link.POWER) for pump in network.pumps.tolist() if controls]
        trials = network.option(Option.TRIALS) + max(0.0, network.option(Option.EXTRA_TRIALS))
        self._plan = stepping.Plan(
            network.project.address,
            _table(links, (1, 0)),
            _table(controls, (1, 1, 0)),
            _table([(i, what) for what in nodes for i in range(len(network.node_ids))], (1, 0)),
            _table(link_reads, (1, 0)),
            stepping.THROUGHOUT if until is None else until,
            network.option(Option.ACCURACY),
            trials if modern else math.inf,
            leaks,
        )
        self._width = len(self._plan.node_reads) + len(link_reads)

    def run(self, designs: Designs, reasons: list[str]) -> Iterator[States]:
        """Yield the states in parts. A design that fails gets a reason, and no further states."""
        settings, plan = np.ascontiguousarray(designs.settings, dtype=float), self._plan
        functions = stepping.toolkit(self._network.inp.version)
        single = plan.until != stepping.THROUGHOUT or self._network.duration == 0
        rows = max(1, min(_VALUES_AT_ONCE // self._width, len(settings) if single else math.inf))
        tape = _blank_tape(int(rows), self._width, len(settings))
        with self._network.lock:
            while tape.cursor[0] < len(settings):
                hot = self._calls > _CALLS_BEFORE_COMPILING
                loop = stepping.compiled_loop() if hot else stepping.step_through
                count = loop(functions, plan, settings, tape)
                self._calls += count * self._width
                if count:
                    yield self._states(tape.states[:count], tape.steps[:count].copy(), designs)
        for design in np.flatnonzero(tape.faults):
            reasons[design] = self._reason(int(tape.faults[design]))

    def _reason(self, code: int) -> str:
        if code == stepping.UNBALANCED:
            return "EPANET did not converge"
        if not isinstance(error := self._network.project.error(code), SimulationError):
            raise error
        return str(error)

    def _states(self, values: Floats, steps: Ints, designs: Designs) -> States:
        network, (design, time, length, before) = self._network, steps.T
        count, links = len(network.node_ids), len(network.link_ids)
        read = {what: values[:, k * count : (k + 1) * count] for k, what in enumerate(self._nodes)}
        rest, demands, served = values[:, len(read) * count :], read[Node.DEMAND], values[:, :0]
        if Node.LEAKAGE in read:
            demands = demands - read[Node.LEAKAGE] * network.junctions
        if Node.REQUESTED in read:
            asked, served = read[Node.REQUESTED], np.ones_like(demands)
            np.divide(read[Node.DELIVERED], asked, out=served, where=asked > 0)
        return States(
            design,
            time,
            length,
            (before < self._peak) & (self._peak <= time),
            designs.diameters[design],
            designs.built[design],
            rest[:, :links] * network.litres,
            read[Node.HEAD] * network.metres,
            demands * network.litres,
            served,
            rest[:, links:].copy(),
        )


def _table(rows: Sequence[Sequence[int]], offsets: Sequence[int]) -> Ints:
    return np.array(rows, dtype=np.int64).reshape(-1, len(offsets)) + np.array(offsets)


def _blank_tape(rows: int, width: int, designs: int) -> stepping.Tape:
    states, clock, statistic = np.empty((rows, width)), np.zeros(1, dtype=c_long), np.zeros(1)
    steps, faults, cursor = (np.zeros(shape, dtype=np.int64) for shape in ((rows, 4), designs, 3))
    addresses = (array.ctypes.data for array in (states, clock, statistic))
    return stepping.Tape(states, steps, faults, cursor, clock, statistic, *addresses)
