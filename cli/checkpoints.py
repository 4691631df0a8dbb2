"""Saved checkpoints as arguments, and what the user's key says about who signed them."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from indexledger.cli.output.terminal import warn
from indexledger.domain.errors import Invalid, Refusal

if TYPE_CHECKING:
    from indexledger.ledger.log import Checkpoint

LARGEST_CHECKPOINT = 1 << 20
HEX_KEY = re.compile("[0-9a-fA-F]{64}")
Saved = Annotated[
    Path | None, typer.Option("--checkpoint", metavar="FILE", help="A checkpoint saved earlier.")
]
PublicKey = Annotated[
    str,
    typer.Option("--public-key", metavar="KEY|FILE", help="The key that you trust, or a checkpoint with it."),
]


class Trusted(NamedTuple):
    """What --public-key gave."""

    key: bytes | None = None
    checkpoint: "Checkpoint | None" = None

    @classmethod
    def named(cls, text: str) -> "Trusted":
        if HEX_KEY.fullmatch(text):
            return cls(bytes.fromhex(text))
        if not text:
            return cls()
        if not Path(text).is_file():
            raise Invalid("--public-key takes 64 hexadecimal digits, or a checkpoint file that you trust.")
        found = cls().read(Path(text))
        return cls(found.public_key, found)

    def read(self, path: Path) -> "Checkpoint":
        from indexledger.ledger.log import Checkpoint, check_signature

        with path.open("rb") as file:
            text = file.read(LARGEST_CHECKPOINT)
        try:
            found = Checkpoint.from_json(text)
            check_signature(found, self.key)
        except Refusal as problem:
            raise type(problem)(f"{path}: {problem}") from None
        return found

    def fields(self, signed: "Checkpoint") -> dict[str, Any]:
        from indexledger.ledger.log import check_signature

        trust = check_signature(signed, self.key)
        return {"public_key": signed.public_key.hex(), "key_trusted": bool(self.key), "key_trust": str(trust)}

    def words(self, signed: "Checkpoint") -> str:
        start = f"signed with the key {signed.public_key.hex()}"
        if self.key is None:
            return start
        if self.key == signed.public_key:
            return f"{start}, which you gave"
        return f"{start}, which follows from the one that you gave, {self.key.hex()}"

    def warn_if_none(self, what: str) -> None:
        if self.key is None:
            warn([f"without --public-key, this shows that {what} is whole, but not who made it."])
