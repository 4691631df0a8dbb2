from datetime import timedelta

import grpc
import pytest

from indexledger.client import Client
from indexledger.console import sessions
from indexledger.console.sessions import Session, Sessions
from indexledger.console.settings import Local, Remote, Settings
from indexledger.domain.errors import Invalid


class Clock:
    now = 0

    def __call__(self):
        return self.now


def session(account="ops1"):
    return Session(Client.over(grpc.insecure_channel("127.0.0.1:0")), account, "operations", False)


def test_use_keeps_a_session_alive_and_a_refresh_does_not():
    open_sessions = Sessions(timedelta(minutes=30), clock := Clock())
    used, refreshed = open_sessions.start(session()), open_sessions.start(session())
    clock.now = 29 * 60
    assert open_sessions.find(used) and open_sessions.find(refreshed, active=False)
    clock.now = 30 * 60
    assert open_sessions.find(used) and not open_sessions.find(refreshed)


def test_no_session_outlasts_twelve_hours():
    open_sessions = Sessions(timedelta(hours=8), clock := Clock())
    id = open_sessions.start(session())
    clock.now = 7 * 3600
    assert open_sessions.find(id)
    clock.now = 12 * 3600
    assert not open_sessions.find(id)


def test_an_account_with_too_many_sessions_loses_its_own_oldest():
    open_sessions = Sessions(timedelta(hours=1))
    other = open_sessions.start(session("audit1"))
    own = [open_sessions.start(session()) for _ in range(11)]
    assert [bool(open_sessions.find(id)) for id in (other, *own[:2])] == [True, False, True]


def test_sessions_are_bounded_in_all(monkeypatch):
    monkeypatch.setattr(sessions, "MOST_SESSIONS", 2)
    open_sessions = Sessions(timedelta(hours=1))
    ids = [open_sessions.start(session(name)) for name in "abc"]
    assert [bool(open_sessions.find(id)) for id in ids] == [False, True, True]


@pytest.mark.parametrize(
    ("ledger", "listen", "proxy", "advice"),
    [
        (Remote(None), "0.0.0.0:8080", "", "--behind-proxy"),
        (Remote(None), "0.0.0.0:8080", "http://console.example.com", "localhost only"),
        (Remote(None), "127.0.0.1:8080", "https://example.com/console", "no path"),
        (Remote(None), "8080", "", "HOST:PORT"),
        (Local(None, "ops1", "operations"), "0.0.0.0:8080", "", "stays on this machine"),
        (Local(None, "ops1", "operations"), "127.0.0.1:8080", "https://example.com", "stays on this machine"),
    ],
)
def test_unsafe_settings_are_refused(ledger, listen, proxy, advice):
    with pytest.raises(Invalid, match=advice):
        Settings(ledger, listen, proxy)
