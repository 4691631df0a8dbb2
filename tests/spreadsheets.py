"""Has LibreOffice calculate a pack's workbook, as an auditor's spreadsheet would."""

import io
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from openpyxl import load_workbook


def recalculated(*workbooks):
    """For each, its sheets by title, as lists of rows."""
    if not (office := shutil.which("soffice")):
        pytest.skip("LibreOffice is not installed")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = [folder / f"{number}.xlsx" for number in range(len(workbooks))]
        for file, data in zip(files, workbooks, strict=True):
            file.write_bytes(data)
        options = (
            f"-env:UserInstallation={(folder / 'profile').as_uri()}",
            "--headless",
            "--convert-to",
            "xlsx",
        )
        subprocess.run(
            [office, *options, "--outdir", folder / "out", *files], check=True, capture_output=True
        )
        return [_sheets((folder / "out" / file.name).read_bytes()) for file in files]


def _sheets(data):
    found = {}
    for sheet in load_workbook(io.BytesIO(data), data_only=True):
        headings, *rows = sheet.values
        found[sheet.title] = [dict(zip(headings, row, strict=True)) for row in rows]
    return found


def levels_of(sheets, series):
    [rows] = (rows for title, rows in sheets.items() if title.split(" ", 2)[::2] == ["Level", series])
    return [row for row in rows if row["published"] is not None]


def assert_agreement(sheets):
    for title, rows in sheets.items():
        for row in rows:
            assert not [cell for cell in row.values() if str(cell).startswith(("#", "Err:"))], (title, row)
            if row.get("published exact") is not None:
                assert row["level"] == pytest.approx(row["published exact"], rel=1e-11), (title, row)
            if row.get("published divisor") is not None:
                assert row["divisor"] == pytest.approx(row["published divisor"], rel=1e-11), (title, row)
    assert {row["not agreeing"] for row in sheets["Summary"]} == {0, None}
    assert sheets["Summary"][0]["recalculated"] > 0
