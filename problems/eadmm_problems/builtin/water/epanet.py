"""One open project of the EPANET 2.2 toolkit that WNTR ships.

The library is called directly: WNTR's Python wrapper takes two seconds to import in every worker,
and costs more per call than the solve itself once each pipe and node needs a call.
"""

import ctypes
import platform
import re
import tempfile
import weakref
from collections.abc import Callable, Sequence
from ctypes import byref, c_double, c_int, c_long, c_void_p
from enum import IntEnum
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from eadmm_problems.builtin.water.data import package_file
from eadmm_problems.builtin.water.inp import InpFile
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import EadmmError, InputError, SimulationError

_LIBRARIES = {
    ("Linux", "x86_64"): "linux-x64/libepanet22.so",
    ("Darwin", "x86_64"): "darwin-x64/libepanet22.dylib",
    ("Darwin", "arm64"): "darwin-arm/libepanet2.dylib",
    ("Windows", "AMD64"): "windows-x64/epanet22.dll",
}
_FIRST_ERROR = 100  # Lower return codes are warnings.
_OUT_OF_MEMORY = 101
_FILE_ERRORS = range(301, 310)
_FRESH_FLOWS = 10  # For EN_initH: start from default flows, and save nothing.
_RELATIVE_ERROR = 1
_ACCURACY = 1


class Node(IntEnum):
    """Properties of a node."""

    ELEVATION = 0
    EMITTER = 3
    DEMAND = 9
    HEAD = 10


class Link(IntEnum):
    """Properties of a link."""

    DIAMETER = 0
    LENGTH = 1
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    FLOW = 8


@cache
def _library() -> ctypes.PyDLL:
    system = platform.system(), platform.machine()
    if system not in _LIBRARIES:
        raise EadmmError(
            f"water problems cannot run on {' '.join(system)}: "
            "they need Linux or Windows on x86-64, or macOS, for which WNTR ships EPANET"
        )
    # PyDLL keeps the interpreter lock, which is quicker for hundreds of tiny calls.
    return ctypes.PyDLL(str(package_file("wntr", f"epanet/libepanet/{_LIBRARIES[system]}")))


class Project:
    """A network held in memory. Indices start at 0, and values are in the file's own units."""

    def __init__(self, inp: InpFile) -> None:
        self._lib = _library()
        self._handle = c_void_p()
        self._check(self._lib.EN_createproject(byref(self._handle)))
        weakref.finalize(self, self._lib.EN_deleteproject, self._handle)
        with tempfile.TemporaryDirectory(prefix="eadmm-") as folder:
            network, report = Path(folder, "network.inp"), Path(folder, "report.txt")
            network.write_text(inp.text, encoding="utf-8")
            code = self._lib.EN_open(self._handle, bytes(network), bytes(report), b"")
            if code < _FIRST_ERROR:
                code = self._lib.EN_openH(self._handle)
            if code >= _FIRST_ERROR:
                self._lib.EN_close(self._handle)  # Flushes the report.
                raise _refusal(inp, report, self._message(code))
        # Left on, either would add to the (now nameless) report at every solve.
        self._call("setstatusreport", 0)
        self._call("setreport", b"MESSAGES NO")
        self._accuracy = self.real("getoption", _ACCURACY)

    def whole(self, function: str, *arguments: int) -> int:
        """Call a toolkit function whose last argument receives an integer."""
        value = c_int()
        self._call(function, *arguments, byref(value))
        return value.value

    def real(self, function: str, *arguments: int) -> float:
        """Call a toolkit function whose last argument receives a real number."""
        value = c_double()
        self._call(function, *arguments, byref(value))
        return value.value

    def seconds(self, parameter: int) -> int:
        """A time parameter."""
        value = c_long()
        self._call("gettimeparam", parameter, byref(value))
        return value.value

    def name(self, kind: str, index: int) -> str:
        """The id of a "node" or "link"."""
        text = ctypes.create_string_buffer(64)
        self._call(f"get{kind}id", index + 1, text)
        return text.value.decode(errors="replace")

    def ends(self, link: int) -> tuple[int, int]:
        """The start and end node of a link."""
        start, end = c_int(), c_int()
        self._call("getlinknodes", link + 1, byref(start), byref(end))
        return start.value - 1, end.value - 1

    def reader(self, what: Node | Link, indices: Sequence[int]) -> Callable[[], Floats]:
        """A function that fetches a property of many items into one array, which it reuses."""
        get = self._lib.EN_getnodevalue if isinstance(what, Node) else self._lib.EN_getlinkvalue
        buffer = (c_double * len(indices))()
        values = np.ctypeslib.as_array(buffer)
        targets = [byref(buffer, i * values.itemsize) for i in range(len(indices))]
        numbers = [int(index) + 1 for index in indices]
        handle, code = self._handle, int(what)

        def read() -> Floats:
            self._check(max(map(get, repeat(handle), numbers, repeat(code), targets), default=0))
            return values

        return read

    def set_links(self, what: Link, numbers: Sequence[int], values: Sequence[c_double]) -> None:
        """Set a property of many links, given by the toolkit's own numbers, which start at 1."""
        codes = map(
            self._lib.EN_setlinkvalue, repeat(self._handle), numbers, repeat(int(what)), values
        )
        self._check(max(codes, default=0))

    def solve(self, at: int) -> None:
        """Simulate from a fresh start up to `at` seconds, which must be a time step."""
        clock, step = c_long(), c_long()
        self._check(self._lib.EN_initH(self._handle, _FRESH_FLOWS))
        while True:
            warning = self._check(self._lib.EN_runH(self._handle, byref(clock)))
            # A later warning hides an earlier one, so convergence is read from the statistics.
            if warning and not self.real("getstatistic", _RELATIVE_ERROR) <= self._accuracy:
                raise SimulationError("EPANET did not converge")
            if clock.value == at:
                return
            self._call("nextH", byref(step))
            if step.value == 0 or clock.value > at:
                raise SimulationError(f"EPANET did not reach {at} s")

    def _call(self, function: str, *arguments: Any) -> None:
        self._check(getattr(self._lib, f"EN_{function}")(self._handle, *arguments))

    def _check(self, code: int) -> int:
        if code < _FIRST_ERROR:
            return code
        if code == _OUT_OF_MEMORY:
            raise MemoryError(self._message(code))
        raise (OSError if code in _FILE_ERRORS else SimulationError)(self._message(code))

    def _message(self, code: int) -> str:
        text = ctypes.create_string_buffer(256)
        self._lib.EN_geterror(code, text, 255)
        return f"EPANET {text.value.decode(errors='replace')}"


def _refusal(inp: InpFile, report: Path, fallback: str) -> InputError:
    """Turn the first error in EPANET's report into one with a file, a line and a cause."""
    text = report.read_text(errors="replace") if report.exists() else ""
    found = re.search(r"Error \d+: +(?:Error \d+: +)?(.*?):? *\n(.*)", text)
    if found is None:
        return InputError(f"{inp.path}: {fallback}")
    cause, quoted = " ".join(found[1].split()), found[2].partition(";")[0].split()
    named = re.search(r"\[(\w+)\] section", cause)
    numbers = [
        index + 1
        for index, section, words in inp.records()
        if (words == quoted and (named is None or section.startswith(named[1])))
        or (cause == f"unconnected node {words[0]}" and section == "JUNCTIONS")
    ] or [i + 1 for i, line in enumerate(inp.lines) if quoted and line.split() == quoted]
    if quoted and quoted[0].startswith("["):
        cause = f"unknown section {quoted[0]}"
    if not numbers:
        return InputError(f"{inp.path}: {cause}")
    return InputError(f"{inp.path}, line {numbers[-1 if 'duplicate' in cause else 0]}: {cause}")
