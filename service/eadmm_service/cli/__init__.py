"""The `eadmm` command. Each command imports what it needs when it runs, to keep `--help` quick."""

import io
import os
import sys
from typing import Annotated

import typer

from eadmm_service.cli.commands import (
    check,
    compare,
    dashboard,
    demo,
    evaluate,
    lab,
    predict,
    problems,
    run,
    serve,
    stored,
    verify,
)

app = typer.Typer(
    help="Multi-objective optimisation of simulators whose constraints only say pass or fail.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"eadmm {version('eadmm')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


for _command in (
    demo.demo,
    problems.problems,
    check.check,
    run.run,
    run.resume,
    run.stop,
    lab.ask,
    lab.tell,
    stored.status,
    dashboard.dashboard,
    stored.report,
    predict.predict,
    verify.verify,
    stored.export,
    evaluate.evaluate,
    compare.compare,
    serve.serve,
    serve.serve_optimiser,
):
    app.command()(_command)


def main() -> None:
    """Run a command. The exit status is 0 for done, 2 for bad input and 1 for anything else."""
    # The cores belong to the workers, and an idle BLAS thread spins.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # An ASCII locale cannot print every name.
            stream.reconfigure(errors="backslashreplace")
    try:
        status = app(sys.argv[1:] or ["--help"], prog_name="eadmm", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        status = 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except Exception as error:
        status = _report(error)
    sys.exit(status if status in (None, 0, 2) else 1)


def _report(error: Exception) -> int:
    from eadmm_problems.core.errors import EadmmError, InputError, describe, one_line

    if hasattr(error, "format_message"):  # The parser's own errors.
        message, status = one_line(error.format_message()), 2
    elif isinstance(error, EadmmError | OSError | MemoryError):
        message, status = describe(error), 2 if isinstance(error, InputError) else 1
    else:
        raise error
    print(f"Error: {message}", file=sys.stderr)
    return status
