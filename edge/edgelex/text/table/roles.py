"""Tells times, counters and labels from signals, by a column's name and its first values."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from edgelex.text.quantities import SECONDS_IN

from .terms import Floats, Role

_TIME_WORD = re.compile(
    r"\w*(time|timestamps?|stamp)|times|timer|date|datum|epoch|elapsed|unix|utc|clock"
    r"|(uhr)?zeit(stempel)?|temps|tiempo|tempo|tijd|tid|czas|fecha|hora|heure|\u65f6\u95f4"
)
_TIME_LETTERS = {"t", "ts", "tm"}
_INDEX = re.compile(
    r"(sample|samples|frame|row|packet|seq|sequence|record|scan|point)( ?(index|idx|no|nr|num"
    r"|number|count|counter|id|interval))?|index|idx|id|n|i|no|nr|nseq|counter|count|unnamed 0|"
)
_OTHER = re.compile(
    r"(is )?(anomaly|outlier)|abnormal|labels?|class|markers?( channel)?|annotations?|events?"
    r"|not used|table|year|month|day|weekday|hour|minute|(\w+ )?id"
)
RATE_NAME = re.compile(r"(sampl\w* ?(rate|freq\w*)|fs|rate hz)( hz)?")
_FEWEST_STEPS = 4


def words_of(name: str) -> list[str]:
    """`sensorTimestamp_ms` is sensor, timestamp, ms."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", parted.lower())


def names_time(name: str) -> bool:
    words = words_of(name)
    if any(_TIME_WORD.fullmatch(word) for word in words):
        return True
    known = [word in _TIME_LETTERS or word in SECONDS_IN for word in words]
    return bool(words) and all(known) and words not in (["w"], ["h"], ["d"])


def role_of(name: str, values: Floats, may_be_axis: bool) -> Role:
    """What a numeric column is. `may_be_axis` lets even steps alone make it a time or an index."""
    with np.errstate(all="ignore"):
        steps = np.diff(values[np.isfinite(values)])
        counts = _counts(steps)
        even = may_be_axis and len(steps) >= _FEWEST_STEPS and _is_even(steps)
    spelled = " ".join(words_of(name))
    if _OTHER.fullmatch(spelled) and (_share(steps > 0) < 1 or not names_time(name)):
        return "index" if spelled.endswith("id") and counts else "other"
    if RATE_NAME.fullmatch(spelled):
        return "other"
    if names_time(name) and _keeps_time(spelled, steps):
        return "time"
    if name and _INDEX.fullmatch(spelled) and counts:
        return "index"
    if may_be_axis and not name and _is_unix_time(values, steps):
        return "time"
    if even and (not name or counts or np.ptp(steps) < 1e-3 * steps[0] or spelled == "x"):
        return "index" if counts and np.median(steps) == 1 else "time"
    return "signal"


def _keeps_time(spelled: str, steps: Floats) -> bool:
    # `T` is also a temperature, which may stand still or fall for a long while.
    if len(spelled) > 2 and max(_share(steps >= 0), _share(steps <= 0)) >= 0.8:
        return True
    with np.errstate(all="ignore"):
        return _share(steps > 0) >= 0.9 and (not len(steps) or _is_even(steps[steps > 0]))


def _is_unix_time(values: Floats, steps: Floats) -> bool:
    first = values[np.isfinite(values)][:1]
    is_recent = any(unix_time_unit_s(float(value)) for value in first)
    return is_recent and _share(steps >= 0) >= 0.99 and bool((steps > 0).any())


def unix_time_unit_s(value: float) -> float | None:
    """The unit in which `value` is a time between 1979 and 2128, if there is one."""
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 3e8 < value * unit < 5e9), None)


def _share(answers: np.typing.NDArray[np.bool_]) -> float:
    return float(answers.mean()) if len(answers) else 1.0


def _counts(steps: Floats) -> bool:
    """Whether values go up by one whole step, but for a wrap or a loss now and then."""
    step = float(np.median(steps)) if len(steps) else 1.0
    return step >= 1 and step.is_integer() and _share(steps == step) >= 0.75


def _is_even(steps: Floats) -> bool:
    """Whether values rise at one pace from the first row to the last, as only a clock does."""
    if not len(steps) or _share(steps >= 0) < 0.99 or _share(steps > 0) < 0.3:
        return False
    usual = np.minimum(steps, 3 * np.median(steps[steps > 0]))
    paces = [part.mean() for part in np.array_split(usual, min(4, len(usual)))]
    return bool(min(paces) > 0.8 * max(paces))
