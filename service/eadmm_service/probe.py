"""A container's health check: `python -m eadmm_service.probe [HOST:PORT]`.

The address defaults to `EADMM_PROBE`, or else port 50051 on loopback. For a server with TLS, set
`EADMM_PROBE_CA` to the certificate to trust. The exit status is 0 only if the server is serving.
"""

import os
import sys
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from eadmm_service.channel import Access


def main() -> None:
    """Ask the standard health service."""
    address = (sys.argv[1:] or [os.environ.get("EADMM_PROBE", "127.0.0.1:50051")])[0]
    authority = os.environ.get("EADMM_PROBE_CA")
    with Access(tls_ca=Path(authority) if authority else None).open(address) as channel:
        try:
            stub = health_pb2_grpc.HealthStub(channel)
            status = stub.Check(health_pb2.HealthCheckRequest(), timeout=3).status
        except grpc.RpcError as error:
            sys.exit(f"{address}: {error.code().name}")
    if status != health_pb2.HealthCheckResponse.SERVING:
        sys.exit(f"{address}: not serving")


if __name__ == "__main__":
    main()
