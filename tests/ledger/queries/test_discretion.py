from indexledger.ledger.queries.discretion import MAY_DISREGARD, disregarded_in
from indexledger.ledger.queries.search import scan
from tests.scenario import TUE, action, prices, worked_example


def disregarded(desk):
    with desk.ledger.read() as view:
        return [entry for event in scan(view, MAY_DISREGARD) for entry in disregarded_in(view, event)]


def test_a_held_close_that_an_import_replaced_was_disregarded(desk):
    desk.record(worked_example(), prices(TUE, A=10000, B=100, C=100))
    assert desk.calculate(TUE).stops
    desk.record(prices(TUE, A=100, B=101))  # Nobody doubted B's.
    [entry] = disregarded(desk)
    assert (entry.kind, entry.instrument, entry.date) == ("superseded", "A", str(TUE))
    assert "close 10000 becomes 100" in entry.description and entry.reason.startswith("alert 1: ")


def test_a_held_close_that_a_missing_action_explains_was_not(desk):
    desk.record(worked_example(), prices(TUE, A=1, B=100, C=100))
    assert desk.calculate(TUE).stops
    desk.record(action(TUE, "A", "split", new=100, held=1))
    assert not desk.calculate(TUE).stops
    assert disregarded(desk) == []
