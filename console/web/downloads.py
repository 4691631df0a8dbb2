"""Files for the browser to save."""

import io
import re
from collections.abc import Sequence
from typing import IO

from flask import Response, send_file

from indexledger.feeds.exports.tables import Rows, write_table

_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "json": "application/json",
    "txt": "text/plain",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}


def download(name: str, format: str, content: str | IO[bytes]) -> Response:
    stream = io.BytesIO(content.encode()) if isinstance(content, str) else content
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:100]
    response = send_file(stream, _TYPES[format], as_attachment=True, download_name=f"{plain}.{format}")
    response.content_length = size
    response.headers["Cache-Control"] = "no-store"
    return response


def table_download(name: str, format: str, columns: Sequence[str], rows: Rows) -> Response:
    write_table(columns, rows, stream := io.BytesIO(), format)
    return download(name, format, stream)
