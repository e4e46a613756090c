"""A campaign's runs on a Dask cluster."""

from collections.abc import Sequence

from eadmm.campaigns.campaign import Record, failure
from eadmm.campaigns.plan import Job
from eadmm.campaigns.scored_run import scored_run
from eadmm.evaluation.cluster import dask_client
from eadmm_problems.core.errors import describe


async def run_on_dask(address: str, jobs: Sequence[Job], record: Record) -> None:
    """Do each run as one task. The workers need the same eadmm, and the problems' files."""
    async with dask_client(address) as client:
        from distributed import as_completed

        pending = dict(zip(client.map(scored_run, jobs, pure=False), jobs, strict=True))
        async for future in as_completed(pending, loop=client.loop):  # type: ignore[no-untyped-call]
            job = pending.pop(future)
            try:
                run = await future
            except Exception as error:
                raise failure(job, describe(error)) from None
            record(run)
