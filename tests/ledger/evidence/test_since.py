import pytest

from indexledger.domain.errors import Corrupt
from indexledger.ledger.evidence import contents
from indexledger.ledger.evidence.checkpoints import make_checkpoint
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.log import load_or_create_key, sign
from indexledger.projections.tallies import tallies
from tests.ledger.evidence.test_verification import events_of, find, forged
from tests.ledger.log.writers import tamper
from tests.scenario import THU, TUE, WED, action, prices, variant, worked_example


@pytest.fixture
def history(any_desk, tmp_path):
    """Tuesday is before the checkpoint. Two days, and a correction of Tuesday, come after it."""
    any_desk.run(worked_example(variant("G", "gross_return")), prices(TUE, A=97, B=100, C=100), through=TUE)
    any_desk.since = make_checkpoint(any_desk.ledger, tmp_path / "key")
    closes = [prices(day, A=close, B=100) for day, close in ((WED, 90), (THU, 93))]
    any_desk.run(closes, action(WED, "A", "special_dividend", amount=10), through=THU)
    any_desk.correct(prices(TUE, A=100))
    return any_desk


def test_only_what_came_after_the_checkpoint_is_counted(history):
    found = verify(history.ledger, since=history.since)
    assert (found.events, found.closes, found.corrections) == (history.position - history.since.size, 2, 1)
    assert found.root == verify(history.ledger).root


def test_a_wrong_level_after_the_checkpoint_is_found(history, tmp_path):
    events = events_of(history.ledger)
    find(events, "day_closed").day_closed.levels[0].exact = "1234"
    with forged(events) as copy:
        since = make_checkpoint(copy, tmp_path / "key", history.since.size)
        with pytest.raises(Corrupt, match="exact of X is 1234"):
            verify(copy, since=since)


@pytest.mark.parametrize("name", ["day_closed", "prices_recorded"])
@pytest.mark.parametrize("is_new", [True, False])
def test_an_altered_event_is_found_if_it_is_new_or_the_new_ones_rest_on_it(history, db, name, is_new):
    event = find(events_of(history.ledger)[: None if is_new else history.since.size], name)
    event.actor.account = "other"
    stored = event.SerializeToString().hex()
    state = f"x'{stored}'" if db.endswith(".db") else f"decode('{stored}', 'hex')"
    tamper(history.ledger.log, f"UPDATE stored_events SET state = {state} WHERE id = {event.position}")
    with pytest.raises(Corrupt, match=f"position {event.position}"):
        verify(history.ledger, since=history.since)


def test_a_log_that_does_not_extend_the_checkpoint_fails(history, tmp_path):
    since, key = history.since, load_or_create_key(tmp_path / "key")
    with pytest.raises(Corrupt, match="rewritten"):
        verify(history.ledger, since=sign(key, since.ledger_id, since.size, bytes(32), since.time))


def test_a_checkpoint_that_signs_false_counts_fails(history, tmp_path):
    true, key = history.since, load_or_create_key(tmp_path / "key")
    with pytest.raises(Corrupt, match="could leave events out"):
        verify(history.ledger, sign(key, true.ledger_id, true.size, true.root, true.time, bytes(32)))


def test_a_kept_tally_gives_the_same_counts_and_is_itself_verified(history, monkeypatch):
    log, positions = history.ledger.log, (history.since.size, 3, history.position)
    fresh = [contents.contents_at(log, position) for position in positions]
    monkeypatch.setattr(contents, "KEEP_AFTER", 1)
    assert [contents.contents_at(log, position) for position in positions] == fresh
    verify(history.ledger)
    with log.write() as append:
        assert append.connection.execute(tallies.update().values(counts="[]")).rowcount == 1
    with pytest.raises(Corrupt, match="The tally of events"):
        verify(history.ledger)
    history.ledger.rebuild()
    verify(history.ledger)
