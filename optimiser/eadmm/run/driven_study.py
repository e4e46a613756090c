"""The handles on a study that the run loop, campaigns and the services need, and users do not."""

from eadmm.run.study import Study
from eadmm.store.ledger import Ledger


class DrivenStudy(Study):
    """A study with its inner workings open."""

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

    def remember(self, **meta: object) -> None:
        """Store JSON values with the run."""
        if self._writer is not None:
            self._writer.set(meta)
