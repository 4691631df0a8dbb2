"""What a designer must hear of a calculation: a stop, a review that did not happen, alerts and warnings."""

import warnings
from datetime import date

from indexledger.client import Client, StoppedError
from indexledger.domain.facts.calendar import add_months
from indexledger.domain.facts.isin import NO_COUNTRY
from indexledger.domain.review.dates import review_of
from indexledger.feeds.exports.wording import count
from indexledger.research.history import History, ResearchWarning
from indexledger.v1.operations_pb2 import Calculation

# The engine's own advice is in commands. For a phrase in a message, this is what to do in a notebook.
_ADVICE = {
    "--allow-gaps": "From Python: add that day's closes, or give allow_gaps=True.",
    f"rate for {NO_COUNTRY}": f"{NO_COUNTRY} stands for no country. Give instruments= with a country column.",
    "returns of the": "The review needs earlier prices, so give a later base_date.",
    "no listed shares": "Give shares= with the columns date, instrument and shares.",
    "unknown instrument": "From Python: give it a row in instruments=, or a column in closes.",
    "--column": "From Python: add that column to the frame, or rename the one that holds it.",
    "under [[variant]]": 'From Python: give a list of dicts, as in variant=[{"code": ..., "kind": ...}].',
}


def with_advice(message: str) -> str:
    return "\n".join([message, *(way for phrase, way in _ADVICE.items() if phrase in message)])


def stopped(done: Calculation) -> StoppedError:
    message = with_advice("\n".join(dict.fromkeys(line for stop in done.stops for line in stop.splitlines())))
    if holding := {alert.check: "flag" for alert in done.alerts if alert.action == "hold"}:
        message += f"\nFrom Python: mend the input, or if it is right, give checks={holding}."
    return StoppedError(message)


def require_reviews(ledger: Client, code: str) -> None:
    """Where closes are weeks apart, a review's dates can lie further back than the engine looks for them."""
    held = {review.dates.effective for review in ledger.reviews(code)}
    with ledger.channel.ledger().read() as view:
        index, last = view.market.definition(code), view.state(code).closed or date.min
        month = index.base_date.replace(day=1)
        while month <= last:
            dates, month = review_of(index, view.market, month), add_months(month, 1)
            is_due = dates and index.base_date < dates.cut_off and dates.effective < last
            if dates and is_due and str(dates.effective) not in held:
                raise StoppedError(
                    f"The review effective {dates.effective} did not take place. On these trading days its "
                    f"cut-off is as early as {dates.cut_off}. Give a smaller cut_off and weights."
                )


def warn_of(history: History) -> None:
    """Once, as a long history can have hundreds of alerts."""
    alerts = history.ledger.alerts(history.code)
    numbers = {"open alert": len(alerts), "warning": len(history.warnings)}
    found = [count(number, word) for word, number in numbers.items() if number]
    if found:
        first = alerts[0].description.partition(" To correct ")[0] if alerts else history.warnings[0]
        message = f"{history.code} has {' and '.join(found)}: see .alerts and .warnings. The first: {first}"
        warnings.warn(message, ResearchWarning, stacklevel=3)
