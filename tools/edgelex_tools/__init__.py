"""The laptop's side of edgelex: reading recordings, training and analysis.

The names below are the whole public API. Every submodule is internal.
"""

from typing import TYPE_CHECKING

from edgelex.system.lazy import lazy_names

_HOMES = {
    "PatternHmm": "states.hmm",
    "Recording": "readers",
    "correlate_states": "states.correlation",
    "decompose": "scales.decomposition",
    "find_discords": "dictionary.discords",
    "learn_dictionary": "dictionary.learning",
    "learn_states": "states.hmm",
    "read_recording": "readers",
    "train": "training.model",
    "untrained_model": "training.model",
}

if TYPE_CHECKING:
    from edgelex_tools.dictionary.discords import find_discords as find_discords
    from edgelex_tools.dictionary.learning import learn_dictionary as learn_dictionary
    from edgelex_tools.readers import Recording as Recording
    from edgelex_tools.readers import read_recording as read_recording
    from edgelex_tools.scales.decomposition import decompose as decompose
    from edgelex_tools.states.correlation import correlate_states as correlate_states
    from edgelex_tools.states.hmm import PatternHmm as PatternHmm
    from edgelex_tools.states.hmm import learn_states as learn_states
    from edgelex_tools.training.model import train as train
    from edgelex_tools.training.model import untrained_model as untrained_model
else:
    __all__ = sorted(_HOMES)
    __getattr__ = lazy_names(__name__, _HOMES)
