"""The forms for one fact, and the file that each becomes."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace

from indexledger.client import File
from indexledger.console.forms.fields import TYPED_FILE, Field
from indexledger.feeds.exports.tables import write_table
from indexledger.v1.facts_pb2 import Action

DATE = Field("date", "Date", "date", required=True)
INSTRUMENT = Field("instrument", "Instrument", hint="Its id or ISIN", required=True)
TITLES = {
    "prices": "Closing price",
    "actions": "Corporate action",
    "rates": "Rate",
    "shares": "Listed shares",
    "levels": "Imported level",
}
FIELDS = {
    "prices": (DATE, INSTRUMENT, Field("close", "Right close", "number", "Such as 40.719", True)),
    "rates": (
        DATE,
        Field("series", "Series", hint="Such as ECB:USD or EURIBOR3M", required=True),
        Field("value", "Right value", "number", "Units per EUR, or percent", True),
    ),
    "shares": (
        DATE,
        INSTRUMENT,
        Field("shares", "Right shares", "number", required=True),
        Field("free_float", "Free float", "number", "Such as 0.85"),
    ),
    "levels": (
        DATE,
        Field("series", "Series", required=True),
        Field("level", "Right level", "number", required=True),
    ),
}


def _yes_or_no(name: str, label: str) -> Field:
    return Field(name, label, options={"true": "yes", "false": "no"}, default="true", required=True)


def _ratio(new: str, required: bool = True) -> tuple[Field, Field]:
    together = ("new and held",)
    return (
        Field("held", "For every", "number", "Shares held", required, words=together),
        Field("new", new, "number", required=required),
    )


_AMOUNT = Field("amount", "Amount", "number", "Cash for each share", True, words=("above the last close",))
_CURRENCY = Field("currency", "Currency", hint="If not the instrument's")
_OFFERED = (
    Field(
        "offered_amount",
        "Also offered as",
        "number",
        "An amount in another currency",
        words=("offered_amount",),
    ),
    Field("offered_currency", "In the currency"),
)
_TAX = Field("tax_rate", "Tax withheld", "number", "If not its country's. Such as 0.15")
_ANY_AMOUNT = replace(_AMOUNT, required=False)
# Each type's name, and the only fields that it has.
ACTIONS: dict[str, tuple[str, tuple[Field, ...]]] = {
    "dividend": ("Dividend", (_AMOUNT, _CURRENCY, _TAX, *_OFFERED)),
    "special_dividend": ("Special dividend", (_AMOUNT, _CURRENCY, *_OFFERED)),
    "optional_dividend": (
        "Dividend in cash or shares",
        (_AMOUNT, _CURRENCY, *_ratio("Or new shares", False), _TAX, *_OFFERED),
    ),
    "share_dividend": (
        "Dividend in shares",
        (
            *_ratio("New shares", False),
            replace(_ANY_AMOUNT, label="Or its cash value"),
            _CURRENCY,
            _TAX,
            *_OFFERED,
        ),
    ),
    "split": ("Split", _ratio("Shares afterwards")),
    "bonus": ("Bonus issue", _ratio("Extra shares")),
    "rights": (
        "Rights issue",
        (
            *_ratio("New shares"),
            Field("price", "Subscription price", "number", required=True),
            _CURRENCY,
            _yes_or_no("fungible", "The new shares are fungible"),
        ),
    ),
    "other_rights": (
        "Other rights",
        (replace(_AMOUNT, hint="Their value for each share"), _CURRENCY, *_OFFERED),
    ),
    "spin_off": (
        "Spin-off",
        (
            Field("other", "Company spun off", hint="Its id or ISIN", required=True),
            *_ratio("Its shares"),
            Field("price", "Its estimated price", "number"),
            _CURRENCY,
            _yes_or_no("eligible", "It is eligible"),
            _yes_or_no("parent_eligible", "The parent stays eligible"),
        ),
    ),
    "takeover": (
        "Takeover",
        (
            _ANY_AMOUNT,
            _CURRENCY,
            Field("other", "Buyer", hint="If it pays in shares", words=("needs other",)),
            *_ratio("Shares of the buyer", False),
            Field(
                "price",
                "The buyer's price",
                "number",
                "When the terms were published",
                words=("needs price",),
            ),
            _yes_or_no("eligible", "The buyer is eligible"),
            Field("remaining_free_float", "Free float left", "number", "Such as 0.2"),
        ),
    ),
    "removal": (
        "Removal",
        (Field("price", "Price", "number", "If empty: the last price, or zero when suspended"), _CURRENCY),
    ),
    "suspension": ("Suspension", ()),
    "resumption": ("Resumption", ()),
}
EX_DATE = Field("ex_date", "Ex-date", "date", "Its first day in effect", True)
TYPE = Field(
    "type",
    "Type",
    required=True,
    options={name: title for name, (title, _) in ACTIONS.items()},
    default="dividend",
)
NOTICE = (INSTRUMENT, EX_DATE, Field("action_id", "Action id", hint="If the notice has one"), TYPE)


def terms_of(action_type: str) -> tuple[Field, ...]:
    return ACTIONS.get(action_type, ACTIONS[TYPE.default])[1]


def action_values(action: Action) -> dict[str, str]:
    values = {field.name: getattr(action, field.name) for field in action.DESCRIPTOR.fields}
    return {name: str(value).lower() if isinstance(value, bool) else value for name, value in values.items()}


def typed_file(kind: str, values: Mapping[str, str], withdraw: bool = False) -> File:
    columns: Sequence[str] = [
        name for name, value in values.items() if value and name not in ("reason", "withdraw")
    ]
    write_table(columns, [[values[name] for name in columns]], stream := io.BytesIO(), "csv")
    options = {"decimal": ".", "date_order": "ymd", "delimiter": ",", "encoding": "utf-8"}
    return File(TYPED_FILE, stream.getvalue(), kind, withdraw, options)
