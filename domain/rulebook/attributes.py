"""The dated reference data that screens and prices read: each attribute and the form of its value."""

from enum import Enum


class Form(Enum):
    FLAG = "true or false"
    MIC = "a market identifier code"
    COUNTRY = "a two-letter country code"
    INSTRUMENT = "an instrument, or empty"
    NUMBER = "a positive number"
    CURRENCY = "a three-letter currency code"
    ISIN = "an ISIN"
    ID = "an id"
    TEXT = "text"


ATTRIBUTES: dict[str, Form] = {
    "market": Form.MIC,  # Its market of reference moved.
    "currency": Form.CURRENCY,  # That of its prices.
    "isin": Form.ISIN,
    "name": Form.TEXT,
    "alias": Form.ID,  # Another id, such as a new ticker.
    "moved_by_merger": Form.FLAG,
    "country": Form.COUNTRY,
    "icb": Form.TEXT,
    "empty_shell": Form.FLAG,
    "holding_of": Form.INSTRUMENT,  # Its only business is to hold that company.
    "listing_of": Form.INSTRUMENT,  # It is a second listing of that company.
    "warrant_or_right": Form.FLAG,
    "recovery_box": Form.FLAG,
    "penalty_bench": Form.FLAG,
    "continuous": Form.FLAG,  # True unless said otherwise.
    "was_on_euronext": Form.FLAG,  # Listed on another Euronext market before.
    "delisted": Form.FLAG,
    "reference_price": Form.NUMBER,  # A new listing's price until it trades.
}
