"""A batch job at the command line, from its file to its summary."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from eadmm.store import schema
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.problem import Problem
from eadmm_problems.files.designs import JSON_LINES, DesignFile
from eadmm_service.batch.layout import Layout
from eadmm_service.batch.output import Output, check_output, progress_file
from eadmm_service.batch.pipeline import Pipeline
from eadmm_service.cli.console import err, out, print_json, show_warnings
from eadmm_service.cli.placement import Placement
from eadmm_service.cli.progress import progress, resumable

_STATUSES = ("feasible", "infeasible", "failed", "invalid")


@dataclass(frozen=True)
class Job:
    """What to read and write."""

    designs: Path
    output: Path
    shard: str
    seed: int
    overwrite: bool

    def __post_init__(self) -> None:
        self.span(0)
        if self.output.exists() and self.designs.exists() and self.output.samefile(self.designs):
            raise InputError(f"the results would overwrite {self.designs}; choose another file")
        if self.output.name.startswith(schema.FILE):
            raise InputError(f"{self.output} is the name of a run's own file; choose another")
        check_output(self.output, overwrite=self.overwrite)

    def span(self, count: int) -> range:
        """The shard's rows among `count`."""
        match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", self.shard)
        if match is None or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"--shard must be I/N with I from 1 to N, got {self.shard!r}")
        part, parts = int(match[1]), int(match[2])
        return range((part - 1) * count // parts, part * count // parts)


def conduct(job: Job, problem: Problem, placement: Placement, json: bool) -> None:
    """Evaluate what is left of the job, and sum it up."""
    source = DesignFile(job.designs, problem.spec)
    span = job.span(source.count)
    layout = Layout(problem.spec, source, as_json=job.output.suffix.lower() in JSON_LINES)
    with job.designs.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    identity = {
        "problem": problem.spec.fingerprint,
        "input": digest,
        "shard": job.shard,
        "seed": job.seed,
    }

    async def work() -> Output:
        async with placement.evaluator(problem) as evaluator:
            output = Output(job.output, identity, layout.heading, overwrite=job.overwrite)
            try:
                pipeline = Pipeline(source, span, job.seed, layout, output)
                if pipeline.done:
                    err.print(f"Continuing after {pipeline.done:,} designs")
                async with progress(len(span), "designs", lambda: (pipeline.done, "")):
                    await pipeline.run(evaluator)
            finally:
                output.close(complete=output.rows == len(span))
            return output

    show_warnings()
    advice = f"The same command{' without --overwrite' * job.overwrite} continues."
    counts = resumable(
        work(), lambda: advice if progress_file(job.output).exists() else None
    ).counts
    if json:
        print_json(
            {"output": str(job.output), "rows": len(span)} | {s: counts[s] for s in _STATUSES}
        )
    else:
        tally = ", ".join(f"{counts[status]:,} {status}" for status in _STATUSES)
        out.print(f"Wrote {len(span):,} rows to {job.output}: {tally}")
    if counts["invalid"]:
        raise InputError(
            f"{counts['invalid']:,} of {len(span):,} rows could not be read as valid designs; "
            f"{job.output} has each one's line and cause, and the results of the others"
        )
