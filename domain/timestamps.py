"""Moments as whole numbers since 1970, as they are stored."""

from datetime import UTC, date, datetime, timedelta

INSTANT = timedelta(microseconds=1)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
DAY_NANOS = 86_400 * 10**9


def nanoseconds(moment: datetime) -> int:
    return (moment - EPOCH) // INSTANT * 1000


def moment_of(nanos: int) -> datetime:
    return EPOCH + timedelta(microseconds=nanos // 1000)


def utc_day(nanos: int) -> date:
    return EPOCH.date() + timedelta(days=nanos // DAY_NANOS)


def microseconds(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(microseconds=1)


def moment_at(microseconds: int) -> datetime:
    return EPOCH + timedelta(microseconds=microseconds)
