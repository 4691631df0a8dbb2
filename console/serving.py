"""A console that a command or a test starts and stops."""

import logging
import socket
import threading
from collections.abc import Callable
from typing import Any, Self

from waitress import create_server, wasyncore  # type: ignore[import-untyped]

from indexledger.client.addresses import split_address
from indexledger.console.app import create_app
from indexledger.console.settings import Settings
from indexledger.console.site import Site
from indexledger.console.unfinished import LARGEST_UPLOAD
from indexledger.domain.errors import Unavailable

THREADS = 8


def _bind(address: str) -> socket.socket:
    host, port = split_address(address)
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = (error.strerror or "").partition(" (while")[0]
        raise Unavailable(f"The console cannot listen on {address}: {cause}. Give another --port.") from None


class Console:
    """It serves from a thread of its own, inside a `with` block."""

    def __init__(self, settings: Settings, announce: Callable[[str], None] = lambda _: None) -> None:
        listener = _bind(settings.listen)
        self.site = Site(settings, listener.getsockname()[1], announce)
        self._sockets: dict[int, Any] = {}
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # It warns of every request that waits.
        self._server = create_server(
            create_app(self.site),
            self._sockets,
            sockets=[listener],
            threads=THREADS,
            ident="indexledger",
            max_request_body_size=2 * LARGEST_UPLOAD,  # Below this, a page explains the limit.
            asyncore_use_poll=True,
        )
        self._thread = threading.Thread(target=self._server.run, name="console", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.task_dispatcher.shutdown()
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._sockets))
        self._thread.join(5)
        self.site.sessions.close()
