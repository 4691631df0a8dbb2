"""Durable, append-only, hashed storage of events."""

from eventsourcing.persistence import Notification, StoredEvent

from indexledger.ledger.log.append import Append
from indexledger.ledger.log.checkpoints import (
    Checkpoint,
    Trust,
    check_against,
    check_signature,
    sign,
)
from indexledger.ledger.log.databases.leadership import Leadership
from indexledger.ledger.log.hash_tree.merkle import Frontier, leaf_hash, verify_consistency, verify_inclusion
from indexledger.ledger.log.head import Head
from indexledger.ledger.log.integrity import check_hashes
from indexledger.ledger.log.schema import FORMAT_VERSION, events
from indexledger.ledger.log.signing_keys import load_or_create_key, public_key_of
from indexledger.ledger.log.store import Log
from indexledger.ledger.log.transfer import backup, copy_log

__all__ = [
    "FORMAT_VERSION",
    "Append",
    "Checkpoint",
    "Frontier",
    "Head",
    "Leadership",
    "Log",
    "Notification",
    "StoredEvent",
    "Trust",
    "backup",
    "check_against",
    "check_hashes",
    "check_signature",
    "copy_log",
    "events",
    "leaf_hash",
    "load_or_create_key",
    "public_key_of",
    "sign",
    "verify_consistency",
    "verify_inclusion",
]
