"""Makes packs, and takes them apart."""

import base64
import csv
import io
import json
import zipfile
from datetime import date

from indexledger.ledger.packs.exporting import export_pack
from indexledger.v1.events_pb2 import Event


def export(desk, folder, code="X", first=date.min, last=date.max, name="pack.zip", **options):
    with open(folder / name, "wb") as out:
        checkpoint = export_pack(desk.ledger, code, first, last, folder / "key", out, **options)
    return folder / name, checkpoint


def parts_of(path):
    with zipfile.ZipFile(path) as pack:
        return {part: pack.read(part) for part in pack.namelist()}


def write(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as pack:
        for part, data in parts.items():
            if data is not None:
                pack.writestr(part, data)
    return path


def rewrite(path, name, change):
    parts = parts_of(path)
    write(path, parts | {name: change(parts.get(name))})


def table(path, name):
    return list(csv.DictReader(io.StringIO(parts_of(path)[f"tables/{name}.csv"].decode())))


def event_in(line):
    return Event.FromString(base64.b64decode(json.loads(line)["event"]))
