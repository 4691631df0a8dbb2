"""Signed statements of a log's size and root. Kept elsewhere, they expose a log that was cut or rewritten."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from indexledger.domain.errors import Corrupt, Invalid
from indexledger.ledger.log.signing_keys import Endorsement, is_signed, lineage, public_key_of
from indexledger.ledger.log.store import Log

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

_FORMAT = "indexledger checkpoint 1"
_HEX_SIZES = {"root": 32, "public_key": 32, "signature": 64}
_OF_CONTENTS = {"contents": 32, "contents_signature": 64}
_OF_AN_ENDORSEMENT = {"public_key": 32, "by": 32, "signature": 64}


class Trust(StrEnum):
    """How the key that signed stands to the one that the user trusts."""

    GIVEN = "given"
    FOLLOWS = "follows"  # Through endorsements.
    UNKNOWN = "unknown"  # The user gave none.


@dataclass(frozen=True, slots=True)
class Checkpoint:
    ledger_id: str
    size: int
    root: bytes
    time: int
    """When it was signed, in microseconds since the epoch."""
    public_key: bytes
    signature: bytes
    contents: bytes = b""
    """The hash of the log's table of contents. It is signed apart, as checkpoints of 1.0.0 have none."""
    contents_signature: bytes = b""
    endorsements: tuple[Endorsement, ...] = ()

    def message(self) -> bytes:
        """The bytes that are signed."""
        return f"{_FORMAT}\n{self.ledger_id}\n{self.size}\n{self.root.hex()}\n{self.time}\n".encode()

    def contents_message(self) -> bytes:
        return self.message() + f"{self.contents.hex()}\n".encode()

    @property
    def keys(self) -> list[bytes]:
        """The key that signed, and those from which it follows."""
        return [self.public_key, *(each.by for each in lineage(self.public_key, self.endorsements))]

    def to_json(self) -> str:
        fields: dict[str, Any] = {"format": _FORMAT, "ledger_id": self.ledger_id, "size": self.size}
        fields |= {"time": self.time, **_to_hex(self, _HEX_SIZES | (_OF_CONTENTS if self.contents else {}))}
        if self.endorsements:
            fields["endorsements"] = [_to_hex(each, _OF_AN_ENDORSEMENT) for each in self.endorsements]
        return json.dumps(fields, indent=2) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "Checkpoint":
        try:
            fields = json.loads(text)
        except (ValueError, RecursionError):
            raise _junk("it is not JSON") from None
        if not isinstance(fields, dict) or fields.get("format") != _FORMAT:
            raise _junk(f'its format is not "{_FORMAT}"')
        if not isinstance(fields.get("ledger_id"), str) or not fields["ledger_id"].isprintable():
            raise _junk("its ledger_id is not a line of text")
        for name in ("size", "time"):
            if type(fields.get(name)) is not int or not 0 <= fields[name] < 1 << 63:
                raise _junk(f"its {name} is not a whole number from 0 up")
        listed = fields.get("endorsements", [])
        if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
            raise _junk("its endorsements are not a list of objects")
        return cls(
            ledger_id=fields["ledger_id"],
            size=fields["size"],
            time=fields["time"],
            endorsements=tuple(Endorsement(**_from_hex(each, _OF_AN_ENDORSEMENT)) for each in listed),
            **_from_hex(fields, _HEX_SIZES | (_OF_CONTENTS if fields.keys() & _OF_CONTENTS.keys() else {})),
        )


def _junk(cause: str) -> Invalid:
    return Invalid(f"This is not a checkpoint: {cause}. Use a file saved by `indexledger checkpoint`.")


def _to_hex(signed: object, sizes: dict[str, int]) -> dict[str, str]:
    return {name: getattr(signed, name).hex() for name in sizes}


def _from_hex(fields: dict[str, Any], sizes: dict[str, int]) -> dict[str, bytes]:
    found = {}
    for name, size in sizes.items():
        with suppress(KeyError, TypeError, ValueError):
            found[name] = bytes.fromhex(fields[name])
        if len(found.get(name, b"")) != size:
            raise _junk(f"its {name} is not {2 * size} hexadecimal digits")
    return found


def sign(
    key: "Ed25519PrivateKey",
    ledger_id: str,
    size: int,
    root: bytes,
    time: int,
    contents: bytes = b"",
    endorsements: Sequence[Endorsement] = (),
) -> Checkpoint:
    public_key = public_key_of(key)
    unsigned = Checkpoint(ledger_id, size, root, time, public_key, b"", contents)
    return replace(
        unsigned,
        signature=key.sign(unsigned.message()),
        contents_signature=key.sign(unsigned.contents_message()) if contents else b"",
        endorsements=tuple(lineage(public_key, endorsements)),
    )


def check_signature(checkpoint: Checkpoint, trusted_public_key: bytes | None) -> Trust:
    """With no trusted key, this shows only that the checkpoint is whole, not who signed it."""
    signer = checkpoint.public_key
    if trusted_public_key is not None and trusted_public_key not in checkpoint.keys:
        raise Corrupt(
            f"The checkpoint was signed with the key {signer.hex()}, not the trusted key "
            f"{trusted_public_key.hex()} or one that follows from it."
        )
    signed = [(checkpoint.signature, checkpoint.message())]
    signed += [(checkpoint.contents_signature, checkpoint.contents_message())] if checkpoint.contents else []
    if not all(is_signed(signer, *pair) for pair in signed):
        raise Corrupt("The checkpoint's signature does not match: it was altered after signing.")
    for endorsement in lineage(signer, checkpoint.endorsements):
        if not endorsement.is_valid(checkpoint.ledger_id):
            raise Corrupt(
                f"The checkpoint says that the key {endorsement.by.hex()} endorsed "
                f"{endorsement.public_key.hex()}, and that signature does not match."
            )
    if trusted_public_key is None:
        return Trust.UNKNOWN
    return Trust.GIVEN if trusted_public_key == signer else Trust.FOLLOWS


def check_against(log: Log, checkpoint: Checkpoint) -> None:
    """Check that the log begins with the one that was signed.

    The root comes from the stored tree, so `check_hashes` must pass as well.
    """
    size = log.head().position
    if checkpoint.ledger_id != log.ledger_id:
        raise Corrupt(
            f"The checkpoint is of another ledger, {checkpoint.ledger_id}; {log.name} is {log.ledger_id}."
        )
    if size < checkpoint.size:
        raise Corrupt(
            f"The log was cut short: it ends at position {size}, and the checkpoint shows that it "
            f"had reached {checkpoint.size}."
        )
    if log.root(checkpoint.size) != checkpoint.root:
        raise Corrupt(
            f"The log was rewritten at or before position {checkpoint.size}: "
            "its root there is not the one in the checkpoint."
        )
