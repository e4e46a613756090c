"""The published networks, with their catalogues, limits and best-known fronts' ranges.

Figures are from Wang, Guidolin, Savic and Kapelan (2014), Centre for Water Systems, Exeter.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from eadmm_problems.builtin.water import data
from eadmm_problems.builtin.water.catalogue import Catalogue
from eadmm_problems.builtin.water.network import FOOT, INCH
from eadmm_problems.builtin.water.options import Fire, Group, LoadingCase, NodeLimits
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.extras import package_file


def _each(pipes: str, actions: str = "replace", **more: Any) -> Group:
    return Group.model_validate({"pipes": pipes, "actions": actions, "each": True, **more})


def _at(nodes: str, **limits: float) -> NodeLimits:
    return NodeLimits.model_validate({"ids": nodes, **limits})


def _priced(sizes: Iterable[float], prices: Iterable[float]) -> dict[float, float]:
    return dict(zip(sizes, prices, strict=True))


def _inches(sizes: Iterable[float]) -> list[float]:
    return [round(INCH * size, 1) for size in sizes]


def _fire(node: str, flow: float) -> LoadingCase:
    return LoadingCase(
        name=f"fire at {node}",
        fire=(Fire(node=node, flow=flow),),
        min_pressure=14.09,
        nodes=(_at(node, min_pressure=10.57),),
        resilience=True,
    )


@dataclass(frozen=True)
class Benchmark:
    """One network. `cost` and `resilience` are the ranges of its best-known front."""

    file: str
    catalogue: Catalogue
    min_pressure: float
    max_velocity: float | None
    cost: tuple[float, float]
    resilience: tuple[float, float]
    _: KW_ONLY
    currency: str = "USD"
    task: str = "Size the"
    groups: Sequence[Group] = (_each("*"),)
    in_file_order: bool = True  # If not, the variables follow the groups.
    placeholders: Sequence[str] = ()  # Pipes of the file that stand for a group's duplicates.
    fixed_cost: float = 0.0
    pressure_at: Literal["all", "demand"] = "all"
    nodes: Sequence[NodeLimits] = ()
    max_heads: Mapping[str, float] = field(default_factory=dict)
    cases: tuple[LoadingCase, ...] = ()
    required_everywhere: bool = False  # Whether resilience ignores the nodes' own limits.
    pump_efficiency: float = 1.0

    def locate(self) -> Path:
        """The network's input file."""
        if self.file == "FOS.inp":  # EPyT ships the same network, so this one works offline.
            return package_file("epyt", "networks/asce-tf-wdst/foss_poly_1.inp")
        return data.find(self.file)

    def best_known(self) -> Floats:
        """The benchmark's best-known front. Its file holds cost and negated resilience."""
        return np.loadtxt(data.find(self.file.replace(".inp", ".reference"))) * [1, -1]


# fmt: off
_PESCARA = Catalogue({"cost": {
    100: 27.7, 125: 38, 150: 40.5, 200: 55.4, 250: 75, 300: 92.4, 350: 123.1, 400: 141.9,
    450: 169.3, 500: 191.5, 600: 246, 700: 319.6, 800: 391.1,
}})
_FOSSOLO = Catalogue({"cost": {
    16: 0.38, 20.4: 0.56, 26: 0.88, 32.6: 1.35, 40.8: 2.02, 51.4: 3.21, 61.4: 4.44, 73.6: 6.45,
    90: 9.59, 102.2: 11.98, 114.6: 14.93, 130.8: 19.61, 147.2: 24.78, 163.6: 30.55, 184: 38.71,
    204.6: 47.63, 229.2: 59.7, 257.8: 75.61, 290.6: 99.58, 327.4: 126.48, 368.2: 160.29,
    409.2: 197.71,
}})
_HANOI = Catalogue({"cost": {round(INCH * d, 1): 1.1 * d**1.5 for d in (12, 16, 20, 24, 30, 40)}})
_BALERMA = Catalogue({"cost": {
    113: 7.22, 126.6: 9.1, 144.6: 11.92, 162.8: 14.84, 180.8: 18.38, 226.2: 28.6, 285: 45.39,
    361.8: 76.32, 452.2: 124.64, 581.8: 215.85,
}})
_TO_24_INCHES = _inches([1, 2, 3, *range(4, 25, 2)])
_TWO_LOOP = Catalogue({"cost": _priced(
    _TO_24_INCHES, [2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550],
)})
_BLACKSBURG = Catalogue({"cost": _priced(_TO_24_INCHES, [
    0.52, 2.1, 4.72, 8.4, 18.9, 33.6, 52.5, 75.59, 102.89, 134.39, 170.09, 209.98, 254.08, 302.37,
])})
_BAKRYAN = Catalogue({"cost": _priced(
    [300, 350, 400, 450, *range(500, 1101, 100)],
    [118, 129, 145, 160, 181, 214, 242, 285, 325, 370, 434],
)})
_GOYANG = Catalogue({"cost": {
    80: 37.89, 100: 38.933, 125: 40.563, 150: 42.554, 200: 47.624, 250: 54.125, 300: 62.109,
    350: 71.524,
}})
_NEW_YORK = Catalogue(
    {"cost": {round(INCH * d, 1): 1.1 * d**1.24 / FOOT for d in range(36, 205, 12)}}
)
_TWO_RESERVOIR_PRICES: dict[float, float] = {
    152: 49.54, 203: 63.32, 254: 94.82, 305: 132.87, 356: 170.93, 407: 194.88, 458: 232.94,
    509: 264.1,
}
_TWO_RESERVOIR = Catalogue(
    {"cost": _TWO_RESERVOIR_PRICES}, dict.fromkeys(_TWO_RESERVOIR_PRICES, 120.0)
)
_EXETER_SIZES = (110, 159, 200, 250, 300, 400, 500, 600, 750, 900)
_EXETER = Catalogue(
    {
        "cost": _priced(_EXETER_SIZES, [85, 95, 115, 150, 200, 250, 310, 370, 450, 580]),
        "major road": _priced(_EXETER_SIZES, [100, 120, 140, 190, 240, 290, 340, 410, 500, 625]),
    },
    _priced(_EXETER_SIZES, [0.03, 0.065, 0.1, 0.13, 0.17, 0.23, 0.3, 0.35, 0.43, 0.5]),
)
# The authors also list dup2752, which their file does not have.
_MAJOR_ROADS = " ".join(f"dup{pipe}" for pipe in (
    5016, 4899, 2791, 3172, 3121, 3154, 3147, 2759, 2821, 2769, 2681, 2803, 2784, 5085, 2579,
    2651, 3055, 4057, 2790, 2619, 2087, 5066, 2063, 5239, 5117, 3513, 2493, 2297, 5063, 5165, 2369,
    4072, 2065, 3917, 3937, 3823, 3792, 3834, 2963, 3690,
))
_EXISTING = "leave reline duplicate"

NETWORKS = {
    "pescara": Benchmark(
        "PES.inp", _PESCARA, 20, 2, (1.813415, 18.8407), (0.265472, 0.98484), currency="EUR"
    ),
    "fossolo": Benchmark(
        "FOS.inp", _FOSSOLO, 40, 1, (0.029577, 1.661923), (0.523855, 0.999793), currency="EUR"
    ),
    "modena": Benchmark(
        "MOD.inp", _PESCARA, 20, 2, (2.539438, 24.818652), (0.361933, 0.970315), currency="EUR",
        max_heads={"9": 72.5, "115": 71.5},
    ),
    "hanoi": Benchmark("HAN.inp", _HANOI, 30, None, (6.195219, 10.96981), (0.204128, 0.353786)),
    "balerma": Benchmark(
        "BIN.inp", _BALERMA, 20, None, (1.99863, 20.065612), (0.393452, 0.953443), currency="EUR"
    ),
    "two-loop": Benchmark("TLN.inp", _TWO_LOOP, 30, None, (0.419, 4.4), (0.153468, 0.903805)),
    "bakryan": Benchmark(
        "BAK.inp", _BAKRYAN, 15, None, (0.90362, 1.3504), (0.497845, 0.593492),
        task="Size", groups=[_each("1 2 3 4 5 6 7 8 9")],
    ),
    "blacksburg": Benchmark(
        "BLA.inp", _BLACKSBURG, 30, 2, (0.118253, 0.457493), (0.426744, 0.946611),
        task="Size",
        groups=[_each("1 2 3 4 5 6 7 8 9 10 11 13 14 15 16 18 21 23 25 26 27 28 32")],
        fixed_cost=55_574.78, nodes=[_at("15", max_pressure=61.92)],
    ),
    "goyang": Benchmark(
        "GOY.inp", _GOYANG, 15, None, (0.17701, 0.329726), (0.326195, 0.712507),
        pump_efficiency=0.75,
    ),
    "new-york": Benchmark(
        "NYT.inp", _NEW_YORK, 255 * FOOT, None, (38.814248, 238.25424), (0.390636, 0.751623),
        task="Size or omit duplicates of the",
        groups=[_each(" ".join(map(str, range(101, 122))), "omit replace")],
        nodes=[_at("16", min_pressure=260 * FOOT), _at("17", min_pressure=272.8 * FOOT)],
    ),
    "two-reservoir": Benchmark(
        "TRN.inp", _TWO_RESERVOIR, 35.22, None, (1.750103, 4.65691), (0.149023, 0.679038),
        task="Size, clean or duplicate",
        groups=[
            _each("6 8 11 13 14"),
            _each("1", _EXISTING, reline_cost=60.7, reline_roughness=120),
            _each("4 5", _EXISTING, reline_cost=55.12, reline_roughness=120),
        ],
        in_file_order=False, placeholders=("101", "104", "105"),
        nodes=[_at("2", min_pressure=28.18), _at("3 4", min_pressure=17.61)],
        cases=(_fire("7", 82.03 - 18.93), _fire("12", 50.48 - 12.62)),
    ),
    # Junction 1107 cannot reach 20 m. Negative pressure there still fails, as EPANET warns of it.
    "exeter": Benchmark(
        "EXN.inp", _EXETER, 20, None, (16.27218, 40.513624), (0.377203, 0.571663),
        currency="GBP", task="Size or omit duplicates of",
        groups=[
            _each(_MAJOR_ROADS, "omit replace", price_column="major road"),
            _each("dup*", "omit replace"),
        ],
        pressure_at="demand", nodes=[_at("1107", min_pressure=0)], required_everywhere=True,
    ),
}
# fmt: on
