"""The handles on a study that the run loop, campaigns and the services need, and users do not."""

import logging

from eadmm.evaluation.base import Batch
from eadmm.run.schedule import takes_time, would_idle
from eadmm.run.study import Study
from eadmm.store.ledger import Ledger

log = logging.getLogger("eadmm")

_AT_ONCE = 4


class DrivenStudy(Study):
    """A study with its inner workings open."""

    _warned = False

    @property
    def ledger(self) -> Ledger:
        """The live record of proposals and results."""
        return self._ledger

    @property
    def feasible_share(self) -> float | None:
        """The feasible share of the algorithm's main population, if it has one."""
        population = self._replay.algorithm.population
        return float(population.feasible.mean()) if population else None

    @property
    def sound(self) -> bool:
        """Whether it is open, and no step was cut short."""
        return self._sound

    def reissue(self) -> None:
        """Let `ask` hand out every unanswered design again."""
        self._unsent = self._ledger.pending()

    def set_workers(self, count: int) -> None:
        """Say how many workers there are now, for the record of their utilisation."""
        self._workers = count

    def work_for(self, workers: int, busy: int) -> Batch | None:
        """Designs for some workers, of which `busy` have one. It may be a whole generation."""
        size = self._replay.algorithm.generation_size
        if self._free and size is not None and self._would_idle(size, workers):
            self._go_steady()
        if self._replay.steady:
            # A few at a time, so that the first are simulated while the rest are thought about.
            return self._take_designs(min(workers - busy, _AT_ONCE)) if busy < workers else None
        if busy:
            return None
        batch, last = self._take_designs(None), self._ledger.proposed == self.settings.budget
        narrow = len(batch) < workers and len(batch) == self._replay.batch_size and not last
        if narrow and not self._warned and self._would_idle(len(batch), workers):
            self._warned = True
            remedy = "a larger population"
            if self.settings.algorithm == "eadmm":
                remedy = f"the steady schedule, or the option batch={workers}"
            log.warning(
                "%d of the %d workers will idle, as a generation has work for only %d; "
                "a new run can use them all with %s",
                workers - len(batch),
                workers,
                len(batch),
                remedy,
            )
        return batch

    def _would_idle(self, generation: int, workers: int) -> bool:
        return would_idle(generation, workers) and takes_time(self.spec, self._ledger)

    def remember(self, **meta: object) -> None:
        """Store JSON values with the run."""
        if self._writer is not None:
            self._writer.set(meta)
