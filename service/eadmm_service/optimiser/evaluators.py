"""The evaluator servers that the optimiser service's operator configured."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

import grpc

from eadmm.evaluation.base import Evaluator
from eadmm.evaluation.dispatch import Dispatcher
from eadmm_problems.core.errors import EvaluatorError, InputError
from eadmm_problems.core.spec import Spec
from eadmm_service import wire
from eadmm_service.channel import Access
from eadmm_service.evaluator.endpoint import Endpoint
from eadmm_service.evaluator.servers import Servers
from eadmm_service.hosting import RefusalError

_LONGEST_ID = 200


@dataclass(frozen=True)
class Evaluators:
    """A client only ever names a problem, and never an address."""

    addresses: Sequence[str]
    access: Access

    def __post_init__(self) -> None:
        for address in self.addresses:
            self.access.open(address).close()  # Refuses a malformed address now.

    def describe(self, problem_id: str) -> Spec:
        """The problem as the first server that has it describes it."""
        if len(problem_id) > _LONGEST_ID:
            raise InputError(f"a problem's id has at most {_LONGEST_ID} characters")
        specs, errors = self._survey(problem_id)
        for spec in specs.values():
            return spec
        down = any(isinstance(error, EvaluatorError) for error in errors)
        raise RefusalError(
            grpc.StatusCode.UNAVAILABLE if down else grpc.StatusCode.NOT_FOUND,
            "; ".join(map(str, errors)) or "this service was started without --evaluator",
        )

    def for_problem(self, spec: Spec) -> Evaluator:
        """An evaluator over those servers that have exactly this problem now."""
        specs, errors = self._survey(spec.id)
        changes = {address: spec.difference(found) for address, found in specs.items()}
        if matching := [address for address, change in changes.items() if change is None]:
            return Dispatcher(spec, Servers(spec, matching, self.access))
        causes = [f"{address} serves a different {spec.id}: {c}" for address, c in changes.items()]
        raise EvaluatorError("; ".join([*causes, *map(str, errors)]) or "there are no evaluators")

    def _survey(self, problem_id: str) -> tuple[dict[str, Spec], list[Exception]]:
        specs: dict[str, Spec] = {}
        errors: list[Exception] = []
        for address in self.addresses:
            try:
                with closing(Endpoint(address, self.access)) as endpoint:
                    specs[address] = wire.spec_from_wire(endpoint.describe(problem_id).problem)
            except (EvaluatorError, InputError) as error:
                errors.append(error)
        return specs, errors
