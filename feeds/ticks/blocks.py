"""Some rows of a file of ticks, as columns of text or typed cells."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from indexledger.domain.errors import Invalid
from indexledger.feeds.tables import parquet


@dataclass(slots=True)
class Block:
    name: str
    columns: dict[str, pa.Array]
    lines: NDArray[np.int64]
    problems: list[tuple[int, str]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def only(self, rows: NDArray[np.bool_]) -> "Block":
        """Its problems stay those of this block."""
        if rows.all():
            return self
        columns = {name: column.filter(rows) for name, column in self.columns.items()}
        return Block(self.name, columns, self.lines[rows], self.problems)

    def refuse(self, rows: NDArray[np.bool_], problem: str, most: int = Invalid.SHOWN + 1) -> None:
        self.problems.extend((line, problem) for line in self.lines[rows][:most].tolist())

    def refuse_places(self, places: NDArray[np.integer], at: int, problem: str) -> None:
        if len(self.problems) <= 4 * Invalid.SHOWN:  # Each costs a pass over the block.
            self.refuse(places == at, problem)

    def check(self) -> None:
        if self.problems:
            raise Invalid.of(f"{self.name}, line {line}: {text}" for line, text in sorted(self.problems))


@dataclass(frozen=True, slots=True)
class Distinct:
    """A column as its distinct cells, which are far fewer than its rows."""

    cells: pa.Array
    places: NDArray[np.int32]

    @classmethod
    def of(cls, column: pa.Array) -> "Distinct":
        encoded = pc.dictionary_encode(column, null_encoding="encode")
        return cls(parquet.as_text(encoded.dictionary), encoded.indices.to_numpy())

    def line(self, block: Block, at: int) -> int:
        return int(block.lines[np.argmax(self.places == at)])

    def refuse(self, block: Block, at: int, problem: str) -> None:
        block.refuse_places(self.places, at, problem)

    def rows(self, chosen: Sequence[bool]) -> NDArray[np.bool_]:
        """Those that hold any of the chosen cells."""
        return np.array(chosen, np.bool_)[self.places]


def mask(column: pa.Array) -> NDArray[np.bool_]:
    found: NDArray[np.bool_] = column.to_numpy(zero_copy_only=False)
    return found


def with_whole_stamps(blocks: Iterable[Block], most: int) -> Iterator[Block]:
    """Rows with one time stamp stay in one block, where their order can be worked out."""
    held = None
    for block in blocks:
        if held and len(held) < 2 * most and (last := held.columns["time"][-1]) == block.columns["time"][0]:
            others = (
                np.flatnonzero(~mask(pc.fill_null(pc.equal(block.columns["time"], last), False)))
                if last.is_valid
                else [0]
            )
            count = int(others[0]) if len(others) else len(block)
            columns = {
                name: pa.concat_arrays([column, block.columns[name][:count]])
                for name, column in held.columns.items()
            }
            held = Block(held.name, columns, np.concatenate((held.lines, block.lines[:count])))
            if count == len(block):
                continue
            block = Block(
                block.name, {name: c[count:] for name, c in block.columns.items()}, block.lines[count:]
            )
        if held:
            yield held
        held = block
    if held:
        yield held
