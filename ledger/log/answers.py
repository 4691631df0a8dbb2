"""The first answer to each request, kept so that a retry changes nothing."""

from collections.abc import Sequence

from sqlalchemy import Connection

from indexledger.domain.errors import AlreadyExists
from indexledger.ledger.log.databases.database import Database

Request = tuple[str, str, bytes]
"""An account, its request id, and a digest of the request's content."""

Answered = tuple[str, str, bytes, bytes]
"""A request and its answer."""

_LOOKUPS_PER_QUERY = 32
# A lookup by key for each request: both databases answer that from the index, unlike a list of pairs.
_LOOKUP = "SELECT account, request_id, digest, answer FROM log_requests WHERE account = ? AND request_id = ?"


def recall_many(database: Database, connection: Connection, asked: Sequence[Request]) -> list[bytes | None]:
    known = {}
    for start in range(0, len(asked), _LOOKUPS_PER_QUERY):
        part = asked[start : start + _LOOKUPS_PER_QUERY]
        keys = [value for request in part for value in request[:2]]
        for account, request_id, *first in database.fetch(
            connection, " UNION ALL ".join([_LOOKUP] * len(part)), keys
        ):
            known[account, request_id] = first
    answers = []
    for account, request_id, digest in asked:
        first_digest, answer = known.get((account, request_id), (digest, None))
        if first_digest != digest:
            raise AlreadyExists(
                f"{account} has already used request id {request_id!r} for a request with other content. "
                "Send the first request unchanged to get its answer, or give this one a new id."
            )
        answers.append(answer)
    return answers
