"""Ed25519 keys, kept outside the database, and the endorsements by which one follows from another."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from indexledger.domain.errors import Invalid
from indexledger.ledger.log.files import new_file

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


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


def is_signed(public_key: bytes, signature: bytes, message: bytes) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        Ed25519PublicKey.from_public_bytes(public_key).verify(signature, message)
    except (InvalidSignature, ValueError):
        return False
    return True


@dataclass(frozen=True, slots=True)
class Endorsement:
    """A key's signed word that another may sign for the same ledger."""

    public_key: bytes
    by: bytes
    signature: bytes

    def is_valid(self, ledger_id: str) -> bool:
        return is_signed(self.by, self.signature, _endorsing(ledger_id, self.by, self.public_key))


def _endorsing(ledger_id: str, by: bytes, public_key: bytes) -> bytes:
    return f"indexledger key 1\n{ledger_id}\n{by.hex()}\n{public_key.hex()}\n".encode()


def endorse(key: "Ed25519PrivateKey", ledger_id: str, public_key: bytes) -> Endorsement:
    by = public_key_of(key)
    return Endorsement(public_key, by, key.sign(_endorsing(ledger_id, by, public_key)))


def lineage(public_key: bytes, endorsements: Iterable[Endorsement]) -> list[Endorsement]:
    """The endorsement of a key, then that of its endorser, and so on."""
    left, found = {each.public_key: each for each in endorsements}, []
    while endorsement := left.pop(public_key, None):
        found.append(endorsement)
        public_key = endorsement.by
    return found
