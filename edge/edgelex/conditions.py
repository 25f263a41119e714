"""The conditions that raise alarms, in the order of the core's table."""

from dataclasses import dataclass

PRIORITIES = ("high", "medium", "low")
"""The most urgent first."""

_LEADS = ("ecg",)
_HEARTS = ("ecg", "ppg")
_ALL = ("ecg", "ppg", "generic")


@dataclass(frozen=True)
class Condition:
    name: str
    priority: str
    title: str
    """What a person reads."""
    profiles: tuple[str, ...]
    """Those that can raise it."""


CONDITIONS = {
    condition.name: condition
    for condition in (
        Condition("asystole", "high", "Asystole", _HEARTS),
        Condition("ventricular_fibrillation", "high", "Ventricular fibrillation", _LEADS),
        Condition("ventricular_tachycardia", "high", "Ventricular tachycardia", _LEADS),
        Condition("extreme_bradycardia", "high", "Extreme bradycardia", _HEARTS),
        Condition("extreme_tachycardia", "high", "Extreme tachycardia", _HEARTS),
        Condition("above_limit", "high", "Above its limit", _ALL),
        Condition("below_limit", "high", "Below its limit", _ALL),
        Condition("bradycardia", "medium", "Bradycardia", _HEARTS),
        Condition("tachycardia", "medium", "Tachycardia", _HEARTS),
        Condition("pause", "medium", "Pause", _HEARTS),
        Condition("atrial_fibrillation", "medium", "Atrial fibrillation", _LEADS),
        Condition("abnormal", "medium", "Abnormal signal", ("generic",)),
        Condition("no_signal", "medium", "No signal", _ALL),
        Condition("frequent_ectopy", "low", "Frequent ventricular beats", _LEADS),
        Condition("poor_signal", "low", "Poor signal", _ALL),
        Condition("limit_expected", "low", "Heading for its limit", ("generic",)),
    )
}
CODES = tuple(CONDITIONS)
"""A condition's place is its number in the core and on the link."""


def urgency(condition: str) -> tuple[int, int]:
    """Sorts conditions with the most urgent first, and one of a later release last."""
    if condition not in CONDITIONS:
        return len(PRIORITIES), 0
    return PRIORITIES.index(CONDITIONS[condition].priority), CODES.index(condition)
