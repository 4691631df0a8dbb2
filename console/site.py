"""The state of one running console: its addresses, sessions and secrets."""

import hmac
from collections.abc import Callable
from typing import cast

from flask import Response, current_app, request

from indexledger.client.addresses import is_loopback, split_address
from indexledger.console.sessions import EntryKey, Sessions, new_secret
from indexledger.console.settings import Local, Settings, origin


class Site:
    def __init__(self, settings: Settings, port: int, announce: Callable[[str], None]) -> None:
        """`announce` gets the next address to open, each time that a local console's key is spent."""
        self.settings = settings
        self.sessions = Sessions(settings.idle)
        self.entry = EntryKey(lambda: announce(self.url)) if isinstance(settings.ledger, Local) else None
        self._secret = new_secret().encode()
        host = split_address(settings.listen)[0].lower()
        names = [f"[{host}]" if ":" in host else host] if is_loopback(host) else []
        own = [origin("http", name, str(port)) for name in (*names, "localhost", "127.0.0.1")]
        self.origins = [settings.public_origin, *own] if settings.public_origin else own
        self.hosts = {each.partition("://")[2] for each in self.origins}
        self.uses_tls = settings.public_origin.startswith("https:")
        # Browsers do not keep cookies apart by port, so two consoles on one host need different names.
        shown_port = self.origins[0].rpartition(":")[2]
        self._prefix = "__Host-" * self.uses_tls + f"indexledger-{shown_port if shown_port.isdigit() else ''}"

    @property
    def url(self) -> str:
        return self.origins[0] + (f"/sign-in?key={self.entry.key}" if self.entry else "/")

    def csrf_token(self, browser: str) -> str:
        return hmac.new(self._secret, browser.encode(errors="replace"), "sha256").hexdigest()

    def cookie(self, name: str) -> str:
        return request.cookies.get(self._prefix + name, "")

    def set_cookie(self, response: Response, name: str, value: str) -> None:
        """Lax, so that a shared link opens: nothing that a link can ask for changes anything."""
        response.set_cookie(
            self._prefix + name, value, None if value else 0, secure=True, httponly=True, samesite="Lax"
        )


def site() -> Site:
    return cast(Site, current_app.extensions["console"])
