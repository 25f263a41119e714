"""What this build of the core can take and run, for those who make its models."""

from edgelex._core._cffi import lib
from edgelex._core.dictionary import checked_window as checked_window
from edgelex._core.isa import instruction_sets as instruction_sets
from edgelex._core.lexicon import RAW_BITS as RAW_BITS
from edgelex._core.model_view import MODEL_VERSION as MODEL_VERSION

MAX_CHANNELS: int = lib.ELX_MAX_CHANNELS
