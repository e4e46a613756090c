"""The words in which people and programs say that something passed, or that a run went wrong."""

_YES = {"pass", "passed", "true", "t", "yes", "y", "ok", "1", "1.0", "wahr", "vrai", "verdadero"}
_NO = {"fail", "failed", "false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso"}
_RAN = {
    *("", "0", "true", "ok", "okay", "good", "fine", "normal", "valid", "pass", "passed", "ran"),
    *("success", "successful", "succeeded", "done", "complete", "completed", "finished"),
    *("converged", "solved", "optimal", "evaluated", "feasible", "infeasible"),
}
_BROKE = {
    *("false", "fail", "failed", "failure", "error", "errored", "exception", "fatal", "broken"),
    *("crash", "crashed", "abort", "aborted", "killed", "timeout", "timed out", "diverged"),
    *("not converged", "unconverged", "cancelled", "canceled", "abandoned"),
}


def truth_of(text: str) -> bool | None:
    """True for a pass or a yes, False for a fail or a no, and None for anything else."""
    word = text.strip().strip(".").casefold()  # Fortran writes .TRUE.
    return True if word in _YES else False if word in _NO else None


def has_run(status: str) -> bool | None:
    """Whether a status says that the simulation gave results, or None if it is not clear."""
    words = " ".join(status.casefold().replace("_", " ").replace("-", " ").split())
    words = status.strip() if status.strip().startswith("-") else words
    return True if words in _RAN else False if words in _BROKE else None
