"""The gRPC server."""

from indexledger.api.server.server import Server
from indexledger.api.server.settings import Limits, Settings

__all__ = ["Limits", "Server", "Settings"]
