"""Whoever leaves something out keeps the true proofs of the rest, and needs no key."""

import json
from dataclasses import replace

import pytest

from indexledger.domain.errors import Corrupt
from indexledger.ledger.evidence.contents import chapter_hash
from indexledger.ledger.evidence.sections import sections_of
from indexledger.ledger.packs.checking import check_pack
from tests.ledger.packs.packing import event_in, export, parts_of, write
from tests.scenario import TUE


def without(parts, is_left_out):
    lines = parts["events.jsonl"].splitlines(keepends=True)
    return parts | {"events.jsonl": b"".join(line for line in lines if not is_left_out(event_in(line)))}


def test_the_whole_pack_passes_as_complete(week):
    checked = check_pack(week.pack, week.checkpoint.public_key)
    assert (checked.complete, checked.trust, checked.rounds) == (True, "given", 3)
    assert checked.doubts(week.checkpoint) == []


def test_a_pack_fails_with_any_one_event_left_out(week, tmp_path):
    parts = parts_of(week.pack)
    events = [event_in(line) for line in parts["events.jsonl"].splitlines()]
    assert {event.WhichOneof("payload") for event in events} >= {
        *("fact_recorded", "prices_recorded", "ticks_recorded", "levels_published", "day_closed"),
        *("divisor_changed", "steps_replayed", "correction_proposed", "correction_applied"),
        *(
            "correction_rejected",
            "alert_raised",
            "alert_confirmed",
            "key_introduced",
            "publication_controlled",
        ),
    }
    for left_out in events:
        with pytest.raises(Corrupt, match="The pack is not complete"):
            check_pack(write(tmp_path / "cut.zip", without(parts, left_out.__eq__)))


def test_a_pack_fails_with_any_chapter_left_out_and_given_by_its_hash(week, tmp_path):
    parts = parts_of(week.pack)
    contents = json.loads(parts["contents.json"])
    for name in (name for name, chapter in contents.items() if isinstance(chapter, dict)):
        cut = without(parts, lambda event, name=name: any(s.chapter == name for s in sections_of(event)))
        cut["contents.json"] = json.dumps(contents | {name: chapter_hash(contents[name])})
        with pytest.raises(Corrupt, match="The pack is not complete"):
            check_pack(write(tmp_path / "cut.zip", cut))


def test_the_counts_cannot_be_lowered_to_match(week, tmp_path):
    parts = without(parts_of(week.pack), lambda event: event.HasField("correction_rejected"))
    contents = json.loads(parts["contents.json"])
    contents["corrections"]["2"] -= 1
    with pytest.raises(Corrupt, match="not the one that its checkpoint signs"):
        check_pack(write(tmp_path / "cut.zip", parts | {"contents.json": json.dumps(contents)}))


@pytest.fixture
def earlier(week):
    """The pack as known before the correction, with the later checkpoint, its contents and its proofs."""
    path, _ = export(week, week.folder, first=TUE, name="earlier.zip", known_at=week.before_correction)
    parts, later, lines = parts_of(path), parts_of(week.pack), []
    for line in map(json.loads, parts["events.jsonl"].splitlines()):
        proof = week.ledger.log.inclusion_proof(line["position"], week.checkpoint.size)
        lines.append(json.dumps(line | {"proof": [node.hex() for node in proof]}))
    taken = {name: later[name] for name in ("checkpoint.json", "contents.json")}
    return parts | taken | {"events.jsonl": "\n".join(lines)}


def test_a_pack_from_before_a_correction_fails_with_the_checkpoint_from_after_it(earlier, tmp_path):
    with pytest.raises(Corrupt, match="The pack is not complete"):
        check_pack(write(tmp_path / "cut.zip", earlier))


def test_it_cannot_pass_itself_off_as_one_of_the_first_format(earlier, tmp_path):
    earlier["manifest.json"] = earlier["manifest.json"].replace(b"evidence 2", b"evidence 1")
    with pytest.raises(Corrupt, match="leaves out the table of contents"):
        check_pack(write(tmp_path / "cut.zip", earlier))


def test_a_checkpoint_stripped_of_its_contents_contradicts_the_true_one(week):
    stripped = replace(week.checkpoint, contents=b"", contents_signature=b"")
    with pytest.raises(Corrupt, match="sign different things"):
        replace(check_pack(week.pack), checkpoint=stripped).doubts(week.checkpoint)


def test_an_honest_pack_that_is_older_than_the_users_checkpoint_is_said_to_be(week):
    path, _ = export(week, week.folder, first=TUE, name="earlier.zip", known_at=week.before_correction)
    [doubt] = check_pack(path).doubts(week.checkpoint)
    assert "A correction made between the two is not in it" in doubt
