"""Which channels of a file to read, and what a channel's name says about its signal."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from edgelex.errors import InputError
from edgelex.profiles import ECG, GENERIC, PPG
from edgelex.text.table.terms import Channel, Findings

from .source import Source

_ECG_WORD = re.compile(r"e[ck]g|electrocardiogram|avr|avl|avf|mli{1,3}|mcl")
_PPG_WORD = re.compile(r"pleth|ppg|bvp|(photo)?plethysmogra(m|ph)")
# `I` and `V1` also name currents and voltages, so they need more evidence.
_BARE_LEAD = re.compile(r"i{1,3}|v[1-9]?")
_NAMED_LEAD = re.compile(r"lead(i{1,3}|v[1-9]|[123])")
_LEAD_TWO = re.compile(r"(e[ck]g)?(lead)?(ml)?ii")
# A column such as `ecg_quality` or `PPG rate` is about the signal, and is not it.
_DERIVED_WORD = re.compile(r"rate|hr|bpm|quality|peaks?|label|time|timestamp|status|rr")
_PRESSURE_WORD = re.compile(r"abp|art|ibp")
_SUMMARY_WORD = re.compile(r"sys(tolic)?|dia(s|stolic)?|mean")
# Holter and bedside leads that are named for their electrodes.
_PLACED_LEAD = re.compile(r"(cm|cc|cs|mv)[1-6]|d[1-3]")
_OTHER_WORD = re.compile(
    r"resp(iration)?|imp|thor|abdo?|flow|co|etco|spo|sao|temp(erature)?|cvp|pap|icp|"
    r"eeg|emg|eog|eda|gsr|acc(el)?[xyz]?|gyro?[xyz]?|a[xyz]"
)
_LEAD_UNITS = {"mv", "uv", "\u03bcv"}
_LISTED = 12


def profile_of(name: str, unit: str = "", beside: Sequence[str] = ()) -> str:
    """The name of the profile for a channel called `name`.

    A bare `I` or `V1` is a lead only in mV or uV, or `beside` a channel that must be one.
    """
    words = re.findall(r"[a-z]+", _folded(name))
    if any(_DERIVED_WORD.fullmatch(word) for word in words):
        return GENERIC.name
    if any(_PPG_WORD.fullmatch(word) for word in words):
        return PPG.name
    if _is_certain_lead(name):
        return ECG.name
    supported = _folded(unit) in _LEAD_UNITS or any(map(_is_certain_lead, beside))
    return ECG.name if supported and _BARE_LEAD.fullmatch(_key(name)) else GENERIC.name


def role_of(name: str, unit: str, beside: Sequence[str], profile: str | None = None) -> str | None:
    """What a channel is to a patient's monitor: a lead ("ecg"), a pulse wave ("ppg"), or known to
    be neither ("generic"). None if its name does not say. `profile` is the one that was asked for.
    """
    words = re.findall(r"[a-z]+", _folded(name))
    if any(_DERIVED_WORD.fullmatch(word) or _SUMMARY_WORD.fullmatch(word) for word in words):
        return GENERIC.name
    if (role := profile_of(name, unit, beside)) != GENERIC.name:
        return role
    if any(map(_PRESSURE_WORD.fullmatch, words)):
        return PPG.name
    if any(map(_OTHER_WORD.fullmatch, words)):
        return GENERIC.name
    may_be_lead = _BARE_LEAD.fullmatch(_key(name)) or _PLACED_LEAD.fullmatch(_key(name))
    return ECG.name if may_be_lead and profile == ECG.name else None


def choose(
    source: Source,
    file: str,
    columns: Sequence[str | int],
    profile: str | None,
    prefer: Sequence[str],
    findings: Findings,
) -> list[Channel]:
    """The channels asked for; else those of the model, the profile or the format."""
    signals = [channel for channel in source.channels if channel.role == "signal"]
    if columns and [_folded(str(column)) for column in columns] != ["all"]:
        return _asked_for(source.channels, file, columns)
    if not signals:
        raise InputError(
            f"{file} has no signal column, only {_listing(source.channels)}. "
            "If one of them is the signal, name it with --column."
        )
    if columns or len(signals) == 1:
        return signals
    chosen = _preferred(signals, prefer) or _by_profile(signals, profile, source.has_default)
    if not chosen:
        raise InputError(
            f"{file} has {len(signals)} numeric columns ({_listing(signals)}). "
            "Choose one with --column."
        )
    if len(chosen) < len(signals):
        findings.note(f"Took {_listing(chosen)} of {_listing(signals)}; --column chooses.")
    return chosen


def _asked_for(channels: list[Channel], file: str, columns: Sequence[str | int]) -> list[Channel]:
    chosen = [_find(channels, file, column) for column in columns]
    for channel in chosen:
        if chosen.count(channel) > 1:
            raise InputError(f"--column asks for {channel.name} twice. Give each column once.")
        if channel.role == "text":
            raise InputError(
                f"{channel.name} in {file} holds no numbers. Choose from {_choices(channels)}."
            )
    return chosen


def _find(channels: list[Channel], file: str, column: str | int) -> Channel:
    text = str(column).strip()
    if len(sensors := [channel for channel in channels if channel.sensor == text]) == 1:
        return sensors[0]
    if re.fullmatch(r"[0-9]{1,9}", text) and int(text) < len(channels):
        channel = channels[int(text)]
        if channel.role in ("time", "index") and channel.name != f"column {channel.index}":
            raise InputError(
                f"Column {text} of {file} is its {channel.role} ({channel.name}), not a signal. "
                f"Choose from {_choices(channels)}."
            )
        return channel
    for matches in (
        [c for c in channels if c.name == text],
        [c for c in channels if _key(text) and _key(text) in (_key(c.name), _key(c.name + c.unit))],
    ):
        if len(matches) == 1 and not text.startswith("-"):
            return matches[0]
        if len(matches) > 1:
            raise InputError(
                f"{file} has {len(matches)} columns called {text}. "
                f"Choose by number: {_choices(matches)}."
            )
    raise InputError(f"{file} has no column {text!r}. Choose from {_choices(channels)}.")


def _preferred(signals: list[Channel], names: Sequence[str]) -> list[Channel]:
    by_key = {_key(channel.name): channel for channel in reversed(signals)}
    keys = [_key(name) for name in names]
    complete = len(set(keys)) == len(keys) and all(key in by_key for key in keys)
    return [by_key[key] for key in keys] if complete else []


def _by_profile(signals: list[Channel], profile: str | None, has_default: bool) -> list[Channel]:
    names = [channel.name for channel in signals]
    wanted = profile or (ECG.name if has_default else None)
    suited = [
        c for c in signals if wanted != GENERIC.name and profile_of(c.name, c.unit, names) == wanted
    ]
    lead_two = [c for c in suited if _LEAD_TWO.fullmatch(_key(c.name))]
    if has_default:
        return (lead_two or suited or signals)[:1]
    singled_out = lead_two or suited
    return singled_out if len(singled_out) == 1 else []


def _is_certain_lead(name: str) -> bool:
    key = _key(name)
    return (
        key in ("ii", "iii")
        or _NAMED_LEAD.fullmatch(key) is not None
        or any(_ECG_WORD.fullmatch(word) for word in re.findall(r"[a-z]+", _folded(name)))
    )


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip()


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", _folded(name))


def _listing(channels: Sequence[Channel]) -> str:
    return _joined([channel.name for channel in channels])


def _choices(channels: Sequence[Channel]) -> str:
    signals = [channel for channel in channels if channel.role == "signal"] or channels
    return _joined([f"{channel.index} ({channel.name})" for channel in signals])


def _joined(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more
