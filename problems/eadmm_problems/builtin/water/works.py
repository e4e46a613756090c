"""The work that may be done on pipes: the decisions, and what each choice builds and costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from eadmm_problems.builtin.water import editing
from eadmm_problems.builtin.water.epanet import Link
from eadmm_problems.builtin.water.hydraulics import Designs
from eadmm_problems.builtin.water.inp import InpFile
from eadmm_problems.builtin.water.network import Network
from eadmm_problems.builtin.water.resilience import row_sums
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.variables import Categorical, Ordered, Variable

SIZED = ("replace", "duplicate")
_LONGEST_ID = 31  # Bytes.
_PLACES = {Link.DIAMETER: editing.DIAMETER, Link.ROUGHNESS: editing.ROUGHNESS}


@dataclass(frozen=True)
class Choice:
    """One thing to do. Without a roughness, a new pipe has that of the old one."""

    action: str
    diameter: float = 0.0
    roughness: float | None = None
    price: float | Mapping[str, float] = 0.0  # Per metre; or by pipe id, if it varies.

    @property
    def label(self) -> str:
        """Its name in tables."""
        return f"{self.action} {self.diameter:g}" if self.action in SIZED else self.action


@dataclass(frozen=True)
class Decision:
    """One variable: the same choice for all of these pipes, given by id."""

    name: str
    pipes: Sequence[str]
    choices: Sequence[Choice]

    @property
    def variable(self) -> Variable:
        """Sizes alone have an order, in which 0 is no new pipe. Mixed work has only names."""
        levels = [choice.diameter for choice in self.choices]
        sized = {choice.action for choice in self.choices if choice.action in SIZED}
        if len(sized) == 1 and len(set(levels)) == len(levels) and "reline" not in self.actions:
            return Ordered(self.name, levels, unit="mm")
        return Categorical(self.name, [choice.label for choice in self.choices])

    @property
    def actions(self) -> set[str]:
        """The kinds of work among its choices."""
        return {choice.action for choice in self.choices}


@dataclass
class _Outcomes:
    """What a link is like under each choice of its decision."""

    link: int
    decision: int
    diameters: list[float] = field(default_factory=list)
    roughness: list[float] = field(default_factory=list)
    built: list[bool] = field(default_factory=list)
    work: list[str] = field(default_factory=list)


def can_be_doubled(network: Network) -> Bools:
    """Which links could have a plain, open pipe beside them, or be left out, and still work."""
    return ~(network.check_valves | network.operated | network.closed)


class Works:
    """Turns designs into pipework. `network` is the file's, with room for every duplicate."""

    def __init__(self, original: Network, decisions: Sequence[Decision]) -> None:
        self.original, self.decisions = original, decisions
        self.variables = [decision.variable for decision in decisions]
        self._twins = _duplicate_ids(original, decisions)
        self.network = network = self._with_duplicates() if self._twins else original
        self._index = {name: link for link, name in enumerate(network.link_ids)}
        # Problems on EPANET 2.2 keep their values, in which a closed pipe counts like any other.
        self._built = ~network.closed_for_good | (network.inp.version == "2.2")
        most = max(len(decision.choices) for decision in decisions)
        self._costs = np.zeros((len(decisions), most))
        outcomes = [one for k in range(len(decisions)) for one in self._outcomes(k)]
        self._outcomes_by_link = outcomes
        self._links = np.array([one.link for one in outcomes])
        self._owners = np.array([one.decision for one in outcomes])
        self._diameters = _padded([one.diameters for one in outcomes], most)
        self._present = _padded([one.built for one in outcomes], most).astype(bool)
        self._optional = any(not all(one.built) for one in outcomes) or not self._built.all()
        columns = [(one, *column) for one in outcomes for column in self._columns(one)]
        self.properties = [(one.link, what) for one, what, _ in columns]
        self._setters = np.array([one.decision for one, _, _ in columns], dtype=np.int64)
        self._settings = _padded([values for _, _, values in columns], most)
        self._by_levels: dict[Sequence[float], list[int]] = {}
        for k, variable in enumerate(self.variables):
            if isinstance(variable, Ordered):
                self._by_levels.setdefault(variable.levels, []).append(k)

    def choices(self, x: Floats) -> Ints:
        """The index of each design's choice in each decision."""
        chosen = x.astype(np.int64)
        for levels, columns in self._by_levels.items():
            chosen[:, columns] = np.searchsorted(levels, x[:, columns])
        return chosen

    def designs(self, chosen: Ints) -> Designs:
        """The pipework of each design."""
        diameters = np.tile(self.network.diameters, (len(chosen), 1))
        built = np.tile(self._built, (len(chosen), 1))
        diameters[:, self._links] = _picked(self._diameters, by_link := chosen[:, self._owners])
        if self._optional:
            built[:, self._links] = _picked(self._present, by_link)
        settings = _picked(self._settings, chosen[:, self._setters])
        return Designs(settings, diameters, built, row_sums(_picked(self._costs, chosen)))

    def as_it_is(self) -> Designs:
        """The pipework that the file describes."""
        network = self.network
        values = [self._own_value(link, what) for link, what in self.properties]
        return Designs(np.array([values]), network.diameters[None], self._built[None])

    def work_done(self, chosen: Ints) -> dict[int, str]:
        """The action on each link that one design builds or relines."""
        work = {one.link: one.work[chosen[one.decision]] for one in self._outcomes_by_link}
        return {link: action for link, action in work.items() if action}

    def exported(self, chosen: Ints) -> InpFile:
        """The file with one design's work done."""
        network, designs = self.network, self.designs(chosen[None])
        changes: dict[str, dict[int, str]] = {}
        for (link, what), value in zip(self.properties, designs.settings[0], strict=True):
            words = changes.setdefault(network.link_ids[link], {})
            if value != self._own_value(link, what):
                if what == Link.INITIAL_STATUS:
                    words[editing.STATUS] = "Open" if value else "Closed"
                elif what in _PLACES:
                    words[_PLACES[what]] = f"{value:.12g}"
        unbuilt = {twin for twin in self._twins.values() if not designs.built[0, self._index[twin]]}
        return editing.without_pipes(editing.with_pipes(network.inp, changes), unbuilt)

    def _with_duplicates(self) -> Network:
        old, lines = self.original, []
        for link in old.find("pipe", list(self._twins)).tolist():
            names = [
                self._twins[old.link_ids[link]],
                *(old.node_ids[end] for end in old.ends[link]),
            ]
            sizes = (
                old.lengths[link] / old.metres,
                old.diameters[link] / old.mm_per_unit,
                old.roughness[link] / old.roughness_unit,
            )
            words = [*map(editing.quoted, names), *(f"{size:.12g}" for size in sizes)]
            lines.append(" " + "  ".join([*words, "0", "Closed"]))
        return Network(editing.with_lines(old.inp, "PIPES", lines))

    def _outcomes(self, number: int) -> list[_Outcomes]:
        network, decision, found = self.network, self.decisions[number], []
        for pipe in decision.pipes:
            link = self._index[pipe]
            old = network.diameters[link], network.roughness[link]
            own = _Outcomes(link, number)
            twin = _Outcomes(self._index.get(self._twins.get(pipe, ""), -1), number)
            for k, choice in enumerate(decision.choices):
                new = choice.diameter or old[0], choice.roughness or old[1]
                renewed = choice.action in ("replace", "reline")
                opened = choice.action == "replace" and "omit" in decision.actions
                built = choice.action != "omit" and (opened or bool(self._built[link]))
                _note(own, new if renewed else old, built, choice.action * renewed)
                doubled = choice.action == "duplicate" and twin.link >= 0
                _note(twin, new if doubled else old, doubled, choice.action * doubled)
                if renewed or doubled:
                    price = (
                        choice.price[pipe] if isinstance(choice.price, Mapping) else choice.price
                    )
                    self._costs[number, k] += price * network.lengths[link]
            found += [own, twin] if twin.link >= 0 else [own]
        return found

    def _columns(self, one: _Outcomes) -> list[tuple[Link, list[float]]]:
        """The properties of a link that depend on its decision, in the file's units."""
        network, link, columns = self.network, one.link, []
        if any(diameter != network.diameters[link] for diameter in one.diameters):
            sizes = [_as_in_a_file(size / network.mm_per_unit) for size in one.diameters]
            columns.append((Link.DIAMETER, sizes))
            # EPANET rescales a minor loss with each new diameter, and the rounding would add up.
            if (loss := network.minor_losses[link]) > 0:
                columns.append((Link.MINOR_LOSS, [loss] * len(sizes)))
        if any(value != network.roughness[link] for value in one.roughness):
            values = [_as_in_a_file(value / network.roughness_unit) for value in one.roughness]
            columns.append((Link.ROUGHNESS, values))
        if not all(one.built):
            columns.append((Link.INITIAL_STATUS, [float(built) for built in one.built]))
        return columns

    def _own_value(self, link: int, what: Link) -> float:
        network = self.network
        return {
            Link.DIAMETER: _as_in_a_file(network.diameters[link] / network.mm_per_unit),
            Link.ROUGHNESS: _as_in_a_file(network.roughness[link] / network.roughness_unit),
            Link.MINOR_LOSS: float(network.minor_losses[link]),
            Link.INITIAL_STATUS: float(not network.closed[link]),
        }[what]


def _duplicate_ids(network: Network, decisions: Sequence[Decision]) -> dict[str, str]:
    """An unused id for the duplicate of each pipe that may get one."""
    wanted = [pipe for one in decisions if "duplicate" in one.actions for pipe in one.pipes]
    if not wanted:
        return {}
    plain = set(network.pipe_ids(np.flatnonzero(can_be_doubled(network))))
    taken, spare, twins = set(network.link_ids), (f"dup_{n}" for n in count(1)), {}
    for pipe in (pipe for pipe in wanted if pipe in plain):
        twin = f"{pipe}_dup"
        while twin in taken or len(twin.encode()) > _LONGEST_ID:
            twin = next(spare)
        taken.add(twin)
        twins[pipe] = twin
    return twins


def _note(outcomes: _Outcomes, pipe: tuple[float, float], built: bool, work: str) -> None:
    outcomes.diameters.append(pipe[0])
    outcomes.roughness.append(pipe[1])
    outcomes.built.append(built)
    outcomes.work.append(work)


def _as_in_a_file(value: float) -> float:
    """Near a closed pump, EPANET's answer can turn on the last bit, and an export must agree."""
    return float(f"{value:.12g}")


def _padded(rows: Sequence[Sequence[float]], width: int) -> Floats:
    return np.array([[*row, *[0] * (width - len(row))] for row in rows], float).reshape(-1, width)


def _picked(table: Floats | Bools, chosen: Ints) -> Floats:
    """For each design, one entry from each row of the table."""
    return table.take(chosen + table.shape[1] * np.arange(len(table)))
