"""Signed statements of a log's size and root. Kept elsewhere, they expose a log that was cut or rewritten."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from indexledger.domain.errors import Corrupt, Invalid
from indexledger.ledger.log.files import new_file
from indexledger.ledger.log.store import Log

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

_FORMAT = "indexledger checkpoint 1"
_HEX_SIZES = {"root": 32, "public_key": 32, "signature": 64}


@dataclass(frozen=True, slots=True)
class Checkpoint:
    ledger_id: str
    size: int
    root: bytes
    time: int
    """When it was signed, in microseconds since the epoch."""
    public_key: bytes
    signature: bytes

    def message(self) -> bytes:
        """The bytes that are signed."""
        return f"{_FORMAT}\n{self.ledger_id}\n{self.size}\n{self.root.hex()}\n{self.time}\n".encode()

    def to_json(self) -> str:
        plain = {"format": _FORMAT, "ledger_id": self.ledger_id, "size": self.size, "time": self.time}
        return json.dumps(plain | {name: getattr(self, name).hex() for name in _HEX_SIZES}, indent=2) + "\n"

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
        binary = {name: _from_hex(name, fields.get(name)) for name in _HEX_SIZES}
        return cls(ledger_id=fields["ledger_id"], size=fields["size"], time=fields["time"], **binary)


def _junk(cause: str) -> Invalid:
    return Invalid(f"This is not a checkpoint: {cause}. Use a file saved by `indexledger checkpoint`.")


def _from_hex(name: str, value: Any) -> bytes:
    with suppress(TypeError, ValueError):
        if len(binary := bytes.fromhex(value)) == _HEX_SIZES[name]:
            return binary
    raise _junk(f"its {name} is not {2 * _HEX_SIZES[name]} hexadecimal digits")


def load_or_create_key(path: str | Path) -> "Ed25519PrivateKey":
    """The signing key in a PEM file, which is made on first use, readable by its owner alone."""
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization as pem
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    path = Path(path)
    try:
        if not path.exists():
            fresh = Ed25519PrivateKey.generate()
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # If another process is first, its key is the one.
            with suppress(FileExistsError), new_file(path) as draft:
                draft.write_bytes(
                    fresh.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
                )
                os.chmod(draft, 0o600)
        stored = path.read_bytes()
    except OSError as error:
        raise Invalid(f"Cannot use the signing key {path}: {error.strerror}. Name another file.") from error
    with suppress(TypeError, ValueError, UnsupportedAlgorithm):
        if isinstance(key := pem.load_pem_private_key(stored, password=None), Ed25519PrivateKey):
            return key
    raise Invalid(f"{path} is not an unencrypted Ed25519 key in PEM form. Name one, or a file to create.")


def public_key_of(key: "Ed25519PrivateKey") -> bytes:
    return key.public_key().public_bytes_raw()


def sign(key: "Ed25519PrivateKey", ledger_id: str, size: int, root: bytes, time: int) -> Checkpoint:
    unsigned = Checkpoint(ledger_id, size, root, time, public_key_of(key), b"")
    return replace(unsigned, signature=key.sign(unsigned.message()))


def check_signature(checkpoint: Checkpoint, trusted_public_key: bytes | None) -> None:
    """With no trusted key, this shows only that the checkpoint is whole, not who signed it."""
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    if trusted_public_key is not None and checkpoint.public_key != trusted_public_key:
        raise Corrupt(
            f"The checkpoint was signed with the key {checkpoint.public_key.hex()}, "
            f"not the trusted key {trusted_public_key.hex()}."
        )
    try:
        Ed25519PublicKey.from_public_bytes(checkpoint.public_key).verify(
            checkpoint.signature, checkpoint.message()
        )
    except (InvalidSignature, ValueError):
        raise Corrupt("The checkpoint's signature does not match: it was altered after signing.") from None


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
