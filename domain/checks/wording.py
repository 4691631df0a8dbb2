"""An alert in words, with the commands that settle it."""

from indexledger.domain.checks.alerts import Alert
from indexledger.domain.checks.findings import Check


def with_remedies(alert: Alert) -> str:
    finding = alert.finding
    if not alert.is_open:
        return finding.description
    confirm = f'If it is right: indexledger alert confirm {alert.id} --reason "..."'
    return " ".join(filter(None, (finding.description, _to_correct(alert), confirm)))


def _to_correct(alert: Alert) -> str:
    finding = alert.finding
    if finding.check is Check.INVESTIGATION:
        return 'To correct it: indexledger correction propose KIND FILE --reason "...".'
    if not finding.kinds or (finding.check is Check.EARLY and not alert.spans):
        return ""
    kind, check = finding.kinds[0], finding.check
    file = "FILE --withdraw" if check in (Check.REPEAT, Check.TRADE) else "FILE"
    file += f" --index {finding.instrument}" if kind == "composition" else ""
    # A list of members is flagged before the day that rests on it, and a trade is never imported over.
    is_published = (alert.spans and check is not Check.MEMBERS) or check is Check.TRADE
    command = f'correction propose {kind} {file} --reason "..."' if is_published else f"import {kind} {file}"
    other = f" (or the {finding.kinds[1]})" if finding.kinds[1:] else ""
    # An index that has opened the day, or that has other limits, may have used the input already.
    otherwise = "" if is_published else ", or propose a correction if an index has used it"
    return f"To correct the {kind}{other}: indexledger {command}{otherwise}."
