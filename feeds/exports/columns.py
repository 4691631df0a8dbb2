"""The columns that a command and a file have in common."""

LEVELS = "date level exact status position correction unconfirmed"
CONSTITUENTS = (
    "instrument shares free_float capping price weight name isin currency fx value points price_date "
    "price_source"
)
ACTION = " ".join(
    f"{name}=action.{name}"
    for name in (
        "ex_date",
        "instrument",
        "type",
        "action_id",
        "amount",
        "currency",
        "new",
        "held",
        "price",
        "other",
    )
)
