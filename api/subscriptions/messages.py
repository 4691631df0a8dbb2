"""Updates packed into messages that any gRPC client accepts, each with a position to resume from."""

from collections.abc import Iterator, Sequence

from indexledger.api.subscriptions.selection import bare_notice
from indexledger.ledger.log.marks import Mark
from indexledger.v1 import subscriptions_pb2 as pb

MESSAGE_BYTES = 1 << 20  # A quarter of what gRPC clients accept by default.
ROWS_A_PART = 2000


def pack(updates: Sequence[pb.Update], through: Mark, caught_up: bool) -> list[pb.SubscribeResponse]:
    """The last message carries `through`. With no updates, it is a heartbeat."""
    messages, size = [pb.SubscribeResponse()], 0
    for update in updates:
        for number, part in enumerate(_parts(update)):
            length = part.ByteSize()
            if size and (number or size + length > MESSAGE_BYTES):
                last = messages[-1]
                last.continued = bool(number) or part.snapshot
                if not last.continued:
                    last.position, last.hash = last.updates[-1].position, last.updates[-1].hash
                messages.append(pb.SubscribeResponse())
                size = 0
            messages[-1].updates.append(part)
            size += length
    last = messages[-1]
    last.position, last.hash, last.caught_up = through.position, through.digits, caught_up
    return messages


def _parts(update: pb.Update) -> Iterator[pb.Update]:
    if not update.HasField("notice") or update.ByteSize() <= MESSAGE_BYTES:
        yield update
        return
    for name in ("series", "levels", "divisors", "holdings"):
        rows = getattr(update.notice, name)
        for start in range(0, len(rows), ROWS_A_PART):
            part = bare_notice(update)
            getattr(part.notice, name).extend(rows[start : start + ROWS_A_PART])
            yield part
