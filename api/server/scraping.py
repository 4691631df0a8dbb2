"""Serves the metrics. A client that connects and says nothing holds up neither a scrape nor a shutdown."""

import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from http.server import ThreadingHTTPServer
from typing import Any

from prometheus_client import CollectorRegistry, MetricsHandler

from indexledger.api.server.settings import Settings
from indexledger.client.addresses import is_loopback, join_address, split_address
from indexledger.domain.errors import Unavailable

IDLE_SECONDS = 10


class _Server(ThreadingHTTPServer):
    tls: ssl.SSLContext | None = None

    def finish_request(self, request: Any, client_address: Any) -> None:
        """On the connection's own thread. prometheus_client shakes hands on the one that accepts."""
        with suppress(OSError):
            request.settimeout(IDLE_SECONDS)
            with self.tls.wrap_socket(request, server_side=True) if self.tls else request.dup() as connection:
                super().finish_request(connection, client_address)


class _Server6(_Server):
    address_family = socket.AF_INET6


def expose(registry: CollectorRegistry, address: str, settings: Settings) -> tuple[str, Callable[[], None]]:
    """Over HTTP, or beyond loopback HTTPS. Returns the address, and how to stop."""
    host, port = split_address(address)
    try:
        server = (_Server6 if ":" in host else _Server)((host, port), MetricsHandler.factory(registry))
    except OSError as error:
        raise Unavailable(
            f"Cannot serve metrics on {address}: {error.strerror}. Name another port."
        ) from None
    if settings.certificate and not is_loopback(host):
        server.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        server.tls.load_cert_chain(settings.certificate, settings.private_key)
    threading.Thread(target=server.serve_forever, args=(0.1,), name="metrics", daemon=True).start()

    def stop() -> None:
        server.shutdown()
        server.server_close()

    return join_address(host, server.server_port), stop
