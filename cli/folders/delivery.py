"""Puts files in a folder whole, and once only, even if they are taken away or the process is killed.

A file is staged, then named in the saved state, and then moved. A staged file that the state names is still
to be moved; any other is left from a crash, and is made again.
"""

import json
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from indexledger.cli.folders.watching import free_name, make_folders
from indexledger.domain.errors import Invalid
from indexledger.feeds.exports.tables import atomic_file
from indexledger.ledger.log.files import sync


class Delivery:
    def __init__(self, folder: Path) -> None:
        self._folder, self._own = folder, folder / ".indexledger"
        self._state = self._own / "state.json"
        make_folders(self._own)

    def resume(self) -> dict[str, Any]:
        """Finishes the last delivery, and returns the state that was saved with it."""
        try:
            saved = json.loads(self._state.read_bytes())
            staged, state = dict(saved["staged"]), dict(saved["state"])
        except FileNotFoundError:
            staged, state = {}, {}
        except (ValueError, KeyError, TypeError):
            raise Invalid(f"{self._state} is damaged. Remove it to start from the latest closes.") from None
        for path in sorted(self._own.glob("*.staged"), key=lambda path: staged.get(path.name, "")):
            if path.name in staged:
                path.rename(free_name(self._folder / staged[path.name]))
                sync(self._folder)
            else:
                path.unlink()
        return state

    def deliver(self, files: Mapping[str, bytes], state: dict[str, Any]) -> None:
        staged = {f"{uuid.uuid4().hex}.staged": name for name in files}
        for draft, name in staged.items():
            with atomic_file(self._own / draft) as file:
                file.write(files[name])
        sync(self._own)
        with atomic_file(self._state) as file:
            file.write(json.dumps({"staged": staged, "state": state}).encode())
        sync(self._own)
        self.resume()
