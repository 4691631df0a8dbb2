"""A channel over several servers that stand in for each other."""

import re
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import grpc

from indexledger.client.addresses import is_loopback, split_address
from indexledger.client.errors import InvalidError, UnavailableError, error_from
from indexledger.client.resuming import log

SEEN_POSITION = "indexledger-min-position"
SEEN_HASH = "indexledger-min-hash"
HASH, WARNING = "indexledger-hash", "indexledger-warning"  # In an answer's trailing metadata.
TAKEOVER_SECONDS = 30.0  # Well above what a standby needs to replace a frozen writer.
RESTART_SECONDS = 2.0
_OPTIONS = {
    "grpc.max_receive_message_length": 256 << 20,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 500,
    "grpc.min_reconnect_backoff_ms": 4000,  # Despite its name, the time allowed for connecting.
    "grpc.keepalive_time_ms": 4000,
    "grpc.keepalive_timeout_ms": 4000,
    "grpc.http2.ping_timeout_ms": 4000,
    "grpc.http2.max_pings_without_data": 0,
    "grpc.use_local_subchannel_pool": 1,
}


def position_in(response: Any) -> int:
    return int(max(getattr(part, "position", 0) for part in (response, getattr(response, "result", None))))


class Connection:
    """Stubs take it as a channel. TLS is used with `ca_file`, and always beyond loopback.

    A call that one server cannot take goes to the next, for up to `patience` seconds. Each call carries the
    highest position seen so far, with its hash, so no server answers from an older state or another history.
    """

    def __init__(
        self,
        address: str | Sequence[str],
        token: str | None = None,
        ca_file: str | Path | None = None,
        *,
        patience: float | None = None,
        timeout: float | None = None,
    ) -> None:
        """`timeout` limits each attempt at a call that has one answer."""
        self.addresses = [a.strip() for a in (address.split(",") if isinstance(address, str) else address)]
        if not self.addresses:
            raise InvalidError("Give the address of at least one server.")
        if token and not re.fullmatch(r"[!-~]{1,512}", token := token.strip()):
            raise InvalidError("That is not a token: a token is one word of plain characters.")
        self.position, self.hash = 0, ""
        self.closed = threading.Event()
        self._authorization = (("authorization", f"Bearer {token}"),) if token else ()
        self._patience, self._timeout = patience, timeout
        self._channels = {address: _channel(address, ca_file) for address in self.addresses}
        self._failed: dict[tuple[str, str], float] = {}  # When, by address and call, or "" for any call.
        self._has_answered = False
        self._lock = threading.Lock()

    def close(self) -> None:
        self.closed.set()
        for channel in self._channels.values():
            channel.close()

    def unary_unary(self, path: str, **codecs: Any) -> Callable[..., Any]:
        return partial(self._ask, "unary_unary", path, codecs)

    def stream_unary(self, path: str, **codecs: Any) -> Callable[..., Any]:
        return partial(self._ask, "stream_unary", path, codecs)

    def unary_stream(self, path: str, **codecs: Any) -> Callable[..., "Responses"]:
        return partial(Responses, self, "unary_stream", path, codecs)

    def stream_stream(self, path: str, **codecs: Any) -> Callable[..., "Responses"]:
        return partial(Responses, self, "stream_stream", path, codecs)

    def _ask(self, shape: str, path: str, codecs: dict[str, Any], request: Any, **options: Any) -> Any:
        options.setdefault("timeout", self._timeout)
        attempts = Attempts(self, shape, path, codecs, request, options)
        while True:
            try:
                response, call = attempts.start(with_call=True)
                attempts.answered(response)
                attempts.ended(call)
                return response
            except grpc.RpcError as failed:
                attempts.failed(failed)


class Attempts:
    """One call, on one server after another."""

    def __init__(
        self,
        connection: Connection,
        shape: str,
        path: str,
        codecs: Any,
        request: Any,
        options: dict[str, Any],
    ) -> None:
        self._connection, self._shape, self._path, self._codecs = connection, shape, path, codecs
        self._request, self._options = request, options
        if getattr(request, "request_id", None) == "":  # Without one, a retry could write twice.
            self._request = type(request)(request_id=uuid.uuid4().hex)
            self._request.MergeFrom(request)
        self._streams = shape.startswith("stream")
        self._repeatable = not self._streams or iter(request) is not request
        self._untried: list[str] = []
        self._address = ""
        self._position = 0  # The highest in its answers.
        self._refusal: grpc.RpcError | None = None
        self._since: float | None = None

    def start(self, *, with_call: bool = False) -> Any:
        connection, failed = self._connection, self._connection._failed
        if connection.closed.is_set():
            raise UnavailableError("This client has been closed.")
        self._untried = self._untried or sorted(
            connection.addresses, key=lambda a: max(failed.get((a, ""), 0), failed.get((a, self._path), 0))
        )
        self._address = self._untried.pop(0)
        method = getattr(connection._channels[self._address], self._shape)(self._path, **self._codecs)
        with connection._lock:
            seen = {SEEN_POSITION: str(connection.position), SEEN_HASH: connection.hash}
        given = self._options.get("metadata") or ()
        own = (pair for pair in seen.items() if SEEN_POSITION not in dict(given))
        options = {**self._options, "metadata": (*connection._authorization, *own, *given)}
        request = iter(self._request) if self._streams else self._request
        return (method.with_call if with_call else method)(request, **options)

    def _note(self, position: int, digits: str) -> None:
        connection = self._connection
        with connection._lock:
            if position > connection.position or (position == connection.position and digits):
                connection.position, connection.hash = position, digits

    def ended(self, call: Any) -> None:
        """Without a hash from the server, the position is kept bare."""
        trailers = tuple(call.trailing_metadata() or ())
        self._note(self._position, dict(trailers).get(HASH, ""))
        for warning in (value for key, value in trailers if key == WARNING):
            log.warning(warning)

    def answered(self, response: Any) -> Any:
        connection = self._connection
        self._position = max(self._position, position_in(response))
        if isinstance(digits := getattr(response, "hash", None), str) and digits:
            self._note(response.position, digits)
        connection._has_answered, self._repeatable = True, False
        connection._failed.pop((self._address, ""), None)
        connection._failed.pop((self._address, self._path), None)
        return response

    def failed(self, failure: Any) -> None:
        """Return if another attempt is worth making."""
        connection, reason = self._connection, error_from(failure).reason
        if reason == "HISTORY_CHANGED":  # The caller is told once.
            with connection._lock:
                connection.position, connection.hash = 0, ""
        if reason == "NOT_YET_KNOWN" and self._untried and self._repeatable:
            return  # It may have been a replica that is behind.
        if failure.code() != grpc.StatusCode.UNAVAILABLE:
            raise failure
        if any(key == "grpc-status-details-bin" for key, _ in failure.trailing_metadata() or ()):
            connection._has_answered, self._refusal = True, failure
        connection._failed[self._address, self._path if reason == "NOT_WRITER" else ""] = time.monotonic()
        self._since = self._since or time.monotonic()
        if not self._repeatable or (not self._untried and time.monotonic() - self._since >= self._patience()):
            if self._refusal:
                raise self._refusal
            raise _Unreachable(connection.addresses, failure) from None
        if not self._untried:
            self._refusal = None
            connection.closed.wait(0.1)

    def _patience(self) -> float:
        connection = self._connection
        if connection._patience is not None:
            return connection._patience
        if not connection._has_answered:
            return 0  # More likely a wrong address than a failover.
        return TAKEOVER_SECONDS if len(connection.addresses) > 1 else RESTART_SECONDS


class Responses:
    """A stream of answers. It moves to another server only until the first has come."""

    def __init__(
        self, connection: Connection, shape: str, path: str, codecs: Any, request: Any, **options: Any
    ) -> None:
        self._attempts = Attempts(connection, shape, path, codecs, request, options)
        self._call: Any = None
        self._cancelled = False

    def __iter__(self) -> Iterator[Any]:
        return self

    def __next__(self) -> Any:
        while not self._cancelled:
            try:
                if self._call is None:
                    self._call = self._attempts.start()
                    continue
                return self._attempts.answered(next(self._call))
            except StopIteration:
                self._attempts.ended(self._call)
                raise
            except grpc.RpcError as failed:
                self._call = None
                if not self._cancelled:
                    self._attempts.failed(failed)
        self.cancel()
        raise StopIteration

    def cancel(self) -> None:
        """From any thread."""
        self._cancelled = True
        if call := self._call:
            call.cancel()


class _Unreachable(grpc.RpcError):
    def __init__(self, addresses: Sequence[str], failure: Any) -> None:
        cause = re.sub(r"^.*last error: (\w+: )?(ipv[46]:\S+ )?|(: OK)?[. ]*$", "", failure.details() or "")
        super().__init__(
            f"No answer from {', '.join(addresses)} ({cause}). Check that the server runs there, "
            "and that --ca-file is its certificate if it uses TLS."
        )

    def code(self) -> grpc.StatusCode:
        return grpc.StatusCode.UNAVAILABLE

    def details(self) -> str:
        return str(self)

    def trailing_metadata(self) -> Any:
        return ()


def _channel(address: str, ca_file: str | Path | None) -> grpc.Channel:
    try:
        is_local = is_loopback(split_address(address)[0])
        trusted = Path(ca_file).read_bytes() if ca_file else None
    except ValueError as error:
        raise InvalidError(str(error)) from None
    except OSError as error:
        raise InvalidError(f"Cannot read {ca_file}: {error.strerror}.") from None
    if trusted is not None and b"BEGIN CERTIFICATE" not in trusted:
        raise InvalidError(f"{ca_file} holds no PEM certificate.")
    options = [*_OPTIONS.items(), ("grpc.enable_http_proxy", int(not is_local))]
    if is_local and trusted is None:
        return grpc.insecure_channel(address, options)
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(trusted), options)
