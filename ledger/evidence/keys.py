"""The signing keys on record, by which a rotation can be told from a substitution."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from indexledger.domain.errors import Corrupt, Invalid, NotFound
from indexledger.ledger.commit import Commit
from indexledger.ledger.events.reader import Reader
from indexledger.ledger.log import Checkpoint, events, load_or_create_key, public_key_of
from indexledger.ledger.log.signing_keys import Endorsement, endorse
from indexledger.projections.streams import KEYS
from indexledger.v1.events_pb2 import Event
from indexledger.v1.keys_pb2 import KeyIntroduced, KeyRetired, SigningKey

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

KEY_EVENTS = frozenset({"key_introduced", "key_retired"})
KEY_SIZE = 32
IF_LOST = 'If no key in force is at hand: indexledger key rotate NEW.pem --lost --reason "..."'


class Keys:
    """A fold over the stream of keys."""

    def __init__(self, happened: Iterable[Event] = ()) -> None:
        self.by_key: dict[bytes, SigningKey] = {}
        self.endorsements: list[Endorsement] = []
        for event in happened:
            self.apply(event)

    @classmethod
    def of(cls, reader: Reader) -> "Keys":
        return cls(reader.where(events.c.originator_id == KEYS))

    @property
    def in_force(self) -> list[bytes]:
        return [public_key for public_key, key in self.by_key.items() if not key.retired_position]

    def require_possible(self, event: Event, ledger_id: str) -> None:
        if event.HasField("key_retired"):
            if event.key_retired.public_key not in self.in_force:
                raise NotFound(f"The key {event.key_retired.public_key.hex()} is not in force.")
            return
        new = event.key_introduced
        if len(new.public_key) != KEY_SIZE:
            raise Invalid(f"A public key has {KEY_SIZE} bytes.")
        if known := self.by_key.get(new.public_key):
            raise Invalid(
                f"The key {new.public_key.hex()} is on record already, at position {known.position}."
            )
        is_endorsed = new.endorsed_by in self.in_force and _endorsement(new).is_valid(ledger_id)
        if not is_endorsed and (self.in_force or new.endorsed_by):
            raise Invalid(f"No key in force has endorsed the key {new.public_key.hex()}. {IF_LOST}")

    def apply(self, event: Event) -> None:
        if event.HasField("key_retired"):
            key = self.by_key[event.key_retired.public_key]
            key.state, key.retired_position = "retired", event.position
            key.retired_by, key.retired_reason = event.actor.account, event.key_retired.reason
            key.retired_at.CopyFrom(event.recorded_at)
            return
        new = event.key_introduced
        self.by_key[new.public_key] = SigningKey(
            public_key=new.public_key,
            state="in_force",
            endorsed_by=new.endorsed_by,
            position=event.position,
            introduced_at=event.recorded_at,
            introduced_by=event.actor.account,
            reason=new.reason,
        )
        self.endorsements += [_endorsement(new)] if new.endorsed_by else []

    def require_not_retired(self, checkpoint: Checkpoint) -> None:
        """A key cannot sign for a position at or after its retirement."""
        signer, key = checkpoint.public_key.hex(), self.by_key.get(checkpoint.public_key)
        if key and 0 < key.retired_position <= checkpoint.size:
            raise Corrupt(
                f"The checkpoint of position {checkpoint.size} was signed with the key {signer}, which was "
                f"retired at position {key.retired_position}."
            )

    def require_known(self, checkpoint: Checkpoint) -> None:
        """For the keys of a whole ledger: once it has any, no other signs."""
        self.require_not_retired(checkpoint)
        had_keys = any(key.position <= checkpoint.size for key in self.by_key.values())
        if had_keys and checkpoint.public_key not in self.by_key:
            raise Corrupt(
                f"The checkpoint was signed with the key {checkpoint.public_key.hex()}, which is none of "
                "this ledger's. To list those: indexledger key list"
            )

    def remark(self, public_key: bytes, path: Path) -> str:
        """What is doubtful about a checkpoint's key. `path` holds the one that signs here."""
        if public_key in self.by_key:
            return ""
        start = f"A checkpoint was signed with the key {public_key.hex()}"
        if self.by_key:
            return f"{start}, before this ledger had keys on record. It is none of those."
        with suppress(Invalid):
            if path.exists() and (own := public_key_of(load_or_create_key(path))) != public_key:
                return f"{start}, and this ledger's are signed with another, {own.hex()}."
        return ""


def _endorsement(new: KeyIntroduced) -> Endorsement:
    return Endorsement(new.public_key, new.endorsed_by, new.endorsement)


def signing_key(path: Path, keys: Keys, warnings: list[str]) -> "Ed25519PrivateKey":
    """Loads the key that signs. A missing file is created only while the ledger has no keys on record."""
    is_new = not path.exists()
    if is_new and keys.by_key:
        raise Invalid(f"There is no signing key {path}. Name a key in force with --signing-key. {IF_LOST}")
    key = load_or_create_key(path)
    public_key = public_key_of(key)
    if keys.by_key and public_key not in keys.in_force:
        state = "was retired" if public_key in keys.by_key else "is none of this ledger's"
        raise Invalid(
            f"{path} holds the key {public_key.hex()}, which {state}. Name a key in force with --signing-key."
        )
    if is_new:
        warnings.append(
            f"There was no {path}, so a new signing key was made there: {public_key.hex()}. If this ledger "
            "had one already, check the name. To have any other key refused: indexledger key introduce"
        )
    return key


def _record(commit: Commit, keys: Keys, ledger_id: str, event: Event) -> None:
    keys.require_possible(event, ledger_id)
    event.day = commit.now.date().isoformat()
    commit.append(KEYS, event)
    keys.apply(event)


def introduce(
    commit: Commit, path: Path, public_key: bytes, reason: str, *, rotate: bool, lost: bool
) -> Keys:
    """`path` holds the key in use. That endorses a new one, and goes on record first if it is not yet."""
    keys, ledger_id = Keys.of(commit.view.reader), commit.log.row.ledger_id
    if (rotate or lost) and not public_key:
        raise Invalid("A rotation needs the new key.")
    if public_key and not reason.strip():
        raise Invalid("A new signing key needs a reason.")
    if lost:
        for old in keys.in_force:
            _record(commit, keys, ledger_id, Event(key_retired=KeyRetired(public_key=old, reason=reason)))
        _record(
            commit, keys, ledger_id, Event(key_introduced=KeyIntroduced(public_key=public_key, reason=reason))
        )
        return keys
    if public_key and not path.exists():
        raise Invalid(f"There is no signing key {path} to endorse the new one. {IF_LOST}")
    key = signing_key(path, keys, [])
    if not (keys.by_key and public_key):
        own = KeyIntroduced(public_key=public_key_of(key), reason="" if public_key else reason)
        _record(commit, keys, ledger_id, Event(key_introduced=own))
    if public_key:
        signed = endorse(key, ledger_id, public_key)
        new = KeyIntroduced(
            public_key=public_key, endorsed_by=signed.by, endorsement=signed.signature, reason=reason
        )
        _record(commit, keys, ledger_id, Event(key_introduced=new))
    if rotate:
        retired = KeyRetired(public_key=public_key_of(key), reason=reason)
        _record(commit, keys, ledger_id, Event(key_retired=retired))
    return keys


def retire(commit: Commit, public_key: bytes, reason: str) -> Keys:
    keys = Keys.of(commit.view.reader)
    if not reason.strip():
        raise Invalid("Retiring a key needs a reason.")
    if keys.in_force == [public_key]:
        raise Invalid('That is the only key in force. Use: indexledger key rotate NEW.pem --reason "..."')
    retired = KeyRetired(public_key=public_key, reason=reason)
    _record(commit, keys, commit.log.row.ledger_id, Event(key_retired=retired))
    return keys
