"""Trains the ecg and ppg profiles: seeds the terms, learns a dictionary, sets the thresholds."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edgelex import DictionaryScorer
from edgelex.arrays.frames import Floats
from edgelex.errors import InputError
from edgelex.host.heart import (
    LOOK_AHEAD_S,
    MAX_WINDOW,
    Heart,
    HeartSettings,
    join_lag,
    wearer_threshold,
)
from edgelex.profiles import PROFILES, Beats
from edgelex.text.wording import duration
from edgelex_tools.dictionary.learning import LearnedDictionary, learn_dictionary

from .corrections import correct_terms
from .job import Trained, TrainingJob

_WINDOW = 80  # A beat without its neighbours: 0.44 s of an ECG, 0.67 s of a pulse wave.
# The default dictionary has as many elements of this length as make up so many samples, or fewer
# if they merge into more windows than this. That keeps a one-lead monitor within 16 KiB of RAM.
_DICTIONARY_SAMPLES, _ELEMENT_WINDOWS, _MOST_WINDOWS = 1080, 1.5, 370
_FLAT_SHARE = 0.15  # Of the signal's deviation. Below it a window is baseline between two beats.
_FEWEST_BEATS = 8
_MOST_CALIBRATION_BEATS = 2000
_JOIN_QUANTILE = 0.95
# On MIT-BIH, false alarms are this frequent at a threshold of 1, and fall with this power of it.
_USUAL_FALSE_ALARMS_PER_HOUR, _FALL = 2.5, 5
_LOWEST_THRESHOLD, _HIGHEST_THRESHOLD = 0.5, 1.4  # The highest finds nine in ten true ones.
_SEAM_S = 0.5  # Missing signal put between stretches, so that no interval spans two.


@dataclass(frozen=True)
class _Beats:
    """The labelled beats of the training data, and the polarity of each stretch."""

    stretch: NDArray[np.intp]
    frame: NDArray[np.int64]  # Within its stretch.
    term: NDArray[np.int64]
    score: NDArray[np.float64]
    polarities: list[float]


def checked_beats(profile: str, channels: int) -> Beats:
    """What the profile says of its beats. Refuses a number of channels that it cannot take."""
    beats = PROFILES[profile].beats
    assert beats
    if not 1 <= channels <= beats.most_channels:
        raise InputError(
            f"The {profile} profile takes one or two channels, not {channels}. "
            "Choose them with --column."
        )
    return beats


def untrained_heart(profile: str, channels: int) -> Trained:
    """The sections of a model that learns who is normal from the stream itself."""
    return Trained({"HART": _settings(profile, channels).pack()})


def train_heart(job: TrainingJob) -> Trained:
    """The sections of one wearer's model."""
    channels = job.stretches[0].shape[1]
    rate_hz = checked_beats(job.profile, channels).inner_rate_hz
    settings = _settings(job.profile, channels)
    window = job.window or _WINDOW
    if window > MAX_WINDOW:
        raise InputError(
            f"The {job.profile} profile scores one beat at a time, and "
            f"{duration(window / rate_hz)} is too long for that. "
            f"Give a --window of at most {MAX_WINDOW / rate_hz:g}s."
        )
    heart = Heart(settings)
    beats = _find_beats(heart, job, rate_hz)
    if job.labelled:
        heart.vouch()
    if not settings.pulse:
        correct_terms(heart, job.labelled_beats, rate_hz)
    pairs = zip(beats.polarities, job.stretches, strict=True)
    leads = [np.float32(sign) * stretch[:, 0] for sign, stretch in pairs]
    dictionary = _learn_dictionary(leads, window, job)
    settings = replace(settings, join_limit=_join_limit(dictionary, leads, beats))
    if job.false_alarms_per_hour is not None:
        hours = sum(map(len, leads)) / rate_hz / 3600
        threshold = _threshold(beats.score, hours, job.false_alarms_per_hour)
        settings = replace(settings, threshold=threshold)
    elif job.labelled and not settings.pulse:
        settings = replace(settings, threshold=_own_threshold(beats.score))
    intervals = np.diff(beats.frame)[np.diff(beats.stretch) == 0]
    facts = {
        "window": window,
        "period": round(float(np.median(intervals))) if len(intervals) else None,
        "threshold": settings.join_limit,
        "max_error": dictionary.max_error,
        "terms": min(len(np.unique(beats.term)), settings.terms),
        "elements": len(dictionary.elements),
        "dictionary_bytes": len(dictionary.to_bytes()),
        "beats": len(beats.frame),
    }
    sections = {"HART": settings.pack(), "HVOC": heart.learned(), "DICT": dictionary.to_bytes()}
    return Trained(sections, _notes(beats, job, settings), facts, list(dictionary.rare))


def _settings(profile: str, channels: int) -> HeartSettings:
    beats = checked_beats(profile, channels)
    return HeartSettings(beats.is_pulse, channels, pause_s=beats.pause_s)


def _find_beats(heart: Heart, job: TrainingJob, rate_hz: float) -> _Beats:
    leads = job.stretches[0].shape[1]
    seam = np.full((round(_SEAM_S * rate_hz), leads), np.nan, np.float32)
    starts = np.cumsum([0, *(len(stretch) + len(seam) for stretch in job.stretches)])
    found, polarities = [], []
    for index, stretch in enumerate(job.stretches):
        found += heart.update(np.ascontiguousarray(stretch)) + heart.update(seam)
        polarities.append(heart.polarity)
        job.progress("Finding the beats", float(starts[index + 1] / starts[-1]))
    found += heart.update(np.full((round(LOOK_AHEAD_S * rate_hz), leads), np.nan, np.float32))
    if len(found) < _FEWEST_BEATS:
        raise InputError(
            f"Only {len(found)} clear beats were found, and the {job.profile} profile needs "
            f"{_FEWEST_BEATS}. Check --rate and --column, give a longer recording, or use "
            "--profile generic."
        )
    frame, term, score = (np.array(column) for column in zip(*found, strict=True))
    stretch_of = np.searchsorted(starts, frame, side="right") - 1
    return _Beats(stretch_of, frame - starts[stretch_of], term, score, polarities)


def _learn_dictionary(leads: list[Floats], window: int, job: TrainingJob) -> LearnedDictionary:
    by_default = (job.budget_bytes, job.space_saving, job.max_error) == (None, None, None)
    deviation = np.median([lead[: 100 * window].std() for lead in leads if len(lead)])
    for most in range(max(_DICTIONARY_SAMPLES, 2 * window), 2 * window - 1, -window):
        dictionary = learn_dictionary(
            leads,
            window,
            budget_bytes=job.budget_bytes,
            space_saving=job.space_saving,
            max_error=job.max_error,
            max_samples=most if by_default else None,
            context=_ELEMENT_WINDOWS if by_default else None,
            noise_floor=_FLAT_SHARE * float(deviation),
            leave_out_rare=job.leave_out_rare,
            progress=job.progress,
        )
        windows = sum(len(element) - window + 1 for element in dictionary.elements)
        if not by_default or windows <= _MOST_WINDOWS:
            break
    return dictionary


def _join_limit(dictionary: LearnedDictionary, leads: list[Floats], beats: _Beats) -> float:
    """The distance that normal beats keep below, from beats that no element was cut from."""
    window = dictionary.window
    ends = beats.frame + join_lag(window) + 1
    lengths = np.array([len(lead) for lead in leads])
    usable = (beats.score < 1) & (ends >= window) & (ends <= lengths[beats.stretch])
    for stretch, start, end in dictionary.origins:
        usable &= ~((beats.stretch == stretch) & (ends > start) & (ends - window < end))
    chosen = np.flatnonzero(usable)
    chosen = chosen[:: 1 + len(chosen) // _MOST_CALIBRATION_BEATS]
    # The distance at a correlation of 0.98, which no wearer's beats should be held above.
    least = math.sqrt(2 * window * 0.02)
    if len(chosen) < _FEWEST_BEATS:
        return 2 * least
    windows = [leads[beats.stretch[i]][ends[i] - window : ends[i]] for i in chosen]
    distances = DictionaryScorer(dictionary).update(np.concatenate(windows))[window - 1 :: window]
    return max(float(np.quantile(distances, _JOIN_QUANTILE)), least)


def _own_threshold(scores: NDArray[np.float64]) -> float:
    """Higher for a wearer whose normal beats come near to passing for ventricular ones."""
    normal = scores[_FEWEST_BEATS:]
    if len(normal) < _FEWEST_BEATS:
        return 1.0
    return min(max(wearer_threshold(normal), _LOWEST_THRESHOLD), _HIGHEST_THRESHOLD)


def _threshold(scores: NDArray[np.float64], hours: float, per_hour: float) -> float:
    """The score that normal beats exceed `per_hour` times an hour.

    Most false alarms come from bursts of noise, which a few quiet minutes do not show. So it is
    the higher of what ambulatory recordings need and what this wearer's beats do, by an
    exponential tail. Beats that are abnormal by default are taken for true alarms, and left out.
    """
    per_hour = max(per_hour, 1e-9)
    threshold = math.pow(_USUAL_FALSE_ALARMS_PER_HOUR / per_hour, 1 / _FALL)
    settled = scores[_FEWEST_BEATS:]  # The first have no normal term to be judged against.
    logs = np.log(settled[settled < 1])
    if len(logs) >= _FEWEST_BEATS:
        knee = np.quantile(logs, 0.9)
        spread = np.mean(logs[logs >= knee] - knee)
        tail = knee + spread * math.log(0.1 * len(logs) / (per_hour * hours))
        threshold = max(threshold, math.exp(tail))
    return min(max(threshold, _LOWEST_THRESHOLD), _HIGHEST_THRESHOLD)


def _notes(beats: _Beats, job: TrainingJob, settings: HeartSettings) -> list[str]:
    count, abnormal = len(beats.score), int(np.sum(beats.score >= 1))
    shapes = len(np.unique(beats.term))
    notes = [f"Found {count:,} beats of {shapes} shape{'s' * (shapes > 1)}."]
    if job.false_alarms_per_hour is not None and settings.threshold == _HIGHEST_THRESHOLD:
        notes.append(
            "So few false alarms cannot be promised without missing many abnormal beats. "
            f"The threshold stops at {_HIGHEST_THRESHOLD:g} times the default."
        )
    if abnormal and not job.labelled:
        notes.append(
            f"{abnormal:,} of them look abnormal. The monitor will flag their like, though the "
            "dictionary may hold some; --normal-labels keeps them out."
        )
    return notes
