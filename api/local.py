"""A channel to a ledger in this process. It has the server's handlers, role checks and errors."""

import getpass
import logging
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Lock
from typing import IO, Any, Self

import grpc

from indexledger.api import handlers  # noqa: F401  (It fills METHODS.)
from indexledger.api.calls import METHODS, Call, Method
from indexledger.domain.errors import Invalid, NotFound, Refusal
from indexledger.domain.roles import ROLES
from indexledger.ledger.application import Ledger
from indexledger.ledger.clock import Clock, system_clock
from indexledger.ledger.commit import Caller

LONGEST_ACCOUNT = 128


class LocalError(grpc.RpcError):
    """Its `__cause__` is what the handler raised."""

    def __init__(self, error: Exception) -> None:
        from indexledger.api.errors import status_of

        self._failure = status_of(error)
        super().__init__(self._failure.details)

    def code(self) -> grpc.StatusCode:
        return self._failure.code

    def details(self) -> str:
        return self._failure.details

    def trailing_metadata(self) -> Any:
        return self._failure.trailing_metadata


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return f"uid{os.getuid()}"


def default_signing_key() -> Path:
    """Away from the ledger, so that a copy of its folder does not hold the key."""
    if named := os.environ.get("INDEXLEDGER_SIGNING_KEY"):
        return Path(named)
    folder = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")
    return Path(folder, "indexledger", "signing-key.pem")


@contextmanager
def _as_status() -> Iterator[None]:
    try:
        yield
    except grpc.RpcError:
        raise
    except Exception as error:
        raise LocalError(error) from error


class _Recording:
    """A stream of requests that can be played more than once."""

    def __init__(self, requests: Iterable[Any], file: IO[bytes]) -> None:
        self._file = file
        self._parts = [(type(request), file.write(request.SerializeToString())) for request in requests]

    def __iter__(self) -> Iterator[Any]:
        self._file.seek(0)
        return (kind.FromString(self._file.read(size)) for kind, size in self._parts)


class LocalChannel:
    """`target` is a path, a URL or an open ledger. It is opened on the first call."""

    def __init__(
        self,
        target: str | os.PathLike[str] | Ledger,
        account: str | None = None,
        role: str = "operations",
        *,
        signing_key: str | Path | None = None,
        indices: Iterable[str] | None = None,
        clock: Clock = system_clock,
    ) -> None:
        self._target = target
        self._ledger = target if isinstance(target, Ledger) else None
        self._caller = Caller(login_name() if account is None else account, role, declared_locally=True)
        self._signing_key = Path(signing_key) if signing_key else default_signing_key()
        self._indices = None if indices is None else frozenset(indices)
        self._clock = clock
        self._opening = Lock()

    def close(self) -> None:
        """A ledger that was given open stays so."""
        with self._opening:
            if self._ledger and self._ledger is not self._target:
                self._ledger.close()
                self._ledger = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def ledger(self, *, create: bool = False) -> Ledger:
        with self._opening:
            if self._ledger is None:
                assert not isinstance(self._target, Ledger)
                self._ledger = Ledger.open(os.fspath(self._target), create=create, clock=self._clock)
            return self._ledger

    # Messages pass as they are, so the serializers, time-outs and metadata of a real channel go unused.

    def unary_unary(self, path: str, *_: Any, **__: Any) -> Callable[..., Any]:
        return lambda request, *_, **__: self._answer(path, request, streamed=False)

    def stream_unary(self, path: str, *_: Any, **__: Any) -> Callable[..., Any]:
        return lambda requests, *_, **__: self._answer(path, requests, streamed=True)

    def unary_stream(self, path: str, *_: Any, **__: Any) -> Callable[..., Iterator[Any]]:
        return lambda request, *_, **__: self._stream(path, request)

    def stream_stream(self, path: str, *_: Any, **__: Any) -> Callable[..., Iterator[Any]]:
        return lambda requests, *_, **__: self._stream(path, iter(requests))

    def _method(self, path: str) -> Method:
        account, role = self._caller.account, self._caller.role
        if role not in ROLES:
            raise Invalid(f"There is no role {role!r}. Use one of: {', '.join(ROLES)}.")
        if not account.isprintable() or account != account.strip() or not 0 < len(account) <= LONGEST_ACCOUNT:
            raise Invalid(f"An account's name is a line of 1 to {LONGEST_ACCOUNT} characters, such as ops1.")
        name = path.removeprefix("/indexledger.v1.")
        if name not in METHODS:
            raise Refusal(f"{name} needs a server. Start one with: indexledger serve")
        METHODS[name].authorise(self._caller)
        return METHODS[name]

    def _call(self, ledger: Ledger) -> Call:
        return Call(ledger, self._caller, self._signing_key, self._indices)

    def _stream(self, path: str, request: Any) -> Iterator[Any]:
        with _as_status():
            yield from self._method(path).handle(self._call(self.ledger()), request)

    def _answer(self, path: str, request: Any, *, streamed: bool) -> Any:
        with _as_status():
            method = self._method(path)
            try:
                ledger = self.ledger()
            except NotFound as missing:
                if not method.writes:
                    raise
                if not streamed:
                    return self._first_write(method, lambda: request, missing)
                with tempfile.TemporaryFile() as file:
                    return self._first_write(method, _Recording(request, file).__iter__, missing)
            answer = method.handle(call := self._call(ledger), iter(request) if streamed else request)
            for warning in call.warnings:
                logging.getLogger("indexledger.client").warning(warning)
            return answer

    def _first_write(self, method: Method, request: Callable[[], Any], missing: NotFound) -> Any:
        """Tried on a scratch ledger first, so that a refusal or a dry run creates nothing."""
        with closing(Ledger.scratch(self._clock)) as scratch:
            try:
                answer = method.handle(self._call(scratch), request())
            except NotFound:
                raise missing from None
            if not scratch.log.head().position:
                return answer
        return method.handle(self._call(self.ledger(create=True)), request())
