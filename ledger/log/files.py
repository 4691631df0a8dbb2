"""Making a file that appears whole and durable, or not at all, and never in place of another."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a path to write; it becomes `path` on leaving, or FileExistsError is raised."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".indexledger-") as folder:
        draft = Path(folder, "draft")
        yield draft
        sync(draft)
        try:
            os.link(draft, path)
        except OSError as error:
            if error.errno not in (errno.EPERM, errno.ENOTSUP):
                raise
            path.touch(exist_ok=False)  # This file system has no links: reserve the name instead.
            draft.replace(path)
    sync(path.parent)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
