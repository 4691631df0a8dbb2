"""A feed's batches: trades, rates, cancellations and amendments. What is rejected stays on record."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from hashlib import sha256

import numpy as np

from indexledger.domain.errors import AlreadyExists, Invalid, NeedsCorrection, OverLimit, Refusal
from indexledger.domain.facts.validity import LONGEST_ID
from indexledger.domain.intraday.revisions import Revision, Terms
from indexledger.domain.intraday.ticks import NO_ID, Condition, Ticks
from indexledger.domain.intraday.trades import MOST_DIGITS, unscaled
from indexledger.domain.market.currency import HUNDREDTHS
from indexledger.domain.timestamps import utc_day
from indexledger.ledger.commit import Caller, Commit
from indexledger.ledger.ingest.admission import TO_CHANGE, Admission
from indexledger.ledger.ingest.revisions import Revisions
from indexledger.ledger.ticks import stored
from indexledger.ledger.ticks.register import by_id
from indexledger.projections.streams import TICKS
from indexledger.projections.ticks import RATES
from indexledger.v1 import live_pb2
from indexledger.v1.events_pb2 import Event
from indexledger.v1.live_pb2 import Amendment, Cancellation, IngestRequest, IngestResponse, RateQuote

MOST_TRADES, MOST_OTHERS = 50_000, 5_000
LONGEST_REQUEST_ID = 200
TO_CANCEL = 'To cancel it: indexledger correction propose ticks FILE --withdraw --reason "..."'


def check_shape(batch: IngestRequest) -> None:
    """A batch whose columns do not line up has no places by which to reject single trades."""
    count, name = len(batch.time), f"Batch {batch.request_id[:LONGEST_REQUEST_ID]!r}"
    if (
        max(count, len(batch.instruments)) > MOST_TRADES
        or max(len(batch.rates), len(batch.cancellations) + len(batch.amendments)) > MOST_OTHERS
    ):
        raise OverLimit(
            f"{name} holds more than {MOST_TRADES} trades, or {MOST_OTHERS} rates or cancellations and "
            "amendments. Split it."
        )
    if len(batch.request_id) > LONGEST_REQUEST_ID or not batch.request_id.isprintable():
        raise Invalid(f"{name}: a request id is printable text of at most {LONGEST_REQUEST_ID} characters.")
    for column in ("instrument", "price", "size", "trade_id", "trade_text", "condition"):
        length = len(getattr(batch, column))
        if length != count and (length or column in ("instrument", "price")):
            raise Invalid(
                f"{name} has {count} times, but {length} values of {column}. Give one for each trade."
            )
    if batch.trade_id and batch.trade_text:
        raise Invalid(f"{name} has both trade_id and trade_text. Give one of them.")
    if not 0 <= batch.scale <= MOST_DIGITS:
        raise Invalid(f"{name} has a scale of {batch.scale}. It must be from 0 to {MOST_DIGITS}.")
    if count and not batch.instruments:
        raise Invalid(f"{name} has trades, but its list of instruments is empty.")


def record_batches(
    commit: Commit, batches: Sequence[tuple[Caller, IngestRequest]]
) -> list[tuple[IngestResponse | Refusal, bool]]:
    """Each batch's answer, and whether it is a first one. Their shapes must have been checked."""
    keys = [
        (caller.account, batch.request_id, sha256(batch.SerializeToString(deterministic=True)).digest())
        for caller, batch in batches
    ]
    known = _recall(commit, [key for key in keys if key[1]])
    admission, answers, first_answers = Admission(commit), [], dict[tuple[str, str], tuple[bytes, bytes]]()
    for (caller, batch), key in zip(batches, keys, strict=True):
        earlier = known.get(key)
        if key[:2] in first_answers:
            digest, answer = first_answers[key[:2]]
            reused = AlreadyExists(f"Request id {key[1]!r} was used for other content. Give this a new id.")
            earlier = answer if digest == key[2] else reused
        if earlier is None:
            commit.act_as(Caller(caller.account, caller.role, caller.declared_locally, batch.request_id))
            response: IngestResponse | Refusal = _Batch(admission, batch).record()
            if key[1] and isinstance(response, IngestResponse):
                first_answers[key[:2]] = (key[2], response.SerializeToString())
        else:
            response = IngestResponse.FromString(earlier) if isinstance(earlier, bytes) else earlier
        answers.append((response, earlier is None))
    commit.log.remember_many([(*key, *first) for key, first in first_answers.items()])
    return answers


def _recall(commit: Commit, keys: list[tuple[str, str, bytes]]) -> dict[object, bytes | Refusal | None]:
    try:
        return dict(zip(keys, commit.log.recall_many(keys), strict=True))
    except AlreadyExists as problem:
        if len(keys) == 1:
            return {keys[0]: problem}
        return {key: _recall(commit, [key])[key] for key in keys}


def ticks_in(batch: IngestRequest) -> Ticks:
    count, names = len(batch.time), batch.instruments[:]
    if max(map(len, names), default=0) > LONGEST_ID:
        names = [name[: LONGEST_ID + 1] for name in names]
    return Ticks(
        names,
        np.asarray(batch.instrument, np.int32),
        np.asarray(batch.time, np.int64),
        np.asarray(batch.price, np.int64),
        batch.scale,
        np.asarray(batch.size, np.int64) if batch.size else np.zeros(count, np.int64),
        np.asarray(batch.trade_id, np.int64) if batch.trade_id else np.full(count, NO_ID),
        batch.trade_text[:] or None,
        condition=np.asarray(batch.condition, np.int64) if batch.condition else None,
    )


class _Batch:
    def __init__(self, admission: Admission, batch: IngestRequest) -> None:
        self._admission, self._batch, self._view = admission, batch, admission.view
        self._answer = IngestResponse(request_id=batch.request_id)

    def record(self) -> IngestResponse:
        answer, commit = self._answer, self._admission.commit
        self._trades()
        if self._batch.rates:
            self._rates()
        if self._batch.cancellations or self._batch.amendments:
            self._revisions()
        if answer.rejected:
            event = Event(day=commit.now.date().isoformat())
            event.input_disregarded.inputs.extend(answer.rejected)
            commit.append(TICKS, event)
        answer.position = commit.position
        return answer

    def _reject(self, kind: live_pb2.InputKind.ValueType, place: int, reason: str, **sent: str | int) -> None:
        short = {key: v[: 2 * LONGEST_ID] if isinstance(v, str) else v for key, v in sent.items()}
        self._answer.rejected.add(kind=kind, place=place, reason=reason, **short)

    def _trades(self) -> None:
        ticks, answer = ticks_in(self._batch), self._answer
        result = self._admission.admit(ticks)
        answer.recorded, answer.unchanged, answer.late = result.recorded, result.unchanged, result.late
        for place in sorted(result.rejected):
            at, number = int(ticks.instrument[place]), int(ticks.trade_id[place])
            self._reject(
                live_pb2.INPUT_KIND_TRADE,
                place,
                result.rejected[place],
                name=ticks.names[at] if 0 <= at < len(ticks.names) else "",
                time=int(ticks.time[place]),
                value=str(unscaled(int(ticks.price[place]), ticks.scale)),
                size=int(ticks.size[place]),
                trade_id=ticks.trade_text[place]
                if ticks.trade_text
                else ""
                if number == NO_ID
                else str(number),
            )

    def _rate_problem(self, quote: RateQuote) -> str | None:
        if not re.fullmatch("[A-Z]{3}", quote.currency) or quote.currency in ("EUR", *HUNDREDTHS):
            return "the currency must be a code such as USD, with its rate in units per EUR."
        if not re.fullmatch(r"[0-9]{1,8}(\.[0-9]{1,10})?", quote.value) or not Decimal(quote.value):
            return "the rate must be a plain decimal above zero, with at most 8 digits and 10 decimals."
        return self._admission.time_problem(quote.time)

    def _rates(self) -> None:
        by_day: dict[date, list[RateQuote]] = {}
        for place, q in enumerate(self._batch.rates):
            if problem := self._rate_problem(q):
                self._reject(
                    live_pb2.INPUT_KIND_RATE, place, problem, name=q.currency, time=q.time, value=q.value
                )
            else:
                by_day.setdefault(utc_day(q.time), []).append(q)
        for day, quotes in by_day.items():
            near = stored.entries(self._view, (min(q.time for q in quotes), max(q.time for q in quotes)))
            earlier = (q for e in stored.read(self._view, near, RATES) for q in e.rates_quoted.quotes)
            known, event = {(q.currency, q.time, Decimal(q.value)) for q in earlier}, Event(day=str(day))
            for q in quotes:
                if (key := (q.currency, q.time, Decimal(q.value))) not in known:
                    known.add(key)
                    event.rates_quoted.quotes.add(currency=q.currency, time=q.time, value=q.value)
            new = len(event.rates_quoted.quotes)
            self._answer.rates += new
            self._answer.unchanged += len(quotes) - new
            if new:
                self._admission.append(event)

    def _revisions(self) -> None:
        revisions, batch, answer = Revisions(self._admission), self._batch, self._answer
        inputs: list[tuple[int, Cancellation | Amendment]] = [
            *enumerate(batch.cancellations),
            *enumerate(batch.amendments),
        ]
        for place, given in inputs:
            amends = isinstance(given, Amendment)
            try:
                new = revisions.add(*self._revision(given))
            except (Invalid, NeedsCorrection) as problem:
                kind = live_pb2.INPUT_KIND_AMENDMENT if amends else live_pb2.INPUT_KIND_CANCELLATION
                advice = "" if isinstance(problem, Invalid) else f" {TO_CHANGE if amends else TO_CANCEL}"
                self._reject(
                    kind, place, f"{problem}{advice}", name=given.instrument, trade_id=given.trade_id
                )
                continue
            answer.unchanged += not new
            answer.amended += new and amends
            answer.cancelled += new and not amends
        revisions.store()

    def _revision(self, given: Cancellation | Amendment) -> tuple[int, Revision]:
        """With the origin of its trade."""
        terms = None
        if isinstance(given, Amendment):
            terms = self._terms(given.terms)
            day = utc_day(terms.time)
        else:
            try:
                day = date.fromisoformat(given.day) if given.day else self._admission.commit.now.date()
            except ValueError:
                raise Invalid("the day must be a date such as 2024-01-09.") from None
        name = self._admission.directory.id_of(given.instrument[: LONGEST_ID + 1], day)
        if not given.trade_id or not 1970 < day.year < 2200:
            what = "an amendment" if terms else "a cancellation"
            raise Invalid(f"{what} names a trade by its instrument, its id and its day.")
        place = int(self._admission.registers.of(day).find(by_id(name, given.trade_id)).origin[0])
        if not place:
            raise Invalid(f"no such trade of {name} is on record on {day}. Send the trade first.")
        return place, Revision(given.since, terms)

    def _terms(self, given: live_pb2.TradeTerms) -> Terms:
        if not re.fullmatch(r"[0-9]{1,18}(\.[0-9]{1,16})?", given.price) or not Decimal(given.price):
            raise Invalid("the price must be a plain decimal above zero.")
        if given.size < 0 or not 0 <= given.condition <= max(Condition):
            raise Invalid("the size must be zero or more, and the condition one of TradeCondition.")
        if problem := self._admission.time_problem(given.time):
            raise Invalid(problem)
        return Terms(given.time, Decimal(given.price), given.size, Condition(given.condition))
