"""A network's layout and hydraulics, in metres, millimetres and litres per second."""

import threading
from collections.abc import Sequence
from ctypes import c_double
from dataclasses import dataclass

import numpy as np

from eadmm_problems.builtin.water.epanet import Link, Node, Project
from eadmm_problems.builtin.water.inp import InpFile
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.errors import InputError, SimulationError

# Each flow unit in one cubic foot per second, as EPANET rounds them. The first five are US units.
_PER_CFS = (1.0, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699.0, 2.4466, 101.94, 2446.6)
_LPS = 5
_NODE_COUNT, _LINK_COUNT, _CONTROL_COUNT, _RULE_COUNT = 0, 2, 5, 6
_JUNCTION, _RESERVOIR = 0, 1
_PIPE, _PUMP = 1, 2  # Type 0 is a pipe with a check valve.
_DURATION, _REPORT_STEP = 0, 5


@dataclass(frozen=True)
class Hydraulics:
    """The solved state of k designs, one a row. A design with a reason has no valid state."""

    diameters: Floats  # Per link, mm.
    flows: Floats  # Per link, L/s.
    heads: Floats  # Per node, m.
    demands: Floats  # Per node, L/s. Negative where the node feeds the network.
    reasons: list[str]


class Network:
    """An open network that is solved at one time, `hours` after its start."""

    def __init__(self, inp: InpFile, hours: float = 0.0) -> None:
        self.inp = inp
        self._project = project = Project(inp)
        self._lock = threading.Lock()
        self._time = self._check_time(hours)
        units = project.whole("getflowunits")
        self._litres = _PER_CFS[_LPS] / _PER_CFS[units]
        self._metres, self.mm_per_unit = (0.3048, 25.4) if units < _LPS else (1.0, 1.0)

        nodes = range(project.whole("getcount", _NODE_COUNT))
        node_types = np.array([project.whole("getnodetype", i + 1) for i in nodes])
        self.node_ids = [project.name("node", i) for i in nodes]
        self.junctions: Bools = node_types == _JUNCTION
        self.reservoirs: Bools = node_types == _RESERVOIR
        self.elevations = project.reader(Node.ELEVATION, nodes)() * self._metres

        links = range(project.whole("getcount", _LINK_COUNT))
        self._link_types = np.array([project.whole("getlinktype", i + 1) for i in links])
        self.link_ids = [project.name("link", i) for i in links]
        self.pipes: Ints = np.flatnonzero(self._link_types <= _PIPE)
        self.pumps: Ints = np.flatnonzero(self._link_types == _PUMP)
        self.ends: Ints = np.array([project.ends(i) for i in links])
        self.lengths = project.reader(Link.LENGTH, links)() * self._metres
        self.diameters = project.reader(Link.DIAMETER, links)() * self.mm_per_unit
        self._minor_losses = project.reader(Link.MINOR_LOSS, links)()

        self._read_flows = project.reader(Link.FLOW, links)
        self._read_heads = project.reader(Node.HEAD, nodes)
        self._read_demands = project.reader(Node.DEMAND, nodes)

    def _check_time(self, hours: float) -> int:
        seconds, project = round(hours * 3600), self._project
        duration, step = project.seconds(_DURATION), project.seconds(_REPORT_STEP)
        if seconds > duration or (seconds and seconds % step):
            raise InputError(
                f"{self.inp.path} has no results at {hours:g} h: it reports every "
                f"{step / 3600:g} h from 0 to {duration / 3600:g} h"
            )
        return seconds

    def solve(self, sized: Ints, diameters: Floats) -> Hydraulics:
        """Solve once for each row of diameters for the `sized` links, always the same ones."""
        count = len(diameters)
        flows = np.zeros((count, len(self.link_ids)))
        heads, demands = np.zeros((2, count, len(self.node_ids)))
        reasons = [""] * count
        distinct, choices = np.unique(diameters, return_inverse=True)
        boxed = np.empty(len(distinct), dtype=object)
        # Rounded as in a file: near a closed pump, EPANET's answer can turn on the last bit.
        boxed[:] = [c_double(float(f"{value / self.mm_per_unit:.12g}")) for value in distinct]
        numbers = (sized + 1).tolist()
        # EPANET rescales a minor loss with each new diameter, and the rounding would add up.
        lossy = sized[self._minor_losses[sized] > 0]
        losses = (lossy + 1).tolist(), [c_double(loss) for loss in self._minor_losses[lossy]]
        with self._lock:
            for row, values in enumerate(boxed[choices.reshape(diameters.shape)].tolist()):
                self._project.set_links(Link.DIAMETER, numbers, values)
                self._project.set_links(Link.MINOR_LOSS, *losses)
                try:
                    self._project.solve(self._time)
                except SimulationError as error:
                    reasons[row] = str(error)
                    continue
                flows[row] = self._read_flows()
                heads[row] = self._read_heads()
                demands[row] = self._read_demands()
        everything = np.tile(self.diameters, (count, 1))
        everything[:, sized] = diameters
        return Hydraulics(
            everything, flows * self._litres, heads * self._metres, demands * self._litres, reasons
        )

    def velocities(self, state: Hydraulics) -> Floats:
        """The speed of the water in each pipe, in m/s."""
        areas = np.pi / 4 * (state.diameters[:, self.pipes] / 1000) ** 2
        return np.abs(state.flows[:, self.pipes]) / 1000 / areas

    def consumers(self) -> Bools:
        """Which nodes are junctions with a demand or an emitter."""
        project = self._project
        found = np.zeros(len(self.node_ids), dtype=bool)
        for node in np.flatnonzero(self.junctions).tolist():
            categories = range(1, project.whole("getnumdemands", node + 1) + 1)
            found[node] = project.real("getnodevalue", node + 1, Node.EMITTER) != 0 or any(
                project.real("getbasedemand", node + 1, category) for category in categories
            )
        return found

    def has_demand(self) -> bool:
        """Whether any junction draws water at the network's time, as far as a solve can tell."""
        state = self.solve(self.pipes[:0], np.empty((1, 0)))
        return bool(state.reasons[0] or state.demands[:, self.junctions].any())

    def stagnant_pipes(self) -> Bools:
        """Which pipes can never flow: those closed for good, and dead ends without demand."""
        project, links = self._project, range(len(self.link_ids))
        live = np.ones(len(links), dtype=bool)
        if not any(project.whole("getcount", kind) for kind in (_CONTROL_COUNT, _RULE_COUNT)):
            live = (project.reader(Link.INITIAL_STATUS, links)() != 0) | (self._link_types != _PIPE)
        idle = self.junctions & ~self.consumers()
        while True:
            degrees = np.bincount(self.ends[live].ravel(), minlength=len(idle))
            dead = live & (idle & (degrees == 1))[self.ends].any(axis=1)
            if not dead.any():
                return np.asarray(~live[self.pipes])
            live &= ~dead

    def pipe_ids(self, links: Sequence[int] | Ints) -> list[str]:
        """The ids that the file gives these links."""
        return [self.link_ids[link] for link in links]
