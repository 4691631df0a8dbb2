"""What all read models share. Dates are ISO text and exact numbers decimal text, on every database."""

from typing import Any

from sqlalchemy import BigInteger, Column, Integer, MetaData, Text
from sqlalchemy.types import UserDefinedType

metadata = MetaData()


class _Bytewise(UserDefinedType[str]):
    """Text(collation=...) would put COLLATE on parameters too, which PostgreSQL refuses in a BETWEEN."""

    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        return 'TEXT COLLATE "C"'


# Byte order on both databases, so that pages and comparisons agree.
Code = Text().with_variant(_Bytewise(), "postgresql")
# SQLite stores a table by its key only if that is declared INTEGER.
Position = BigInteger().with_variant(Integer(), "sqlite")


def position_key() -> Column[Any]:
    return Column("position", Position, primary_key=True, autoincrement=False)
