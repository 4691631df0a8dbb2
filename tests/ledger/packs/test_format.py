"""A second checker, written from docs/pack-format.md. Of ours it uses only the protos."""

import base64
import json
import re
from collections import Counter
from hashlib import sha256
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from indexledger.projections.catalog import FACT_KINDS
from indexledger.v1.events_pb2 import Event
from indexledger.v1.facts_pb2 import Fact
from tests.ledger.packs.packing import parts_of

PAGE = (Path(__file__).parents[3] / "docs" / "pack-format.md").read_text()
KINDS = dict(re.findall(r"`(\w+)` \| `(\w+)`", PAGE[PAGE.index("| field | KIND") : PAGE.index("## 4.")]))
REVIEWS = re.findall(r"`(\w+)`", re.search(r"`review_decided`[^|]*", PAGE)[0])
PARTS = {"composition_changed": "compositions", "divisor_changed": "divisors"} | dict.fromkeys(
    REVIEWS, "reviews"
)


@pytest.fixture(scope="module")
def pack(week):
    parts = parts_of(week.pack)
    lines = [json.loads(line) for line in parts["events.jsonl"].splitlines()]
    return json.loads(parts["checkpoint.json"]), json.loads(parts["contents.json"]), lines


def listed(pairs):
    return sha256("".join(f"{name}\t{value}\n" for name, value in sorted(pairs)).encode()).hexdigest()


def root_by(path, leaf, index, size):
    if size == 1:
        assert not path
        return sha256(b"\0" + leaf).digest()
    half = 1 << ((size - 1).bit_length() - 1)
    if index < half:
        return sha256(b"\1" + root_by(path[:-1], leaf, index, half) + path[-1]).digest()
    return sha256(b"\1" + path[-1] + root_by(path[:-1], leaf, index - half, size - half)).digest()


def first_section(event, name):
    stream, day = event.stream, event.day
    if name == "prices_recorded":
        return "facts/prices", day[:7]
    if name == "fact_recorded":
        field = event.fact_recorded.fact.WhichOneof("fact")
        return f"facts/{KINDS.get(field, field)}", day[:4]
    if stream in ("ledger", "alerts", "keys"):
        return "ledger", stream
    if name in ("ticks_recorded", "rates_quoted", "trades_cancelled"):
        return "ticks", day
    if stream.startswith("correction/"):
        return "corrections", stream.removeprefix("correction/")
    if event.phase:
        return stream, f"{PARTS.get(name, 'days')} {day[:7]}"
    others = {"levels_published": f"rounds {day}", "publication_controlled": "controls"}
    return stream, (others | {"correction_taken": "corrections"}).get(name)


def sections(event):
    yield first_section(event, name := event.WhichOneof("payload"))
    if name == "fact_recorded" and event.correction:
        yield "ledger", "corrected facts"
    if event.fact_recorded.fact.action.type not in ("", "dividend", "optional_dividend", "share_dividend"):
        yield "ledger", "other actions"
    if months := sorted(step.day[:7] for step in event.steps_replayed.steps):
        yield event.stream, f"replays {months[0]} {months[-1]}"
    facts = [fact for change in event.correction_proposed.report.changes for fact in (change.old, change.new)]
    for month in {fact.price.date[:7] for fact in facts} - {""}:  # This week's corrections are of prices.
        yield "proposals", month


def test_the_checkpoint_signs_the_root_and_the_table_of_contents(pack):
    signed, contents, _ = pack
    message = "{format}\n{ledger_id}\n{size}\n{root}\n{time}\n".format(**signed)
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(signed["public_key"]))
    key.verify(bytes.fromhex(signed["signature"]), message.encode())
    key.verify(bytes.fromhex(signed["contents_signature"]), f"{message}{signed['contents']}\n".encode())
    hashes = {name: it if isinstance(it, str) else listed(it.items()) for name, it in contents.items()}
    assert listed(hashes.items()) == signed["contents"]


def test_every_proof_leads_to_the_root(pack):
    signed, _, lines = pack
    roots = {
        root_by(
            [bytes.fromhex(node) for node in line["proof"]],
            base64.b64decode(line["event"]),
            line["position"] - 1,
            signed["size"],
        ).hex()
        for line in lines
    }
    assert roots == {signed["root"]}


def test_the_events_fill_the_sections_that_are_signed(pack):
    _, contents, lines = pack
    events = [Event.FromString(base64.b64decode(line["event"])) for line in lines]
    held = Counter(section for event in events for section in sections(event) if section[1])
    assert {(chapter, name): contents[chapter][name] for chapter, name in held} == held
    assert {("index/X", name) for name in contents["index/X"]} <= held.keys()
    assert {chapter for chapter, _ in held} > {"ledger", "ticks", "corrections", "proposals", "facts/prices"}


def test_the_page_gives_every_kind_of_fact_its_chapter():
    fields = {field.name for field in Fact.DESCRIPTOR.fields} - {"price"}  # Closes are stored in columns.
    assert {field: KINDS.get(field, field) for field in fields} == FACT_KINDS
