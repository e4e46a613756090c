"""A network as a map, with pipes by diameter and junctions by pressure."""

from contextlib import suppress

import numpy as np

from eadmm_problems.builtin.water.network import Network
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.views import Layer, Panel


class Map:
    """Draws designs beside the file's own, on the same scales."""

    def __init__(self, network: Network, sized: Ints, widest: float) -> None:
        self._network, self._sized = network, sized
        self._widest = max(widest, float(network.diameters.max()))
        self._places = _places(network)
        self._own = network.solve(sized, network.diameters[None, sized])

    def panels(self, design: Floats) -> list[Panel]:
        """The design, and the file's own if that solves."""
        states = {"This design": self._network.solve(self._sized, design[None])}
        states["The file's own design"] = self._own
        solved = {title: state for title, state in states.items() if not state.reasons[0]}
        pressures = {t: (s.heads[0] - self._network.elevations) for t, s in solved.items()}
        top = max((p[self._network.junctions].max() for p in pressures.values()), default=0)
        return [
            self._panel(title, state.diameters[0], pressures[title], max(1.0, float(top)))
            for title, state in solved.items()
        ]

    def _panel(self, title: str, diameters: Floats, pressures: Floats, top: float) -> Panel:
        network, (x, y) = self._network, self._places.T
        names, junctions, pipes = np.array(network.node_ids), network.junctions, network.pipes
        ends, others = network.ends[pipes].ravel(), np.delete(network.ends, pipes, axis=0).ravel()
        layers = [
            Layer(
                "segments",
                "diameter (mm)",
                x[ends].tolist(),
                y[ends].tolist(),
                diameters[pipes].round(1).tolist(),
                [f"pipe {pipe}" for pipe in network.pipe_ids(pipes)],
                (0, self._widest),
            ),
            Layer("segments", "pump or valve", x[others].tolist(), y[others].tolist()),
            Layer(
                "points",
                "pressure (m)",
                x[junctions].tolist(),
                y[junctions].tolist(),
                pressures[junctions].round(1).tolist(),
                [f"junction {name}" for name in names[junctions]],
                (0, round(top, 1)),
            ),
            Layer(
                "points",
                "reservoir or tank",
                x[~junctions].tolist(),
                y[~junctions].tolist(),
                labels=names[~junctions].tolist(),
            ),
        ]
        lowest = pressures[junctions].min()
        return Panel(f"{title}: lowest pressure {lowest:.1f} m", [la for la in layers if la.x])


def _places(network: Network) -> Floats:
    """The file's coordinates. A node without any is put among its neighbours, or on a circle."""
    index = {node: i for i, node in enumerate(network.node_ids)}
    places = np.full((len(index), 2), np.nan)
    for _, section, words in network.inp.records():
        if section == "COORDINATES":
            with suppress(KeyError, IndexError, ValueError):
                places[index[words[0]]] = float(words[1]), float(words[2])
    missing = ~np.isfinite(places).all(axis=1)
    if missing.all():
        angles = np.linspace(0, 2 * np.pi, len(index), endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)]).round(4)
    places[missing] = places[~missing].mean(axis=0)
    ends = np.vstack([network.ends, network.ends[:, ::-1]])
    for _ in range(50 * missing.any()):
        sums = np.column_stack([np.bincount(ends[:, 0], column[ends[:, 1]]) for column in places.T])
        places[missing] = (sums / np.maximum(1, np.bincount(ends[:, 0]))[:, None])[missing]
    places -= places.min(axis=0)
    return (places / (places.max() or 1.0)).round(4)
