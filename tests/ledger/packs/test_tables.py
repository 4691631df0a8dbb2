from decimal import Decimal

from tests.ledger.packs.packing import table


def columns(rows, names):
    return [tuple(row[name] for name in names.split()) for row in rows]


def level_from(rows):
    terms = ("shares", "free_float", "capping", "price", "fx")
    value = sum(
        Decimal(a) * Decimal(b) * Decimal(c) * Decimal(d) * Decimal(e)
        for a, b, c, d, e in columns(rows, " ".join(terms))
    )
    return value / Decimal(rows[0]["divisor"])


def test_both_the_first_published_and_the_restated_level_follow_from_their_rows(week):
    first, standing = (
        [row for row in table(week.pack, name) if row["date"] == "2024-01-09"]
        for name in ("replaced_constituents", "constituents")
    )
    assert (level_from(first), level_from(standing)) == (1000, 1100)
    levels = [
        row for row in table(week.pack, "levels") if (row["series"], row["date"]) == ("X", "2024-01-09")
    ]
    assert columns(levels, "level position") == [
        ("1000.00", first[0]["close_position"]),
        ("1100.00", standing[0]["close_position"]),
    ]


def test_rates_and_dividends_have_their_own_columns(week):
    """3.75 USD at 1.25 is 3 EUR, on 1,000 shares. The United States withhold 30%."""
    dividends = [row for row in table(week.pack, "dividends") if row["stands"] == "true"]
    assert columns(dividends, "instrument amount currency fx units tax_rate value") == [
        ("A", "3.75", "USD", "0.8", "1000", "0.3", "3000")
    ]
    rates = [
        row for row in table(week.pack, "rates") if (row["date"], row["stands"]) == ("2024-01-09", "true")
    ]
    assert columns(rates, "use series rate_date value") == [
        ("close", "FIX:USD", "2024-01-09", "1.25"),
        ("dividend", "ECB:USD", "2024-01-08", "1.25"),
    ]


def test_a_correction_shows_who_proposed_it_and_who_decided(week):
    assert columns(
        table(week.pack, "corrections"), "correction status proposed_by approved_by rejected_by"
    ) == [
        ("1", "applied", "ops1", "design1", ""),
        ("2", "rejected", "ops1", "", "design1"),
    ]


def test_alerts_with_their_confirmations_editions_keys_and_rounds_are_there(week):
    assert ("C", "confirmed", "design1") in columns(table(week.pack, "alerts"), "instrument state settled_by")
    assert columns(table(week.pack, "editions"), "edition") == [("2",)]
    assert columns(table(week.pack, "keys"), "public_key") == [(week.checkpoint.public_key.hex(),)]
    rounds = [row["level"] for row in table(week.pack, "rounds") if row["series"] == "X"]
    assert rounds == ["1000.00", "1030.00", "1030.00"]
