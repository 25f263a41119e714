"""Which pattern is this, is it abnormal, and what comes next: sample by sample, in fixed memory.

The names below are the whole public API. Every submodule is internal.
"""

from typing import TYPE_CHECKING

from edgelex.system.lazy import lazy_names

_HOMES = {
    "AlarmEvent": "events",
    "AnomalyEvent": "events",
    "BeatEvent": "events",
    "Dictionary": "_core.dictionary",
    "DictionaryScorer": "_core.scorer",
    "EdgelexError": "errors",
    "Event": "events",
    "Forecast": "_core.tree",
    "InputError": "errors",
    "Lexicon": "_core.lexicon",
    "LexiconTerm": "_core.lexicon",
    "Model": "model",
    "Monitor": "monitor",
    "PatternTree": "_core.tree",
    "Segment": "_core.lexicon",
    "SegmentEvent": "events",
    "SignalEvent": "events",
    "StateEvent": "events",
    "SummaryEvent": "events",
    "TermView": "_core.monitor",
    "Trace": "_core.monitor",
}

if TYPE_CHECKING:
    from edgelex._core.dictionary import Dictionary as Dictionary
    from edgelex._core.lexicon import Lexicon as Lexicon
    from edgelex._core.lexicon import LexiconTerm as LexiconTerm
    from edgelex._core.lexicon import Segment as Segment
    from edgelex._core.monitor import TermView as TermView
    from edgelex._core.monitor import Trace as Trace
    from edgelex._core.scorer import DictionaryScorer as DictionaryScorer
    from edgelex._core.tree import Forecast as Forecast
    from edgelex._core.tree import PatternTree as PatternTree
    from edgelex.errors import EdgelexError as EdgelexError
    from edgelex.errors import InputError as InputError
    from edgelex.events import AlarmEvent as AlarmEvent
    from edgelex.events import AnomalyEvent as AnomalyEvent
    from edgelex.events import BeatEvent as BeatEvent
    from edgelex.events import Event as Event
    from edgelex.events import SegmentEvent as SegmentEvent
    from edgelex.events import SignalEvent as SignalEvent
    from edgelex.events import StateEvent as StateEvent
    from edgelex.events import SummaryEvent as SummaryEvent
    from edgelex.model import Model as Model
    from edgelex.monitor import Monitor as Monitor
else:
    __all__ = sorted(_HOMES)
    __getattr__ = lazy_names(__name__, _HOMES)
