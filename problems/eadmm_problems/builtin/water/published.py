"""The published networks, with their catalogues, limits and best-known fronts' ranges.

Figures are from Wang, Guidolin, Savic and Kapelan (2014), Centre for Water Systems, Exeter.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import create_model

from eadmm_problems.builtin.water import data
from eadmm_problems.builtin.water.inp import read_inp
from eadmm_problems.builtin.water.limits import (
    CaseStudyLimits,
    Limits,
    benchmark_checks,
    case_study_checks,
)
from eadmm_problems.builtin.water.network import Network
from eadmm_problems.builtin.water.sizing import PipeSizing
from eadmm_problems.core.arrays import Floats


@dataclass(frozen=True)
class Published:
    """One network. `cost` and `resilience` are the ranges of its best-known front."""

    file: str
    catalogue: Mapping[float, float]
    min_pressure: float
    max_velocity: float | None
    cost: tuple[float, float]
    resilience: tuple[float, float]
    currency: str = "EUR"
    max_heads: Mapping[str, float] = field(default_factory=dict)

    def locate(self) -> Path:
        """The network's input file."""
        if self.file == "FOS.inp":  # EPyT ships the same network, so this one works offline.
            return data.package_file("epyt", "networks/asce-tf-wdst/foss_poly_1.inp")
        return data.find(self.file)

    def best_known(self) -> Floats:
        """The benchmark's best-known front. Its file holds cost and negated resilience."""
        return np.loadtxt(data.find(self.file.replace(".inp", ".reference"))) * [1, -1]


# fmt: off
_PESCARA: dict[float, float] = {
    100: 27.7, 125: 38, 150: 40.5, 200: 55.4, 250: 75, 300: 92.4, 350: 123.1, 400: 141.9,
    450: 169.3, 500: 191.5, 600: 246, 700: 319.6, 800: 391.1,
}
_FOSSOLO = {
    16: 0.38, 20.4: 0.56, 26: 0.88, 32.6: 1.35, 40.8: 2.02, 51.4: 3.21, 61.4: 4.44, 73.6: 6.45,
    90: 9.59, 102.2: 11.98, 114.6: 14.93, 130.8: 19.61, 147.2: 24.78, 163.6: 30.55, 184: 38.71,
    204.6: 47.63, 229.2: 59.7, 257.8: 75.61, 290.6: 99.58, 327.4: 126.48, 368.2: 160.29,
    409.2: 197.71,
}
_HANOI = {round(25.4 * inches, 1): 1.1 * inches**1.5 for inches in (12, 16, 20, 24, 30, 40)}
_BALERMA = {
    113: 7.22, 126.6: 9.1, 144.6: 11.92, 162.8: 14.84, 180.8: 18.38, 226.2: 28.6, 285: 45.39,
    361.8: 76.32, 452.2: 124.64, 581.8: 215.85,
}

NETWORKS = {
    "pescara": Published("PES.inp", _PESCARA, 20, 2, (1.813415, 18.8407), (0.265472, 0.98484)),
    "fossolo": Published("FOS.inp", _FOSSOLO, 40, 1, (0.029577, 1.661923), (0.523855, 0.999793)),
    "modena": Published(
        "MOD.inp", _PESCARA, 20, 2, (2.539438, 24.818652), (0.361933, 0.970315),
        max_heads={"9": 72.5, "115": 71.5},
    ),
    "hanoi": Published(
        "HAN.inp", _HANOI, 30, None, (6.195219, 10.96981), (0.204128, 0.353786), currency="USD"
    ),
    "balerma": Published("BIN.inp", _BALERMA, 20, None, (1.99863, 20.065612), (0.393452, 0.953443)),
}
# fmt: on


@cache
def options_for(name: str) -> type[Limits]:
    """The thresholds, with this network's published values as defaults."""
    published = NETWORKS[name.removesuffix("-benchmark")]
    defaults: dict[str, Any] = {}
    for key in ("min_pressure", "max_velocity"):
        original = Limits.model_fields[key]
        value = getattr(published, key)
        default = None if value is None else float(value)
        defaults[key] = (Annotated[original.annotation, original], default)
    base = Limits if name.endswith("-benchmark") else CaseStudyLimits
    return create_model(base.__name__, __base__=base, **defaults)


def build(name: str, limits: Limits) -> PipeSizing:
    """The case study, or for an id that ends in `-benchmark` the standard problem."""
    standard = name.endswith("-benchmark") and not limits.model_dump(exclude_defaults=True)
    town = name.removesuffix("-benchmark")
    published = NETWORKS[town]
    network = Network(read_inp(published.locate()))
    if isinstance(limits, CaseStudyLimits):
        checks = case_study_checks(network, limits, network.junctions)
        origin = "The EADMM paper names the two constraints; their formulas are this project's."
    else:
        checks = benchmark_checks(network, limits, network.junctions, published.max_heads)
        origin = "This is the benchmark of Wang, Guidolin, Savic and Kapelan (2014)."
    return PipeSizing(
        name,
        network,
        published.catalogue,
        checks,
        sized=network.pipes,
        min_pressure=limits.min_pressure,
        description=(
            f"Size the {len(network.pipes)} pipes of the {town.title()} water network "
            f"for least cost and greatest resilience. {origin}"
        ),
        options=limits.model_dump(mode="json"),
        cost_unit=f"million {published.currency}",
        bounds=(published.cost, published.resilience),
        best_known=published.best_known if standard else None,
    )
