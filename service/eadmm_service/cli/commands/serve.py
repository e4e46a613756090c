"""`eadmm serve` and `eadmm serve-optimiser`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from eadmm_service.cli.commands import flags

TlsCert = Annotated[Path | None, Option(help="Serve TLS with this PEM certificate chain.")]
TlsKey = Annotated[Path | None, Option(help="The certificate's PEM key.")]
AllowAnonymous = Annotated[
    bool, Option("--allow-anonymous", help="Listen beyond loopback even without a token.")
]
Grace = Annotated[float, Option(min=0, help="Seconds that calls get to finish after SIGTERM.")]


def serve(
    problems: Annotated[list[str], Argument(metavar="PROBLEM...", help="What to serve.")],
    host: flags.Host = "127.0.0.1",
    port: flags.Port = 50051,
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
    from eadmm_service.channel import find_token
    from eadmm_service.cli.actions.serve import serve_problems
    from eadmm_service.hosting import Listener

    listener = Listener(
        host=host,
        port=port,
        token=find_token(file=token_file),
        tls_cert=tls_cert,
        tls_key=tls_key,
        allow_anonymous=allow_anonymous,
    )
    options = flags.parse_assignments(assignments)
    serve_problems(
        problems, options, listener, workers=workers, timeout=timeout, queue=queue, grace=grace
    )


def serve_optimiser(
    studies: Annotated[
        Path, Option(metavar="DIR", help="Where the studies are kept, one run each.")
    ] = Path("studies"),
    host: flags.Host = "127.0.0.1",
    port: flags.Port = 50052,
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
    from eadmm_service.cli.actions.serve import serve_studies
    from eadmm_service.hosting import Listener

    listener = Listener(
        host=host,
        port=port,
        token=find_token(file=token_file),
        tls_cert=tls_cert,
        tls_key=tls_key,
        allow_anonymous=allow_anonymous,
    )
    access = Access(find_token(file=evaluator_token_file), tls_ca)
    serve_studies(studies, evaluators or (), access, listener, grace=grace)
