"""A server that a command, a test or another program starts and stops."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import ExitStack
from typing import Any, Self

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2_grpc

from indexledger.api.server import tls
from indexledger.api.server.admission import CUT_OFF, STOPPING, Admission
from indexledger.api.server.dispatch import Dispatch, metadata_of, refuse
from indexledger.api.server.follower import Follower, News
from indexledger.api.server.hub import Hub
from indexledger.api.server.logs import log
from indexledger.api.server.loop import on_loop, soon
from indexledger.api.server.metrics import LedgerMetrics, Metrics
from indexledger.api.server.monitor import Monitor
from indexledger.api.server.scraping import expose
from indexledger.api.server.settings import Settings
from indexledger.api.server.writing import Writing
from indexledger.client.addresses import join_address, split_address
from indexledger.domain.errors import NotWriter, Refusal, Unavailable
from indexledger.ledger.accounts import create_account
from indexledger.ledger.application import Ledger
from indexledger.ledger.clock import trouble_with
from indexledger.ledger.commit import Caller
from indexledger.v1 import accounts_pb2, feed_pb2, service_pb2, subscriptions_pb2

SERVICES = [
    service
    for module in (service_pb2, subscriptions_pb2, feed_pb2, accounts_pb2)
    for service in module.DESCRIPTOR.services_by_name.values()
]
FEED = "indexledger.v1.FeedService"  # Its health says whether this server is the writer, and can write.
GRACE_SECONDS = 8  # For calls under way at a shutdown.


class _Reflection(reflection.aio.ReflectionServicer):  # type: ignore[misc]
    """It needs a token of any role."""

    def __init__(self, admission: Admission) -> None:
        super().__init__([*(s.full_name for s in SERVICES), health.SERVICE_NAME, reflection.SERVICE_NAME])
        self._admission = admission

    async def ServerReflectionInfo(self, requests: Any, context: Any) -> AsyncIterator[Any]:
        try:
            await self._admission.admit(metadata_of(context))
        except Refusal as refusal:
            await refuse(context, refusal)
        async for response in super().ServerReflectionInfo(requests, context):
            yield response


class Server:
    """Serves a ledger, by that ledger's clock. The caller closes the ledger after stopping the server.

    with Server(ledger, Settings(listen="127.0.0.1:0")) as server:
        client = Client(server.address, server.account("ops1", "operations"))
    """

    address: str
    metrics_address: str | None = None

    def __init__(self, ledger: Ledger, settings: Settings | None = None) -> None:
        self.ledger, self.settings = ledger, settings or Settings()
        self.metrics = Metrics()
        self.writing = Writing(ledger, self.settings, self.metrics, lambda: soon(self._role_changed))
        self._follower = Follower(ledger, self.metrics, lambda news: soon(self._pass_on, news))
        self._monitor = monitor = Monitor(ledger, self.settings, self.metrics, self._follower)
        self._admission = Admission(ledger, self.settings, self._follower.accounts, monitor.is_cut_off)
        self.hub = Hub(ledger, self._follower.head)
        self._dispatch = Dispatch(
            ledger, self.settings, self._admission, self.hub, self.writing, self.metrics, monitor
        )
        self._running = ExitStack()
        self.metrics.registry.register(LedgerMetrics(ledger, lambda: not monitor.is_cut_off()))
        self.metrics.database_up.set_function(lambda: not monitor.is_cut_off())
        self.metrics.writes_up.set_function(lambda: self.role != "writer" or monitor.can_write())
        self.metrics.position.set_function(lambda: self.hub.position)
        self.metrics.writer.set_function(lambda: self.role == "writer")
        self.metrics.subscribers.set_function(self.hub.__len__)
        self.metrics.lag.set_function(self.hub.lag)

    @property
    def role(self) -> str:
        """writer, standby or query."""
        return self.writing.role

    def account(self, name: str, role: str, *indices: str) -> str:
        """Create an account straight in the ledger, and return its token."""
        with self.ledger.write(Caller("server", "admin")) as commit:
            return create_account(commit, name, role, indices)

    def start(self) -> Self:
        with ExitStack() as running:
            running.callback(self._dispatch.close)
            self.settings.check_machine()
            if self.settings.metrics:
                self.metrics_address, stop = expose(
                    self.metrics.registry, self.settings.metrics, self.settings
                )
                running.callback(stop)
            self._follower.start()
            running.callback(self._follower.stop)
            running.callback(self.writing.stop)
            running.callback(self._dispatch.close)  # Handlers finish while this server still leads.
            self.writing.start()
            on_loop(self._open()).result()
            running.callback(lambda: on_loop(self._close()).result())
            self._running = running.pop_all()
        log("Serving", address=self.address, role=self.role, ledger=self.ledger.log.name)
        return self

    def stop(self) -> None:
        """Streams end with UNAVAILABLE, other calls get time to finish, and then a standby may take over."""
        self._running.close()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    async def _open(self) -> None:
        settings, pause = self.settings, round(self.settings.keepalive * 1000)
        options = {
            "grpc.so_reuseport": 0,
            "grpc.max_receive_message_length": settings.limits.message_bytes,
            "grpc.keepalive_time_ms": pause,
            "grpc.keepalive_timeout_ms": pause,
            "grpc.http2.ping_timeout_ms": pause,
            "grpc.http2.max_pings_without_data": 0,
            "grpc.keepalive_permit_without_calls": 1,
            "grpc.http2.min_ping_interval_without_data_ms": 1000,
            # Calls that wait to be taken up: gRPC's own limit is below a full reconnect of subscribers.
            "grpc.server.max_pending_requests": 2 * settings.limits.subscriptions,
            "grpc.server.max_pending_requests_hard_limit": 3 * settings.limits.subscriptions,
        }
        services = [self._dispatch.service(service) for service in SERVICES]
        self._grpc = server = grpc.aio.server(handlers=services, options=list(options.items()))
        self._health = health.aio.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        reflection_pb2_grpc.add_ServerReflectionServicer_to_server(_Reflection(self._admission), server)
        try:
            if settings.certificate and settings.private_key:
                credentials = tls.credentials(settings.certificate, settings.private_key)
                port = server.add_secure_port(settings.listen, credentials)
            else:
                port = server.add_insecure_port(settings.listen)
        except RuntimeError:
            raise Unavailable(f"Cannot listen on {settings.listen}. Give another --listen.") from None
        self.address = join_address(split_address(settings.listen)[0], port)
        await self._report_health()
        await server.start()
        self._supervisor = asyncio.create_task(self._supervise())

    async def _close(self) -> None:
        self._admission.stopping = True
        self._supervisor.cancel()
        await self._health.enter_graceful_shutdown()
        for admitted in self._admission.open_calls:
            if admitted.endless:
                admitted.end(Unavailable(STOPPING))
        await self._grpc.stop(GRACE_SECONDS)

    def _pass_on(self, news: News | None) -> None:
        if news:
            # First: a revoked token gets nothing later.
            self._admission.update_accounts(news.accounts, news.read_at)
            if news.is_new_history:  # Each client comes back with its position, and is told.
                self._admission.end_all(Unavailable("The ledger's history has changed. Call again."))
            self.hub.publish(news.head, news.updates)

    def _role_changed(self) -> None:
        for admitted in self._admission.open_calls:
            if admitted.writes and self.role != "writer":
                admitted.end(
                    NotWriter("This server is no longer the writer. Send the batches to the one that is.")
                )

    def _condition(self) -> tuple[bool, bool]:
        """Whether it can answer reads, and whether it can record and publish."""
        reads = not self._monitor.is_cut_off()
        writes = self.role == "writer" and self._monitor.can_write() and not trouble_with(self.ledger.clock)
        return reads, reads and writes

    async def _report_health(self) -> tuple[bool, bool]:
        statuses, (reads, writes) = health_pb2.HealthCheckResponse, self._condition()
        for name in ("", *(service.full_name for service in SERVICES)):
            serving = writes if name == FEED else reads
            await self._health.set(name, statuses.SERVING if serving else statuses.NOT_SERVING)
        return reads, writes

    async def _supervise(self) -> None:
        beaten, reported = time.monotonic(), await self._report_health()
        while True:
            await asyncio.sleep(min(0.2, self.settings.heartbeat))
            self._admission.check_rights()
            if self._monitor.is_cut_off():
                self._admission.end_all(Unavailable(CUT_OFF))
            elif time.monotonic() - beaten >= self.settings.heartbeat:
                beaten = time.monotonic()
                self.hub.beat()
            if reported != self._condition():
                reported = await self._report_health()
            self._monitor.log_troubles(self._admission.accounts)
