"""`eadmm serve` and `eadmm serve-optimiser`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from eadmm_service.cli import flags

Host = Annotated[str, Option(help="The address to listen on.")]
Port = Annotated[int, Option(help="The port. 0 picks a free one.")]
TlsCert = Annotated[Path | None, Option(help="Serve TLS with this PEM certificate chain.")]
TlsKey = Annotated[Path | None, Option(help="The certificate's PEM key.")]
AllowAnonymous = Annotated[
    bool, Option("--allow-anonymous", help="Listen beyond loopback even without a token.")
]
Grace = Annotated[float, Option(min=0, help="Seconds that calls get to finish after SIGTERM.")]


def serve(
    problems: Annotated[list[str], Argument(metavar="PROBLEM...", help="What to serve.")],
    host: Host = "127.0.0.1",
    port: Port = 50051,
    workers: flags.Workers = None,
    assignments: flags.Assignments = None,
    timeout: flags.Timeout = None,
    queue: Annotated[int, Option(help="The most designs accepted at a time.")] = 50_000,
    token_file: flags.TokenFile = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    allow_anonymous: AllowAnonymous = False,
    grace: Grace = 30,
) -> None:
    """Serve problems to any optimiser, over gRPC. --set applies to each of them."""
    from eadmm.evaluation.cpus import cpu_allowance
    from eadmm_service.cli.daemon import listener_of, run_until_signal
    from eadmm_service.cli.placement import Placement
    from eadmm_service.evaluator.server import serving

    listener = listener_of(locals())
    options = flags.parse_assignments(assignments)
    built = [Placement().problem(reference, options) for reference in problems]
    workers = cpu_allowance() if workers is None else workers
    server = serving(built, listener, workers=workers, timeout=timeout, queue=queue)
    run_until_signal(server, listener, ", ".join(problem.spec.id for problem in built), grace)


def serve_optimiser(
    studies: Annotated[
        Path, Option(metavar="DIR", help="Where the studies are kept, one run each.")
    ] = Path("studies"),
    host: Host = "127.0.0.1",
    port: Port = 50052,
    token_file: flags.TokenFile = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    allow_anonymous: AllowAnonymous = False,
    grace: Grace = 30,
    evaluators: flags.Evaluators = None,
    evaluator_token_file: Annotated[
        Path | None, Option(help="The evaluators' token. The default is EADMM_TOKEN.")
    ] = None,
    tls_ca: flags.TlsCa = None,
) -> None:
    """Serve the optimiser over gRPC: by ask and tell, or running studies on the evaluators."""
    from eadmm_service.channel import Access, find_token
    from eadmm_service.cli.daemon import listener_of, run_until_signal
    from eadmm_service.optimiser.evaluators import Evaluators
    from eadmm_service.optimiser.server import serving
    from eadmm_service.optimiser.studies import Studies

    listener = listener_of(locals())
    servers = Evaluators(evaluators or (), Access(find_token(file=evaluator_token_file), tls_ca))
    run_until_signal(serving(Studies(studies, servers), listener), listener, "the optimiser", grace)
