from dataclasses import replace

import pytest

from indexledger.domain.errors import Corrupt
from indexledger.ledger.application import Ledger
from indexledger.ledger.evidence.checkpoints import make_checkpoint
from indexledger.ledger.evidence.verification import latest_verification, verify
from indexledger.ledger.log import StoredEvent, backup
from indexledger.v1.events_pb2 import Event
from tests.desk import Desk
from tests.ledger.log.writers import scan, tamper
from tests.scenario import THU, TUE, WED, action, prices, variant, worked_example


@pytest.fixture
def history(any_desk):
    closes = [prices(day, A=close, B=100) for day, close in ((TUE, 97), (WED, 90), (THU, 93))]
    special = action(WED, "A", "special_dividend", amount=10)
    any_desk.run(worked_example(variant("G", "gross_return")), closes, special, through=THU)
    any_desk.correct(prices(TUE, A=100))
    any_desk.correct(action(THU, "B", "split", new=2, held=1), outcome="forward")
    return any_desk


def events_of(ledger):
    return [Event.FromString(row.state) for row in scan(ledger.log)]


def find(events, name, replayed=False, at=-1):
    return [event for event in events if event.WhichOneof("payload") == name and event.replayed == replayed][
        at
    ]


def forged(events):
    """A log written afresh, with good hashes and projections, by someone who holds the database."""
    ledger, versions = Ledger.scratch(), {}
    events[0].ledger_created.ledger_id = ledger.log.ledger_id
    records = []
    for position, event in enumerate(events, 1):
        event.position = position
        event.version = versions[event.stream] = versions.get(event.stream, 0) + 1
        records.append(
            StoredEvent(event.stream, event.version, event.WhichOneof("payload"), event.SerializeToString())
        )
    with ledger.log.write() as append:
        append.insert(records, append.record_time(events[-1].recorded_at.ToMicroseconds()))
    ledger.rebuild()
    return ledger


def test_a_sound_ledger_passes_and_checking_adds_no_event(history):
    position = history.position
    result = verify(history.ledger)
    assert (result.position, result.closes, result.corrections, history.position) == (
        position,
        4,
        2,
        position,
    )
    assert latest_verification(history.ledger).passed


def test_writing_the_same_events_afresh_passes(history):
    with forged(events_of(history.ledger)) as copy:
        assert verify(copy).closes == 4


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        (
            [
                "UPDATE stored_events SET state = (SELECT state FROM stored_events WHERE id = 19) "
                "WHERE id = 20"
            ],
            "position 20",
        ),
        (["DELETE FROM stored_events WHERE id = 20"], "position 20 is missing"),
        (
            [
                "INSERT INTO stored_events SELECT 999, 'x', 1, topic, state, hash "
                "FROM stored_events WHERE id = 20"
            ],
            "inserted at position 999",
        ),
        (
            [
                f"UPDATE stored_events SET id = {to} WHERE id = {at}"
                for at, to in ((20, 999), (21, 20), (999, 21))
            ],
            "position 20",
        ),
        (["UPDATE stored_events SET topic = 'day_closed' WHERE id = 20"], "row at position 20 was altered"),
        (
            ["UPDATE levels SET exact = '1001' WHERE series = 'G' AND day = '2024-01-08'"],
            "levels was altered at series G, day 2024-01-08",
        ),
        (["DELETE FROM divisors WHERE cause = 'base'"], "divisors lacks the row at position"),
        (["UPDATE catalog SET void_at = NULL"], "catalog was altered at position"),
        (
            ["INSERT INTO levels SELECT 'Z', day, position, exact, indicative FROM levels LIMIT 1"],
            "stray row at series Z",
        ),
    ],
)
def test_tampering_is_found_and_its_place_named(history, statements, message):
    tamper(history.ledger.log, *statements)
    with pytest.raises(Corrupt, match=message):
        verify(history.ledger)
    assert not latest_verification(history.ledger).passed


def test_an_altered_snapshot_does_not_fool_it(history):
    tamper(history.ledger.log, "UPDATE snapshots SET state = ''")
    assert verify(history.ledger).closes == 4


@pytest.mark.parametrize("replayed", [False, True])
def test_a_well_hashed_level_that_the_facts_do_not_support_is_named(history, replayed):
    events = events_of(history.ledger)
    close = find(events, "day_closed", replayed)
    close.day_closed.levels[1].exact = "1234"
    message = f"position {close.position} .*not supported by the facts: exact of G is 1234"
    with forged(events) as ledger, pytest.raises(Corrupt, match=message):
        verify(ledger)


def self_approved(events):
    find(events, "correction_applied").actor.account = "ops1"


def without_a_restated_day(events):
    events.remove(find(events, "day_closed", replayed=True))


def with_another_value_than_was_approved(events):
    find(events, "prices_recorded").prices_recorded.closes[0] = "101"


def with_a_backdated_price(events):
    price = Event()
    price.CopyFrom(find(events, "prices_recorded"))
    price.correction, price.prices_recorded.closes[0] = 0, "50"
    price.recorded_at.FromMicroseconds(events[-1].recorded_at.ToMicroseconds() + 1)
    events.append(price)


def without_a_day(events):
    events[:] = [event for event in events if not (event.phase and event.day == "2024-01-09")]


def with_a_close_of_no_step(events):
    find(events, "day_closed").phase = 0


def with_another_forward_divisor(events):
    find(events, "divisor_changed", replayed=True).divisor_changed.divisor = "290"


@pytest.mark.parametrize(
    ("forgery", "message"),
    [
        (self_approved, "not a second person's approval"),
        (without_a_restated_day, "leaves out part of the replay of X"),
        (with_another_value_than_was_approved, "not those that were approved"),
        (with_a_backdated_price, "alters what X had published for 2024-01-09, with no correction"),
        (without_a_day, "out of turn"),
        (with_a_close_of_no_step, "belongs to no step"),
        (with_another_forward_divisor, "divisor is 290"),
    ],
)
def test_a_well_hashed_history_that_breaks_the_procedure_is_refused(history, forgery, message):
    events = events_of(history.ledger)
    forgery(events)
    with forged(events) as ledger, pytest.raises(Corrupt, match=message):
        verify(ledger)


def test_a_saved_checkpoint_catches_a_cut_off_tail_and_a_rewritten_log(history, tmp_path):
    backup(history.ledger.log, tmp_path / "shorter.db")
    history.record(prices(THU, D=1))
    checkpoint = make_checkpoint(history.ledger, tmp_path / "key")
    assert verify(history.ledger, checkpoint).root == checkpoint.root
    with Ledger.open(str(tmp_path / "shorter.db")) as shorter:
        verify(shorter)
        with pytest.raises(Corrupt, match=f"cut short.*{checkpoint.size}"):
            verify(shorter, checkpoint)
    with Desk(str(tmp_path / "shorter.db")) as rewritten:
        rewritten.record(prices(THU, D=2))
        with pytest.raises(Corrupt, match="rewritten"):
            verify(rewritten.ledger, checkpoint)
    with pytest.raises(Corrupt, match="signature"):
        verify(history.ledger, replace(checkpoint, size=1))
