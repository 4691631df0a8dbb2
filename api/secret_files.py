"""Files that only their owner may read."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from indexledger.domain.errors import Invalid


@contextmanager
def secret_file(path: Path) -> Iterator[Callable[[bytes], None]]:
    """Fails on entering if the file cannot be made, so before there is a secret to lose.

    What is given to the function that it yields replaces the file, whole and with mode 0600.
    """
    if os.path.lexists(path) and not _holds_a_token(path):
        raise Invalid(f"{path} exists and holds no token, so it is left as it is. Name a new file.")
    try:
        descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".indexledger-")
    except OSError as error:
        raise Invalid(f"Cannot write {path}: {error.strerror}. Name another file.") from None

    def keep(secret: bytes) -> None:
        file.write(secret)
        file.flush()
        os.fsync(descriptor)
        os.replace(draft, path)

    try:
        with os.fdopen(descriptor, "wb") as file:
            yield keep
    finally:
        Path(draft).unlink(missing_ok=True)


def _holds_a_token(path: Path) -> bool:
    return path.is_file() and path.stat().st_size < 200 and path.read_bytes()[:4] in (b"ilt_", b"")
