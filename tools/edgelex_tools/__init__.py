"""The laptop's side of edgelex: reading recordings, training and analysis.

The names below are the whole public API. Every submodule is internal.
"""

from typing import TYPE_CHECKING

from edgelex._lazy import lazy_names

_HOMES: dict[str, str] = {}

if TYPE_CHECKING:
    pass
else:
    __all__ = sorted(_HOMES)
    __getattr__ = lazy_names(__name__, _HOMES)
