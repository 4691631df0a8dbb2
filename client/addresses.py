"""Addresses written as HOST:PORT."""

import ipaddress
import re

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9._-]+)):([0-9]{1,5})")


def split_address(address: str) -> tuple[str, int]:
    found = _ADDRESS.fullmatch(address)
    if not found or int(found[3]) > 65535 or found[2] in ("unix", "unix-abstract"):
        # Not repeated: a database URL given by mistake may hold a password.
        raise ValueError("An address is written HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051.")
    return found[1] or found[2], int(found[3])


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(host: str) -> bool:
    """By its spelling alone: a name that resolves to this machine today may not tomorrow."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
