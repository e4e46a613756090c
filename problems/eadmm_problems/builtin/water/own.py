"""`water`: an engineer's own network and catalogue."""

import hashlib
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from eadmm_problems.builtin.water.catalogue import read_catalogue
from eadmm_problems.builtin.water.inp import InpFile, read_inp
from eadmm_problems.builtin.water.limits import (
    CaseStudyLimits,
    Limits,
    benchmark_checks,
    case_study_checks,
)
from eadmm_problems.builtin.water.network import Network
from eadmm_problems.builtin.water.sizing import PipeSizing
from eadmm_problems.core.arrays import Ints
from eadmm_problems.core.errors import InputError, unknown
from eadmm_problems.core.options import InputFile

_DRAWING = ("TITLE", "COORDINATES", "VERTICES", "LABELS", "BACKDROP", "TAGS")


class OwnOptions(CaseStudyLimits):
    """The files, what to size, and the thresholds."""

    network: InputFile = Field(description="an EPANET input file")
    catalogue: InputFile = Field(description="a table of diameter (mm) and cost (per metre)")
    pipes: tuple[str, ...] | None = Field(None, description="ids of the pipes to size; default all")
    time: float = Field(0.0, ge=0, le=1e5, description="when to judge the network, in hours")
    pressure_at: Literal["all", "demand"] = Field("all", description="which junctions need it")
    constraints: Literal["benchmark", "case-study"] = Field(
        "benchmark", description="pressure and velocity, or backflow and blockage"
    )

    @field_validator("pipes", mode="before")
    @classmethod
    def _as_ids(cls, given: Any) -> Any:
        if isinstance(given, str | int):
            return str(given).replace(",", " ").split()
        return [str(pipe) for pipe in given] if isinstance(given, list | tuple) else given


def options_for(name: str) -> type[OwnOptions]:
    """The problem's options."""
    return OwnOptions


def build(name: str, options: OwnOptions) -> PipeSizing:
    """Read and check the files."""
    catalogue = read_catalogue(options.catalogue)
    network = Network(read_inp(options.network), options.time)
    sized = _sized_pipes(network, options.pipes)
    watched = network.junctions if options.pressure_at == "all" else network.consumers()
    recorded = options.model_dump(mode="json")
    if options.constraints == "case-study":
        checks = case_study_checks(network, options, watched)
    else:
        checks = benchmark_checks(network, options, watched, {})
        for key in CaseStudyLimits.model_fields.keys() - Limits.model_fields.keys():
            if recorded.pop(key) != CaseStudyLimits.model_fields[key].default:
                raise InputError(f"{name}: option {key} needs constraints=case-study")
    if not network.has_demand():
        raise InputError(
            f"{options.network}: nothing draws water at {options.time:g} h, so resilience is "
            "undefined; add demands, or choose another time"
        )
    # The files count by their content, so a copy of them on a server is the same problem.
    recorded |= {"network": _digest(_hydraulics(network.inp)), "catalogue": _digest(catalogue)}
    return PipeSizing(
        name,
        network,
        catalogue,
        checks,
        sized=sized,
        min_pressure=options.min_pressure,
        description=f"Size {len(sized)} of the {len(network.pipes)} pipes of "
        f"{options.network.name} for least cost and greatest resilience at {options.time:g} h.",
        options=recorded,
    )


def _sized_pipes(network: Network, wanted: tuple[str, ...] | None) -> Ints:
    if wanted is None:
        return network.pipes
    if not wanted:
        raise InputError("option pipes names no pipe")
    links = dict(zip(network.pipe_ids(network.pipes), network.pipes.tolist(), strict=True))
    for pipe in wanted:
        if pipe not in links:
            cause = "a pump or valve, not a pipe" if pipe in network.link_ids else None
            text = f"{pipe!r} is {cause}" if cause else unknown("pipe", pipe, links)
            raise InputError(f"{network.inp.path}: {text}")
    return np.unique([links[pipe] for pipe in wanted])


def _hydraulics(inp: InpFile) -> list[str]:
    rows = ([section, *words] for _, section, words in inp.records() if section not in _DRAWING)
    return [" ".join(row).upper() for row in rows]


def _digest(content: object) -> str:
    return "sha256:" + hashlib.sha256(repr(content).encode()).hexdigest()[:16]
