"""Logs as one JSON object a line."""

import json
import logging
import re
import sys
from datetime import UTC, datetime

logger = logging.getLogger("indexledger.server")
_SECRETS = re.compile(r"(ilt_[0-9a-f]{12}_)[0-9a-f]+|(://[^:/@\s]*:)[^@\s]+(?=@)")
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}


def log(message: str, level: int = logging.INFO, **fields: object) -> None:
    logger.log(level, message, extra=fields)


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        # Nothing logs a secret on purpose, but a library's error may quote its input.
        return _SECRETS.sub(r"\1\2***", json.dumps(entry, default=str))


def log_to_stderr(level: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("indexledger").setLevel(level.upper())
    logging.captureWarnings(True)
