"""Format 2: the log may hold editions of the rules, and each projection tracks its own position.

No stored event changes. The new number keeps release 1.0.0 from adding steps under its own rules.
"""

from alembic import op
from sqlalchemy import inspect

from indexledger.projections.projection import tracking_table
from indexledger.projections.registry import FORMAT_1

revision = "2"
down_revision = "1"


def upgrade() -> None:
    connection = op.get_bind()
    if inspect(connection).has_table("projected"):  # A new ledger, or a bare copy of a log, has none.
        tracking_table.create(connection)
        for name in FORMAT_1:
            op.execute(f"INSERT INTO tracking SELECT '{name}', version, position FROM projected")
        op.drop_table("projected")
