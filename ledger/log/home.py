"""Notes which database a log was last written in. Finding it in another means that its end may be lost."""

from sqlalchemy import Connection

from indexledger.ledger.log.databases.database import Database

BACKUP = "backup"


def _noted(database: Database, connection: Connection) -> str:
    if "log_home" not in database.tables(connection):
        return ""
    return str(max(database.fetch(connection, "SELECT home FROM log_home"), default=("",))[0])


def how_moved(database: Database, connection: Connection) -> str:
    """The cause of a recovery, "restore" or "promotion". Empty if the log is where it was last written."""
    noted = _noted(database, connection)
    if not noted or noted == database.home(connection):
        return ""
    return "restore" if noted == BACKUP else "promotion"


def note_home(database: Database, connection: Connection, home: str) -> None:
    """In a write. The table is no part of the format: a log that lacks it is at home anywhere."""
    if home != _noted(database, connection):
        database.fetch(connection, "CREATE TABLE IF NOT EXISTS log_home (home TEXT NOT NULL)")
        database.fetch(connection, "DELETE FROM log_home")
        database.fetch(connection, "INSERT INTO log_home VALUES (?)", (home,))
