"""Finds the packages of indexledger-client, which are kept apart from those of the full indexledger.

Either can then be uninstalled without harm to the other. Where both are installed the full one's client and
stubs are used, as its server was made with those.
"""

import os
import pkgutil
from importlib.util import find_spec

_ALONE = os.path.join(os.path.dirname(os.path.dirname(__file__)), "indexledger_client", "indexledger")

__path__ = [
    folder for folder in pkgutil.extend_path([os.path.dirname(__file__)], __name__) if folder != _ALONE
]
# Uninstalling can leave a folder of caches behind, which has no origin.
if not getattr(find_spec(f"{__name__}.client"), "origin", None):
    __path__.append(_ALONE)
