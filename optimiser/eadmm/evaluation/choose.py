"""Picking the evaluator that suits a problem."""

from eadmm.evaluation.base import Evaluator, Remote
from eadmm.evaluation.dispatch import Dispatcher
from eadmm.evaluation.inline import Inline
from eadmm.evaluation.processes import Processes
from eadmm_problems.core.options import check_timeout
from eadmm_problems.core.problem import Problem


def evaluator_for(
    problem: Problem, workers: int | None, timeout: float | None, *, threaded: bool = False
) -> Evaluator:
    """A remote problem's own evaluator; processes if workers or a time-out are set; else inline."""
    problem.check_runnable()
    timeout = check_timeout(timeout) or problem.spec.timeout
    if isinstance(problem, Remote):
        return problem.evaluator(timeout)
    if workers is None and timeout is None:
        return Dispatcher(problem.spec, Inline(problem, threaded=threaded))
    return Dispatcher(
        problem.spec, Processes([problem], 1 if workers is None else workers), timeout
    )
