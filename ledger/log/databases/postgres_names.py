"""Reading a libpq connection string: a URL, or keywords. No message repeats it, as it may hold a password."""

import re
from itertools import zip_longest
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from indexledger.domain.errors import Invalid


def parse(target: str) -> dict[str, Any]:
    url = re.match(r"[\w+]+://(.*)", target, re.DOTALL)
    # With a stray @, ? or /, part of the password would be taken for the host, and shown.
    if not (url and re.search(r"[@?].*@", url[1], re.DOTALL)) and "\0" not in target:
        try:
            settings = conninfo_to_dict(f"postgresql://{_escaped(url[1])}" if url else target)
        except psycopg.Error as error:
            if re.search("invalid (URI query parameter|connection option)", str(error)):
                raise Invalid("The database's address has an option that PostgreSQL does not know.") from None
        else:
            if re.fullmatch(r"[\d,]*", str(settings.get("port", ""))):
                return settings
    raise Invalid(
        "The database URL cannot be read. Write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
        "with %40 for @ and %3F for ? in the password, or as host=HOST dbname=DATABASE."
    )


def _escaped(rest: str) -> str:
    """libpq is stricter than the parser of release 1.0.0, whose URLs must keep working."""
    user, at, place = rest.rpartition("@")
    user = re.sub(r"%(?![0-9a-fA-F]{2})|[/ ]", lambda found: f"%{ord(found[0]):02X}", user)
    place, _, query = place.partition("?")
    pairs = [pair.replace("+", "%20").partition("=")[::2] for pair in query.split("&") if pair]
    hosts = [value for key, value in pairs if key == "host"]
    if len(hosts) > 1 or any(re.search(r"^[^:]*:\d+$", host) for host in hosts):  # host=a:1&host=b:2
        parts = [re.sub(r"(?i)%3A", ":", host).partition(":") for host in hosts]
        pairs = [pair for pair in pairs if pair[0] != "host"]
        pairs += [("host", ",".join(p[0] for p in parts)), ("port", ",".join(p[2] for p in parts))]
    options = "&".join(f"{key}={value.replace('=', '%3D').replace(' ', '%20')}" for key, value in pairs)
    return f"{user}{at}{place}{'?' * bool(options)}{options}"


def shown(settings: dict[str, Any]) -> str:
    hosts, ports = (str(settings.get(key, "")).split(",") for key in ("host", "port"))
    places = (
        (f"[{host}]" if ":" in host else host) + f":{port}" * bool(port)
        for host, port in zip_longest(hosts, ports, fillvalue="")
    )
    user = f"{settings['user']}@" if "user" in settings else ""
    return f"postgresql://{user}{','.join(places)}/{settings.get('dbname', '')}"
