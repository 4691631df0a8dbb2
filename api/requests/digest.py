"""The digest that tells a retry of a request from another request with the same id."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from google.protobuf.message import Message


def _take_maps(message: Message, path: str, found: list[Any]) -> None:
    for field, value in message.ListFields():
        if field.message_type is None:
            continue
        if field.message_type.GetOptions().map_entry:
            found.append([f"{path}.{field.number}", sorted(value.items())])
            message.ClearField(field.name)
        else:
            for at, part in enumerate(value if field.is_repeated else [value]):
                _take_maps(part, f"{path}.{field.number}.{at}", found)


def digests(request: Message, file_hashes: Sequence[str]) -> tuple[bytes, bytes]:
    """The one to store, and the one that release 1.0.0 would have stored.

    They differ only for a request that holds a map, which protobuf's back ends write in different orders.
    """
    bare, maps = type(request)(), list[Any]()
    bare.CopyFrom(request)
    _take_maps(bare, "", maps)
    start = " ".join([request.DESCRIPTOR.name, *file_hashes, ""]).encode()
    ours = bare.SerializeToString() + (json.dumps(maps).encode() if maps else b"")
    former = request.SerializeToString(deterministic=True)
    return hashlib.sha256(start + ours).digest(), hashlib.sha256(start + former).digest()
