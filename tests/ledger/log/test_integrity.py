import json
from dataclasses import replace

import pytest
import sqlalchemy as sa

from indexledger.domain.errors import AlreadyExists, Corrupt, Invalid
from indexledger.ledger.log import (
    Checkpoint,
    Log,
    backup,
    check_against,
    check_hashes,
    check_signature,
    copy_log,
    load_or_create_key,
    public_key_of,
    sign,
)
from tests.ledger.log.writers import checked_states, naive_root, numbered, put, record, tamper

STATES = numbered(41)


@pytest.fixture
def filled(log):
    with log.write() as append:
        put(append, STATES)
        append.remember("ops1", "r", b"digest", b"answer")
    return log


def test_the_database_refuses_every_change(filled):
    tables = {"stored_events": "hash", "log_tree": "hash", "log_requests": "answer"}
    statements = ["DELETE FROM log_head"]
    for table, column in tables.items():
        statements += [f"UPDATE {table} SET {column} = {column}", f"DELETE FROM {table}"]
        on_postgres = filled.name.startswith("postgresql")
        statements += [f"TRUNCATE {table}" if on_postgres else f"REPLACE INTO {table} SELECT * FROM {table}"]
    if not on_postgres:
        statements += ["REPLACE INTO stored_events VALUES (99, 's', 1, 'topic', x'', x'')"]
    for statement in statements:
        with pytest.raises(sa.exc.IntegrityError, match="append-only"), filled.write() as append:
            append.connection.exec_driver_sql(statement)
    assert check_hashes(filled, 20, lambda _: None) == naive_root(STATES[:20])


def overwrite(columns, position):
    return f"UPDATE stored_events SET ({columns}) = (SELECT {columns} FROM stored_events WHERE id = 1) " + (
        f"WHERE id = {position}"
    )


def move(old, new):
    return f"UPDATE stored_events SET id = {new} WHERE id = {old}"


def insert(position):
    return (
        "INSERT INTO stored_events (id, originator_id, originator_version, topic, state, hash) "
        f"SELECT {position}, 'other', 1, topic, state, hash FROM stored_events WHERE id = 1"
    )


TAMPERING = {
    "position 20 was altered": [overwrite("state", 20)],
    "tree does not match positions 17 to 32": [overwrite("state, hash", 20)],
    "head does not match position 41": [overwrite("state, hash", 41)],
    "position 20 is missing": ["DELETE FROM stored_events WHERE id = 20"],
    "position 39 is missing": ["DELETE FROM stored_events WHERE id > 38"],
    "inserted at position 42": [insert(42)],
    "inserted at position 0": [insert(0)],
    "position 5 is out of order": [move(5, 99), move(6, 5), move(99, 6)],
    "tree does not match positions 1 to 16": ["DELETE FROM log_tree"],
    "cut short": ["DELETE FROM stored_events WHERE id > 20", "UPDATE log_head SET position = 20"],
}


@pytest.mark.parametrize("finding", TAMPERING)
def test_tampering_is_named(filled, finding):
    tamper(filled, *TAMPERING[finding])
    with pytest.raises(Corrupt, match=finding):
        checked_states(filled)


def test_a_checkpoint_exposes_a_log_that_is_sound_in_itself(log, tmp_path):
    key = load_or_create_key(tmp_path / "key.pem")
    checkpoint = sign(key, log.ledger_id, 41, naive_root(STATES), 7)
    record(log, *STATES[:40])
    with pytest.raises(Corrupt, match="cut short"):
        check_against(log, checkpoint)
    record(log, STATES[40], b"later")
    check_against(log, checkpoint)
    with pytest.raises(Corrupt, match="rewritten"):
        check_against(log, sign(key, log.ledger_id, 41, naive_root(STATES[::-1]), 7))
    with pytest.raises(Corrupt, match="another ledger"):
        check_against(log, replace(checkpoint, ledger_id="other"))


def test_a_signature_covers_every_field_and_names_its_key(tmp_path):
    path = tmp_path / "key.pem"
    checkpoint = sign(load_or_create_key(path), "id", 3, bytes(32), 7)
    assert path.stat().st_mode & 0o777 == 0o600
    check_signature(Checkpoint.from_json(checkpoint.to_json()), public_key_of(load_or_create_key(path)))
    for change in [{"ledger_id": "x"}, {"size": 4}, {"root": b"x" * 32}, {"time": 8}, {"public_key": b""}]:
        with pytest.raises(Corrupt, match="altered"):
            check_signature(replace(checkpoint, **change), None)
    with pytest.raises(Corrupt, match="trusted"):
        check_signature(checkpoint, bytes(32))


def test_junk_is_neither_a_checkpoint_nor_a_key(tmp_path):
    good = json.loads(Checkpoint("id", 3, bytes(32), 7, bytes(32), bytes(64)).to_json())
    changes = [{"size": -1}, {"size": True}, {"root": "zz"}, {"signature": None}, {"ledger_id": "a\nb"}]
    for text in ["", "[]", b"\xff", *(json.dumps(good | change) for change in changes)]:
        with pytest.raises(Invalid, match="not a checkpoint"):
            Checkpoint.from_json(text)
    (tmp_path / "key.pem").write_text("junk")
    with pytest.raises(Invalid, match="Ed25519"):
        load_or_create_key(tmp_path / "key.pem")


def contents(log):
    return log.ledger_id, log.head(), log.sealed(), checked_states(log), log.recall("ops1", "r", b"digest")


def test_a_copy_is_the_same_ledger_and_needs_an_empty_target(filled, postgres):
    filled.seal(5000)
    with Log.open(postgres.create_database(), create=True) as target:
        copy_log(filled, target)
        assert contents(target) == contents(filled)
        assert target.root(41) == naive_root(STATES)
        with pytest.raises(AlreadyExists):
            copy_log(filled, target)


def test_a_copy_ignores_what_is_written_meanwhile(filled, monkeypatch):
    with Log.scratch() as target:
        write = target.write
        monkeypatch.setattr(target, "write", lambda: record(filled, b"meanwhile") or write())
        copy_log(filled, target)
        assert (checked_states(target), filled.head().position) == (STATES, 42)


def test_a_backup_is_one_new_file_that_can_carry_on(filled, tmp_path_factory):
    path = tmp_path_factory.mktemp("backups") / "backup.db"
    backup(filled, path)
    assert list(path.parent.iterdir()) == [path]
    with pytest.raises(AlreadyExists):
        backup(filled, path)
    with Log.open(str(path), create=False) as restored:
        assert contents(restored) == contents(filled)
        record(restored, b"more")
        assert restored.root(42) == naive_root([*STATES, b"more"])


def test_a_damaged_log_is_neither_copied_nor_backed_up(filled, tmp_path_factory):
    tamper(filled, overwrite("state", 20))
    folder = tmp_path_factory.mktemp("backups")
    with Log.scratch() as target:
        for attempt in (lambda: copy_log(filled, target), lambda: backup(filled, folder / "backup.db")):
            with pytest.raises(Corrupt):
                attempt()
        assert (target.head().position, list(folder.iterdir())) == (0, [])
