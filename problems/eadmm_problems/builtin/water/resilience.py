"""Network resilience (Prasad and Park 2004)."""

import numpy as np

from eadmm_problems.builtin.water.network import Hydraulics, Network
from eadmm_problems.core.arrays import Floats


class Resilience:
    """The surplus power at the junctions, as a share of the most that there could be.

    Each junction's surplus is weighted by the uniformity of its pipes: their mean diameter over
    their largest. Reservoirs and tanks supply outflow x head, and pumps flow x head gain.
    """

    def __init__(self, network: Network, min_pressure: float) -> None:
        self._network = network
        self._required = (network.elevations + min_pressure)[network.junctions]
        # The pipes of each node form one run of this list, for NumPy's `reduceat`.
        nodes = network.ends[network.pipes].ravel()
        order = np.argsort(nodes, kind="stable")
        self._pipes = np.repeat(network.pipes, 2)[order]
        self._piped, self._starts, self._degrees = np.unique(
            nodes[order], return_index=True, return_counts=True
        )

    def __call__(self, state: Hydraulics) -> Floats:
        """The resilience of each design."""
        network, junctions = self._network, self._network.junctions
        diameters = state.diameters[:, self._pipes]
        mean = np.add.reduceat(diameters, self._starts, axis=1) / self._degrees
        uniformity = np.ones_like(state.heads)
        uniformity[:, self._piped] = mean / np.maximum.reduceat(diameters, self._starts, axis=1)

        demands = state.demands[:, junctions]
        surplus = uniformity[:, junctions] * demands * (state.heads[:, junctions] - self._required)
        suction, delivery = network.ends[network.pumps].T
        gains = state.heads[:, delivery] - state.heads[:, suction]
        supply = row_sums(state.flows[:, network.pumps] * gains)
        supply -= row_sums((state.demands * state.heads)[:, ~junctions])
        with np.errstate(divide="ignore", invalid="ignore"):
            return row_sums(surplus) / (supply - row_sums(demands * self._required))


def row_sums(values: Floats) -> Floats:
    """Sum each row in an order that depends on neither the batch's size nor its memory layout."""
    return np.asarray(np.ascontiguousarray(values).sum(axis=1))
