"""Algorithms by id. A module is imported only when its algorithm is used."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from pydantic import create_model

from eadmm.algorithms.base import Algorithm, CommonOptions, Task
from eadmm_problems.core.errors import unknown
from eadmm_problems.core.options import Options, parse_options

BACKBONES = {
    "nsga2": "backbones.nsga2:Nsga2",
    "ibea": "backbones.ibea:Ibea",
    "moead": "backbones.moead:Moead",
}

# Each id maps to an algorithm's class, followed by any classes that it takes as plug-ins.
ALGORITHMS: dict[str, tuple[str, ...]] = {
    "eadmm": ("guided.method:Guided",),
    **{f"eadmm-{name}": ("published.eadmm:Eadmm", path) for name, path in BACKBONES.items()},
    **{name: ("published.module_one:ModuleOne", path) for name, path in BACKBONES.items()},
    "ctaea": ("baselines.ctaea:Ctaea",),
    "pps": ("baselines.pps:Pps",),
    "moead-dae": ("baselines.moead_dae:MoeadDae",),
    "top": ("baselines.top:Top",),
    "cmocso": ("baselines.cmocso:Cmocso",),
    "ccmo": ("baselines.ccmo:Ccmo",),
    "drmcmo": ("baselines.drmcmo:Drmcmo",),
    "random": ("baselines.random_search:RandomSearch",),
}


@dataclass(frozen=True)
class Recipe:
    """How to build one algorithm."""

    name: str
    algorithm: Any
    plug_ins: tuple[Any, ...]
    options_type: type[Options]

    @property
    def supports_steady(self) -> bool:
        """Whether it can propose while earlier designs are in flight."""
        return bool(self.algorithm.supports_steady)

    def parse(self, options: Mapping[str, Any]) -> Options:
        """Check options, and fill in the defaults."""
        return parse_options(self.options_type, options, self.name)

    def build(self, task: Task, options: Mapping[str, Any]) -> Algorithm:
        """A fresh instance."""
        built: Algorithm = self.algorithm(task, self.parse(options), *self.plug_ins)
        return built


_variants: dict[str, Recipe] = {}


def variant(name: str, *plug_ins: Any) -> str:
    """An id, for this process only, of an algorithm with other plug-ins, such as `Parameters`."""
    label = f"{name}-variant-{len(_variants)}"
    _variants[label] = replace(recipe(name), plug_ins=plug_ins)
    return label


@cache
def recipe(name: str) -> Recipe:
    """Look an algorithm up."""
    if name in _variants:
        return _variants[name]
    if name not in ALGORITHMS:
        raise unknown("algorithm", name, ALGORITHMS)
    classes = []
    for path in ALGORITHMS[name]:
        module, _, attribute = path.partition(":")
        classes.append(getattr(importlib.import_module(f"eadmm.algorithms.{module}"), attribute))
    bases = (*(c.options_type for c in classes if c.options_type is not Options), CommonOptions)
    return Recipe(name, classes[0], tuple(classes[1:]), create_model("Options", __base__=bases))
