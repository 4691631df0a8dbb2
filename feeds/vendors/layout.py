"""What a layout is: how to recognise a vendor's file, and how to bring it to one header over plain rows."""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field

from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables.body import Body
from indexledger.feeds.tables.grids import Grid
from indexledger.feeds.tables.headings import Form

Step = Callable[[Grid, Body], None]
# For a kind of file with one figure a day: the column that says whose it is, and that of the figure.
SERIES_COLUMNS = {
    "prices": ("instrument", "close"),
    "rates": ("label", "value"),
    "levels": ("index", "level"),
    "shares": ("instrument", "shares"),
}


@dataclass(frozen=True, eq=False)
class Layout:
    """A vendor's way of saving a table. It is recognised by `header`, or by `rearrange` giving a table."""

    name: str
    kinds: tuple[str, ...] = ()
    header: Callable[[Set[str]], bool] | None = None  # Given the folded headings.
    rearrange: Callable[[Grid, Form, ReadOptions], Body | None] | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)  # Its folded headings, by our names.
    notes_under_header: bool = False
    align: Step | None = None  # Before rows are held to the header's width.
    amend: Step | None = None  # After that.
    assumes: Mapping[str, str] = field(default_factory=dict)  # Options, unless the user gives them.
    complete: bool = False  # We know that its other columns do not change what a row means.
    usual: Mapping[str, str] = field(default_factory=dict)  # Values of such columns; others get a warning.
    day_first: bool = False  # Where its dates leave it open.
    float_noise: bool = False  # The vendor keeps prices as 32-bit floats.


PLAIN = Layout("plain")


def having(*signatures: str) -> Callable[[Set[str]], bool]:
    """A header with all the headings of any one of the signatures."""
    wanted = [frozenset(signature.split()) for signature in signatures]
    return lambda headings: any(signature <= headings for signature in wanted)
