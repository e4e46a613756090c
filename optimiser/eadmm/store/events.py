"""The things that happen in a run."""

from dataclasses import dataclass

from eadmm.store.earlier import EarlierResults
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.results import Evaluations


@dataclass(frozen=True, eq=False)
class Proposed:
    """The algorithm, asked for at most `limit` designs, gave these. Ids run on from the last.

    A limit of 0 marks the user's initial designs, for which the algorithm was not asked.
    """

    limit: int
    x: Floats
    seeds: Ints
    tags: Ints


@dataclass(frozen=True, eq=False)
class Answered:
    """Results arrived, `clock` seconds into the run, with `workers` workers at hand."""

    ids: Ints
    results: Evaluations  # Their designs are those of the ids, and are not stored again.
    seconds: Floats
    clock: float
    workers: int


@dataclass(frozen=True, eq=False)
class Known:
    """Results that the user brought, which are not charged. A seed of -1 was not given."""

    results: Evaluations
    seeds: Ints


@dataclass(frozen=True, eq=False)
class Auxiliary:
    """Results that the user brought, and that only teach the models. They have no ids."""

    earlier: EarlierResults


@dataclass(frozen=True, eq=False)
class Withdrawn:
    """These results no longer count, and their designs wait again. `why` is for people."""

    ids: Ints
    why: str


@dataclass(frozen=True, eq=False)
class Amended:
    """These waiting proposals were carried out as other designs."""

    ids: Ints
    x: Floats


@dataclass(frozen=True, eq=False)
class Noted:
    """An incident, after so many results, at a time in UTC."""

    kind: str
    text: str
    after: int
    time: str


Event = Proposed | Answered | Known | Auxiliary | Withdrawn | Amended | Noted
