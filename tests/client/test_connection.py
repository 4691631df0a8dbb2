import grpc
import pytest

from indexledger.client import Client, InvalidError


@pytest.mark.parametrize("address", ["localhost", "localhost:99999", "postgresql://me:hunter2@db:5432/x", []])
def test_what_is_no_address_is_refused_without_being_repeated(address):
    with pytest.raises(InvalidError) as refused:
        Client(address)
    assert "hunter2" not in str(refused.value)


def test_a_token_that_no_header_could_hold_is_refused_without_being_repeated():
    with pytest.raises(InvalidError, match="not a token") as refused:
        Client("127.0.0.1:1", "hunter2\nx-other: header")
    assert "hunter2" not in str(refused.value)


def test_only_loopback_is_spoken_to_in_the_clear(monkeypatch):
    made = {}
    for kind in ("secure", "insecure"):
        monkeypatch.setattr(
            grpc, f"{kind}_channel", lambda address, *_, kind=kind: made.update({address: kind})
        )
    plain, private = ["127.0.0.1:1", "[::1]:1", "localhost:1"], ["192.0.2.1:1", "localhost.invalid:1"]
    Client(plain + private, "token")
    assert made == dict.fromkeys(plain, "insecure") | dict.fromkeys(private, "secure")
