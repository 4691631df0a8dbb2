"""How servers are, by the standard gRPC health check."""

import time
from collections.abc import Collection, Sequence
from contextlib import closing
from pathlib import Path

import grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from indexledger.client.connection import Connection
from indexledger.client.errors import error_from

WRITER = "indexledger.v1.FeedService"  # Only the writer serves it.


def role(address: str, ca_file: str | Path | None = None) -> str:
    """`writer`, `serving` (reads only, as on a writer that cannot write), or what is wrong."""
    with closing(Connection(address, ca_file=ca_file, patience=0, timeout=5)) as connection:
        try:
            for service, name in ((WRITER, "writer"), ("", "serving")):
                answer = HealthStub(connection).Check(HealthCheckRequest(service=service))
                if answer.status == HealthCheckResponse.SERVING:
                    return name
        except grpc.RpcError as failed:
            return str(error_from(failed))
    return "not serving: it is stopping, or cannot reach its database"


def roles(
    addresses: Sequence[str], ca_file: str | Path | None, until: Collection[str], patience: float
) -> dict[str, str]:
    deadline = time.monotonic() + patience
    while True:
        found = {address: role(address, ca_file) for address in addresses}
        if time.monotonic() >= deadline or any(one in until for one in found.values()):
            return found
        time.sleep(0.1)
