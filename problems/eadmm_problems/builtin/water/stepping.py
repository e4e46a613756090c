"""The loop that takes EPANET through many designs, one hydraulic step after another.

A design needs hundreds of toolkit calls, and from Python those cost more than the solve. So
`step_through` is compiled, once enough work has been done to repay loading Numba. It does no
arithmetic of its own, so the results are the same either way.
"""

from collections.abc import Callable
from ctypes import PYFUNCTYPE, c_double, c_int, c_ssize_t
from functools import cache
from typing import Any, NamedTuple

from eadmm_problems.builtin.water.epanet import FIRST_ERROR, library
from eadmm_problems.core.arrays import Floats, Ints

UNBALANCED = -1  # A fault that is none of EPANET's error codes.
THROUGHOUT = -1  # For `until`: record every step.
_FRESH_FLOWS = 10  # For EN_initH: start from default flows, and save nothing.
_ITERATIONS, _RELATIVE_ERROR = 0, 1
_TIMER = 2
_FUNCTIONS = {
    "setlinkvalue": (c_int, c_int, c_double),
    "setcontrol": (c_int, c_int, c_int, c_double, c_int, c_double),
    "getnodevalue": (c_int, c_int, c_ssize_t),
    "getlinkvalue": (c_int, c_int, c_ssize_t),
    "getstatistic": (c_int, c_ssize_t),
    "closeH": (),
    "openH": (),
    "initH": (c_int,),
    "runH": (c_ssize_t,),
    "nextH": (c_ssize_t,),
}


class Plan(NamedTuple):
    """What to set and to read, in the toolkit's own numbers, which start at 1."""

    project: int
    links: Ints  # A link and a property for each of a design's first settings.
    controls: Ints  # A timer control, its link and its second for each of the others.
    node_reads: Ints  # A node and a property for each of a state's first values.
    link_reads: Ints  # A link and a property for each of the others.
    until: int  # Record only the step in force at this second, unless it is THROUGHOUT.
    accuracy: float
    trials: float  # More iterations than this mean that the solver gave up.
    reopen: bool  # Leakage starts from the last solution, unless the solver is opened again.


class Tape(NamedTuple):
    """Where the loop writes. The toolkit is given the addresses."""

    states: Floats
    steps: Ints  # For each state: its design, its second, its length, and the second before it.
    faults: Ints  # For each design: 0, an error code or UNBALANCED.
    cursor: Ints  # The design, whether it has begun, and the last second that was recorded.
    clock: Any
    statistic: Floats
    states_at: int
    clock_at: int
    statistic_at: int


@cache
def toolkit(version: str) -> tuple[Any, ...]:
    """The functions that `step_through` takes."""
    return tuple(
        PYFUNCTYPE(c_int, c_ssize_t, *arguments)((f"EN_{name}", library(version)))
        for name, arguments in _FUNCTIONS.items()
    )


def step_through(functions: tuple[Any, ...], plan: Plan, settings: Floats, tape: Tape) -> int:
    """Simulate until the tape is full or the designs run out. Returns the states written."""
    set_link, set_control, get_node, get_link, statistic, close, open_, init, run, next_ = functions
    project, links, controls = plan.project, plan.links, plan.controls
    node_reads, link_reads, size = plan.node_reads, plan.link_reads, tape.states.itemsize
    design, begun, before = tape.cursor[0], tape.cursor[1], tape.cursor[2]
    row = 0
    while design < len(settings) and row < len(tape.states):
        code, length = 0, 0
        if not begun:
            for k in range(len(links)):
                code = max(code, set_link(project, links[k, 0], links[k, 1], settings[design, k]))
            for k in range(len(controls)):
                number, link, second = controls[k, 0], controls[k, 1], controls[k, 2]
                speed = settings[design, len(links) + k]
                code = max(code, set_control(project, number, _TIMER, link, speed, 0, 1.0 * second))
            if plan.reopen:
                code = max(code, close(project), open_(project))
            code, begun, before = max(code, init(project, _FRESH_FLOWS)), 1, -1
        if code < FIRST_ERROR:
            code = run(project, tape.clock_at)
        if code < FIRST_ERROR:
            # A later warning hides an earlier one, so convergence is read from the statistics.
            statistic(project, _RELATIVE_ERROR, tape.statistic_at)
            balanced = code == 0 or tape.statistic[0] <= plan.accuracy
            statistic(project, _ITERATIONS, tape.statistic_at)
            code = 0 if balanced and tape.statistic[0] <= plan.trials else UNBALANCED
        now = tape.clock[0]
        if code == 0:
            address = tape.states_at + row * tape.states.strides[0]
            for k in range(len(node_reads)):
                get_node(project, node_reads[k, 0], node_reads[k, 1], address)
                address += size
            for k in range(len(link_reads)):
                get_link(project, link_reads[k, 0], link_reads[k, 1], address)
                address += size
            if now != plan.until:
                code = next_(project, tape.clock_at)
                code, length = code if code >= FIRST_ERROR else 0, tape.clock[0]
        last = code != 0 or length == 0 or (plan.until != THROUGHOUT and now + length > plan.until)
        if code == 0 and (last or plan.until == THROUGHOUT):
            tape.steps[row] = design, now, length, before
            row, before = row + 1, now
        if last:
            tape.faults[design] = code
            design, begun = design + 1, 0
    tape.cursor[0], tape.cursor[1], tape.cursor[2] = design, begun, before
    return row


@cache
def compiled_loop() -> Callable[[tuple[Any, ...], Plan, Floats, Tape], int]:
    """`step_through` as machine code."""
    from eadmm_problems.system.compiled import compiled

    return compiled(step_through)
