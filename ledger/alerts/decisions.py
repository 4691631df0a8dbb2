"""What people do with alerts: confirm that an input is right, or put a series under investigation."""

from collections.abc import Sequence
from datetime import date

from indexledger.domain.checks.alerts import Alert, AlertRaised, Effect
from indexledger.domain.checks.findings import Check, Finding, cause_of
from indexledger.domain.errors import Denied, Invalid, NotFound, Refusal
from indexledger.domain.facts.validity import LONGEST_TEXT
from indexledger.domain.index.events import Phase
from indexledger.domain.text import one_line
from indexledger.ledger.commit import Caller, Commit
from indexledger.ledger.view import LedgerView


def _require_reason(reason: str, what: str) -> str:
    if not reason.strip() or len(reason) > LONGEST_TEXT:
        raise Invalid(f"{what} needs a reason, of at most {LONGEST_TEXT} characters.")
    return reason.strip()


def confirm(commit: Commit, numbers: Sequence[int], reason: str) -> None:
    """All of them, or none."""
    reason, alerts = _require_reason(reason, "Confirming an input"), commit.view.alerts
    for number in dict.fromkeys(numbers):
        if (alert := alerts.by_id.get(number)) is None:
            raise NotFound(f"There is no alert {number}. To list them: indexledger alert list")
        if not alert.is_open:
            raise Refusal(f"Alert {number} is already {alert.state}: {one_line(alert.reason)}")
        require_second_person(commit.view, alert, commit.caller)
        commit.record_alert(alert.confirmation(reason))


def require_second_person(view: LedgerView, alert: Alert, caller: Caller) -> None:
    """In process anyone can declare any name, so the rule would prove nothing there."""
    if alert.finding.check is not Check.OVERRIDE or caller.declared_locally:
        return
    author = view.reader.event(alert.finding.position).actor.account
    if caller.role != "design" or caller.account.casefold() == author.casefold():
        raise Denied(
            f"Alert {alert.id} is about what {author} set by hand, so another person must confirm it, in the "
            f"design role. {caller.account} acts as {caller.role}."
        )


def investigate(commit: Commit, series: str, first: date, reason: str) -> int:
    view, reason = commit.view, _require_reason(reason, "An investigation")
    index, number = view.index_of(series), len(view.alerts.by_id) + 1
    if first > (latest := max(view.state(index.code).day or date.min, commit.now.date())):
        raise Invalid(f"{first} is still to come. Name the first day in doubt, {latest} at the latest.")
    resting = index.resting_on([series])
    finding = Finding(
        Check.INVESTIGATION,
        cause_of(Check.INVESTIGATION, number),
        first,
        series,
        f"{series} is under investigation from {first}: {one_line(reason).rstrip('.')}.",
        figures={"index": index.code, "series": " ".join(resting), "reason": reason},
        lasts=True,
    )
    commit.record_alert(AlertRaised(number, finding))
    commit.record_alert(
        view.alerts.by_id[number].reaching(index.code, first, Phase.CLOSE, Effect.LASTING, resting)
    )
    return number
