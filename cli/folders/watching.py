"""Runs a folder's work again and again, while this server is the writer."""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from indexledger.api.server.logs import logger
from indexledger.client import LedgerError
from indexledger.domain.errors import Invalid, Refusal

POLL_SECONDS = 0.5


@contextmanager
def watching(
    name: str, look: Callable[[], None], is_writer: Callable[[], bool], works: Callable[[bool], None]
) -> Iterator[None]:
    """`works` is told how each look went."""
    stopped = threading.Event()

    def run() -> None:
        failure = ""
        while not stopped.wait(POLL_SECONDS):
            try:
                if is_writer():
                    look()
                failure = ""
                works(True)
            except Exception as error:
                works(False)
                if str(error) != failure:
                    is_known = isinstance(error, Refusal | LedgerError | OSError)
                    logger.log(logging.ERROR, "The %s waits: %s", name, error, exc_info=not is_known)
                failure = str(error)

    works(True)
    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()


def make_folders(*folders: Path) -> None:
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Invalid(f"Cannot use {folder} as a folder: {error.strerror}. Name another.") from None
        if not os.access(folder, os.W_OK):
            raise Invalid(f"Cannot write in {folder}. Check its permissions.")


def free_name(path: Path) -> Path:
    """prices.csv, or else prices~2.csv and so on: nothing is written over."""
    stem, dot, ending = path.name.rpartition(".") if "." in path.name else (path.name, "", "")
    number = 1
    while os.path.lexists(path):
        number += 1
        path = path.with_name(f"{stem}~{number}{dot}{ending}")
    return path
