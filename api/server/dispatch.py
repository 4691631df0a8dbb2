"""Authenticates and limits each gRPC call, and passes it to its handler."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, closing, suppress
from typing import Any, cast

import grpc
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message_factory import GetMessageClass

from indexledger.api import handlers  # noqa: F401  Importing them fills METHODS.
from indexledger.api.access import authority
from indexledger.api.calls import METHODS, Call
from indexledger.api.errors import status_of
from indexledger.api.ingest import ingest
from indexledger.api.requests.fields import mark_of
from indexledger.api.server.admission import Admission, OpenCall, Quota
from indexledger.api.server.bridge import Bridge, Context, parse
from indexledger.api.server.hub import Hub
from indexledger.api.server.logs import log
from indexledger.api.server.metrics import Metrics
from indexledger.api.server.monitor import Monitor
from indexledger.api.server.settings import Settings
from indexledger.api.server.writing import Writing
from indexledger.api.subscriptions.reading import begin
from indexledger.client.connection import HASH, WARNING, position_in
from indexledger.domain.errors import Denied, Unauthenticated, Unavailable
from indexledger.ledger.application import Ledger
from indexledger.ledger.commit import Caller
from indexledger.ledger.recoveries import doubt_of
from indexledger.v1.live_pb2 import IngestRequest
from indexledger.v1.subscriptions_pb2 import SubscribeRequest

Body = Callable[[MethodDescriptor, OpenCall, Call, Any, Context], Awaitable[bytes | None]]
HANDLERS: dict[tuple[bool, bool], Callable[[Any], Any]] = {
    (False, False): grpc.unary_unary_rpc_method_handler,
    (False, True): grpc.unary_stream_rpc_method_handler,
    (True, False): grpc.stream_unary_rpc_method_handler,
    (True, True): grpc.stream_stream_rpc_method_handler,
}


def metadata_of(context: Context) -> dict[str, str | bytes]:
    return dict(cast(Any, context.invocation_metadata() or ()))


async def refuse(context: Context, error: Exception) -> None:
    failure = status_of(error)
    await context.abort(failure.code, failure.details, failure.trailing_metadata)


class Dispatch:
    def __init__(
        self,
        ledger: Ledger,
        settings: Settings,
        admission: Admission,
        hub: Hub,
        writing: Writing,
        metrics: Metrics,
        monitor: Monitor,
    ) -> None:
        self._ledger, self._settings, self._metrics = ledger, settings, metrics
        self._admission, self._hub, self._writing, self._monitor = admission, hub, writing, monitor
        limits = settings.limits
        self._calls = Quota("calls at once", limits.calls, limits.calls_an_account)
        self._streams = Quota("open streams", limits.streams, limits.streams_an_account)
        self._subscriptions = Quota("subscriptions", limits.subscriptions, limits.subscriptions_an_account)
        self._call_threads = ThreadPoolExecutor(limits.threads, "call")
        self._stream_threads = ThreadPoolExecutor(limits.streams, "stream")

    def close(self) -> None:
        """Waits for the handlers that are running."""
        for threads in (self._call_threads, self._stream_threads, self._admission.threads, self._hub.readers):
            threads.shutdown(cancel_futures=True)

    def service(self, service: ServiceDescriptor) -> grpc.GenericRpcHandler:
        calls = {method.name: self._handler(method) for method in service.methods}
        return grpc.method_handlers_generic_handler(service.full_name, calls)

    def _handler(self, described: MethodDescriptor) -> Any:
        name = described.full_name.removeprefix("indexledger.v1.").replace(".", "/")
        shape = (described.client_streaming, described.server_streaming)
        own: dict[str, Body] = {"Subscribe": self._subscribe, "Ingest": self._ingest}
        body = own.get(described.name) or (self._stream if any(shape) else self._unary)

        async def handle(request: Any, context: Context) -> bytes | None:
            started, outcome, admitted = time.monotonic(), "CANCELLED", None
            try:
                admitted = await self._admission.admit(metadata_of(context))
                call = self._authorised(name, admitted)
                if described.server_streaming:
                    # Headers left to a first write that is cancelled would be sent twice, losing the status.
                    await context.send_initial_metadata(())
                answer = await body(described, admitted, call, request, context)
                context.set_trailing_metadata(tuple(admitted.trailers))
                outcome = "OK"
                return answer
            except grpc.aio.BaseError:  # A write to a client that has gone.
                return None
            except Exception as error:
                outcome, failure = getattr(error, "reason", "INTERNAL"), error
            finally:
                self._log_call(described.name, outcome, admitted, context, time.monotonic() - started)
            await refuse(context, failure)
            return None

        return HANDLERS[shape](handle)

    def _authorised(self, name: str, admitted: OpenCall) -> Call:
        account, method = admitted.account, METHODS.get(name)
        if method is None:
            raise Denied(f"No role may call {name}.")
        caller = Caller(account.name, account.role)
        method.authorise(caller)
        if method.writes:
            self._writing.require()
        rights = account.indices, account.kinds, account.compositions
        return Call(self._ledger, caller, self._settings.signing_key, *rights, self._monitor.troubles)

    def _log_call(
        self, call: str, outcome: str, admitted: OpenCall | None, context: Context, seconds: float
    ) -> None:
        self._metrics.calls.labels(call, outcome).inc()
        level = logging.WARNING if outcome in (Denied.reason, Unauthenticated.reason) else logging.DEBUG
        account = admitted.account.name if admitted else None
        peer = context.peer() if level > logging.DEBUG else None
        log("Call", level, call=call, outcome=outcome, account=account, peer=peer, seconds=round(seconds, 4))

    async def _work(
        self, threads: ThreadPoolExecutor, quota: Quota, call: Call, work: Callable[[], Any]
    ) -> Any:
        """It counts against the quota until the thread is done, even if the client has gone by then."""
        loop, account = asyncio.get_running_loop(), call.caller.account
        quota.take(account)
        future = threads.submit(work)
        future.add_done_callback(lambda _: loop.call_soon_threadsafe(quota.free, account))
        return await asyncio.wrap_future(future)

    async def _unary(
        self, described: MethodDescriptor, admitted: OpenCall, call: Call, data: bytes, __: Context
    ) -> bytes:
        def work() -> bytes:
            request = parse(GetMessageClass(described.input_type), data)
            return cast(
                bytes,
                self._with_trailers(
                    admitted, call, _method(described).handle(call, request)
                ).SerializeToString(),
            )

        admitted.is_stream = False
        with self._admission.watching(admitted):
            return cast(bytes, await self._work(self._call_threads, self._calls, call, work))

    def _with_trailers(self, admitted: OpenCall, call: Call, answer: Any) -> Any:
        """The hash of an answer's position goes back as metadata, and so does any warning."""
        if position := position_in(answer):
            admitted.trailers.append((HASH, self._ledger.log.mark(position).digits))
        admitted.trailers += (
            (WARNING, warning.encode("unicode_escape").decode()) for warning in call.warnings
        )
        return answer

    async def _stream(
        self, described: MethodDescriptor, admitted: OpenCall, call: Call, data: Any, context: Context
    ) -> bytes | None:
        bridge, kind = Bridge(context), GetMessageClass(described.input_type)

        def work() -> bytes | None:
            request = bridge.requests(kind) if described.client_streaming else parse(kind, data)
            answer = _method(described).handle(call, request)
            if not described.server_streaming:
                return cast(bytes, self._with_trailers(admitted, call, answer).SerializeToString())
            with closing(answer):  # On this thread: it may hold a transaction.
                bridge.respond(
                    self._with_trailers(admitted, call, part) if hasattr(part, "result") else part
                    for part in answer
                )
            return None

        admitted.endless = described.server_streaming
        try:
            with self._admission.watching(admitted):
                return cast(bytes | None, await self._work(self._stream_threads, self._streams, call, work))
        finally:
            bridge.break_off()

    async def _ingest(
        self, _: MethodDescriptor, admitted: OpenCall, call: Call, data: Any, context: Context
    ) -> None:
        async def requests() -> AsyncIterator[IngestRequest]:
            async for message in data:
                yield parse(IngestRequest, message)

        authority.require_kinds(call, ["ticks"])
        # Its acknowledged batches may be among the lost.
        if admitted.seen.position and not admitted.seen.hash:
            await asyncio.get_running_loop().run_in_executor(
                self._admission.threads, self._require_certain, admitted
            )
        admitted.writes = admitted.endless = True
        with self._streams.held(call.caller.account), self._admission.watching(admitted):
            answers: Any = ingest(self._writing.require(), call.caller, requests())
            async with aclosing(answers):
                async for answer in answers:
                    await context.write(answer.SerializeToString())

    def _require_certain(self, admitted: OpenCall) -> None:
        with self._ledger.log.read() as connection:
            if doubt := doubt_of(self._ledger.log, connection, admitted.seen.position):
                raise doubt

    async def _subscribe(
        self, _: MethodDescriptor, admitted: OpenCall, call: Call, data: bytes, context: Context
    ) -> None:
        request, hub = parse(SubscribeRequest, data), self._hub
        admitted.endless = True
        with self._subscriptions.held(call.caller.account), self._admission.watching(admitted):
            after = mark_of(request.after_position, request.after_hash)
            # If a bare position is not reached, `begin` says so.
            if (
                (after.hash or after.position > hub.position)
                and not await self._admission.reach(after)
                and after.hash
            ):
                raise Unavailable(
                    f"This server has not reached position {after.position}. Try again, or another."
                )
            start = await asyncio.get_running_loop().run_in_executor(hub.readers, begin, call, request)
            with suppress(TimeoutError):
                async with asyncio.timeout(self._settings.replica_wait + 5):
                    while hub.position < start.head:
                        await asyncio.sleep(0.01)
            if hub.position < start.head:
                raise Unavailable("This server is behind its own database. Try again.")
            await hub.serve(start, context.write, request.until_caught_up)


def _method(described: MethodDescriptor) -> Any:
    return METHODS[f"{described.containing_service.name}/{described.name}"]
