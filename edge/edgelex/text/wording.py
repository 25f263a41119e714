"""Events and names as text for people and for spreadsheets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from edgelex.conditions import CONDITIONS

NOTABLE = ("alarm", "anomaly", "signal", "summary")
"""The types of event that a person wants to be told of."""

_TOLD_BY_REASONS = ("abnormal", "no_signal", "poor_signal")
_SIGNAL_WORDS = {
    "ok": "good",
    "flat": "flat line",
    "clipped": "clipped",
    "noisy": "too noisy to judge",
    "lead_off": "lead off",
    "gap": "no samples",
    "no_beat": "no beat",
    "disconnected": "disconnected",
}


def printable(text: str) -> str:
    """`text` without the control characters by which a name could drive a terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def spreadsheet_text(text: str) -> str:
    """`text` such that no spreadsheet takes it for a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def signal_words(state: str) -> str:
    return _SIGNAL_WORDS.get(state, state)


def alarm_title(condition: str) -> str:
    """Also of a condition that a later release stored."""
    return CONDITIONS[condition].title if condition in CONDITIONS else condition


def position(sample: int, rate_hz: float | None, decimals: int = 1) -> str:
    """A place in a stream: [days d] hours:minutes:seconds, or the sample's number."""
    if not rate_hz:
        return f"#{sample}"
    minutes, seconds = divmod(round(sample / rate_hz, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    days, hours = divmod(hours, 24)
    width = 3 + decimals if decimals else 2
    clock = f"{hours}:{minutes:02}:{seconds:0{width}.{decimals}f}"
    return f"{days}d {clock}" if days else clock


def duration(seconds: float) -> str:
    """A length of time as people say it: 40 ms, 4.2 s, 37 s, 2 min 5 s, 37 min, 3 h 20 min, 2 d."""
    if 0 < seconds < 0.0995:
        return f"{round(seconds * 1000, 0 if seconds >= 0.01 else 2):g} ms"
    if seconds < 9.95:
        return f"{round(max(seconds, 0), 2 if seconds < 1 else 1):g} s"
    if round(seconds) < 60:
        return f"{seconds:.0f} s"
    if round(seconds) < 600:
        return _two_units(round(seconds), 60, "min", "s")
    if (minutes := round(seconds / 60)) < 60:
        return f"{minutes} min"
    if minutes < 48 * 60:
        return _two_units(minutes, 60, "h", "min")
    return _two_units(round(seconds / 3600), 24, "d", "h")


def _two_units(count: int, per_large: int, large: str, small: str) -> str:
    whole, rest = divmod(count, per_large)
    return f"{whole:,} {large} {rest} {small}" if rest else f"{whole:,} {large}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def describe(event: Mapping[str, Any], rate_hz: float | None, lasted_s: float | None = None) -> str:
    """One line for an event, given as its JSON fields. `lasted_s` is of an alarm that it clears."""
    kind = event["type"]
    if kind == "summary":
        lasted = f" ({position(event['samples'], rate_hz, 0)})" if rate_hz else ""
        alarms = f"{counted(event['alarms'], 'alarm')} and " if "alarms" in event else ""
        return (
            f"{alarms}{counted(event['anomalies'], 'anomaly', 'anomalies')} in "
            f"{counted(event['samples'], 'sample')}{lasted}; {event['missing']:,} missing, "
            f"{event['dropped']:,} dropped, {counted(event['bad_lines'], 'bad line')}."
        )
    place = f"{position(event['sample'], rate_hz):>10}"
    if kind == "alarm":
        return f"{place}  {'ALARM' if event['active'] else 'cleared':<8} {_alarm(event, lasted_s)}"
    return f"{place}  {kind:<8} {_details(event, rate_hz)}"


def _alarm(event: Mapping[str, Any], lasted_s: float | None) -> str:
    title = alarm_title(event["condition"])
    if event["channels"] and event["channels"] != ["channel 0"]:
        title += f" ({', '.join(event['channels'])})"
    if event["active"]:
        told = event["condition"] in _TOLD_BY_REASONS and event["reasons"]
        reasons = ", ".join(signal_words(reason).replace("_", " ") for reason in event["reasons"])
        return f"{event['priority']} priority: {title}" + (f": {reasons}" if told else "")
    after = "" if lasted_s is None else f", after {duration(lasted_s)}"
    return title + after + (": its source ended" if "source_ended" in event["reasons"] else "")


def _details(event: Mapping[str, Any], rate_hz: float | None) -> str:
    if event["type"] == "signal":
        return signal_words(event["state"])
    if event["type"] == "anomaly":
        length = event["end"] - event["sample"]
        lasted = duration(length / rate_hz) if rate_hz else counted(length, "sample")
        reasons = ", ".join(event["reasons"]).replace("_", " ")
        return f"{lasted}, score {event['score'] or 0:.1f}: {reasons}"
    fields = ("label", "term", "state", "score", "cost")
    return ", ".join(f"{key} {event[key]}" for key in fields if event.get(key) is not None)
