"""The front doors: gRPC services, their clients and the command line."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eadmm_service.evaluator.remote import connect

__all__ = ["connect"]


def __getattr__(name: str) -> Any:
    # On first use, so that `eadmm --help` does not wait for gRPC and NumPy.
    if name == "connect":
        from eadmm_service.evaluator.remote import connect

        return connect
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
