"""Which pattern is this, is it abnormal, and what comes next: sample by sample, in fixed memory.

The names below are the whole public API. Every submodule is internal.
"""

from typing import TYPE_CHECKING

from edgelex._lazy import lazy_names

_HOMES = {
    "EdgelexError": "errors",
    "InputError": "errors",
}

if TYPE_CHECKING:
    from edgelex.errors import EdgelexError as EdgelexError
    from edgelex.errors import InputError as InputError
else:
    __all__ = sorted(_HOMES)
    __getattr__ = lazy_names(__name__, _HOMES)
