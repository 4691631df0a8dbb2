"""A ledger worked through the client, by people in every role."""

from contextlib import ExitStack

from indexledger.api.local import LocalChannel
from indexledger.client import Client, File
from indexledger.ledger.clock import system_clock
from tests.desk import Desk
from tests.scenario import THU, TUE, WED, prices, variant, worked_example


def csv(*lines, name="file.csv", **details):
    return File(name, "".join(f"{line}\n" for line in lines).encode(), **details)


def closes(*rows, **details):
    return csv("date,instrument,close", *rows, name="prices.csv", **details)


def three_days():
    """A rises by 3 a day, so X closes at 1000, 1010, 1020 and 1030."""
    return [
        worked_example(variant("XG", "gross_return")),
        prices(TUE, A=103, B=100, C=100),
        prices(WED, A=106, B=100, C=100),
        prices(THU, A=109, B=100, C=100),
    ]


class Office(ExitStack):
    """In process, or with `remote` over a socket. `desk` sets the scene with facts."""

    def __init__(self, folder, db=None, remote=False, clock=system_clock):
        super().__init__()
        self._key, self._site = folder / "key.pem", None
        if remote:
            from tests.servers import Site

            self._site = self.enter_context(Site(db or str(folder / "ledger.db"), folder, clock))
        self.desk = self._site.desk if self._site else self.enter_context(Desk(db, clock))
        self.ops, self.design = self.client("operations", name="ops1"), self.client("design")

    def client(self, role, *indices, name=None):
        if self._site:
            return self._site.client(role, *indices, name=name)
        limit = indices or None
        return Client.over(
            LocalChannel(self.desk.ledger, name or f"{role}1", role, signing_key=self._key, indices=limit)
        )

    @property
    def position(self):
        return self.desk.position

    def correct(self, *rows, outcome="", reason="the vendor was wrong"):
        proposal = self.ops.propose("prices", closes(*rows), reason)
        return self.design.approve(proposal.id, outcome=outcome, reason="agreed" if outcome else "")
