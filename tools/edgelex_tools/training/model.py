"""`train`: conditions the recordings, has each stage learn from them, and packs the model."""

import numbers
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from edgelex.errors import InputError
from edgelex.host.limits import MAX_CHANNELS
from edgelex.model import Model, assemble_model
from edgelex.model.limits import pack_limits, read_limits
from edgelex.model.stream import Stream
from edgelex.profiles import GENERIC, PROFILES, profile_named
from edgelex.sources.rate_check import rate_warning
from edgelex.text.lengths import parse_length
from edgelex_tools.progress import Progress, no_progress
from edgelex_tools.readers import Recording
from edgelex_tools.training.job import Trained, TrainingJob

from .codes import without_codes
from .extension import extend_model
from .front_end import default_profile, generic_stream, heart_stream, tree_section
from .generic import train_generic
from .heart import train_heart, untrained_heart
from .inputs import TrainingData, as_recordings, check_options, check_values
from .lanes import Lane, choose_lanes, describe_lanes
from .scales import choose_scales
from .span import span_section
from .states import train_states
from .stretches import Stretch, cut_stretches, labelled_beats

_MOST_RARE_SHOWN = 5
_LONGEST_NAME = 64  # Names come from users' files, and go into a microcontroller's flash.


def _refuse_with_extend(given: Mapping[str, object]) -> None:
    for flag in filter(given.get, given):
        raise InputError(f"--extend keeps the model's {flag}. Leave it out, or train afresh.")


def train(
    recordings: TrainingData,
    *,
    profile: str | None = None,
    rate_hz: float | None = None,
    window: int | str | None = None,
    budget_bytes: int | None = None,
    space_saving: float | None = None,
    max_error: float | None = None,
    false_alarms_per_hour: float | None = None,
    normal_labels: str | None = None,
    leave_out_rare: bool = False,
    scales: bool = True,
    states: bool = False,
    limits: Mapping[str, float] | None = None,
    disable: Iterable[str] = (),
    extend: Model | None = None,
    progress: Progress = no_progress,
    notify: Callable[[str], None] | None = None,
) -> Model:
    """Learns a model of what is normal from a recording, an array, or a list of either.

    Each option is the `edgelex train` option of that name; see docs/training.md. `progress` gets
    each step's name and the fraction done, and `notify` a sentence for each choice made.
    """
    check_options(budget_bytes, space_saving, max_error, false_alarms_per_hour)
    sources = as_recordings(recordings, rate_hz)
    first = sources[0]
    notify = notify or (lambda note: None)
    if extend is not None:
        kept = {
            "--profile": profile not in (None, GENERIC.name),
            "--window": window is not None,
            "--space-saving": space_saving is not None,
            "--max-error": max_error is not None,
            "--false-alarms": false_alarms_per_hour is not None,
            "--normal-labels": normal_labels is not None,
            "--leave-out-rare": leave_out_rare,
            "--no-scales": not scales,
            "--states": states,
            "--limit": limits,
            "--disable": disable,
        }
        _refuse_with_extend(kept)
        return extend_model(extend, sources, budget_bytes, progress, notify)
    profile = _choose_profile(profile, first, notify)

    hints: tuple[int, ...] = ()
    names, units = _one_a_channel(first.channels, first), _one_a_channel(first.units, first)
    settled = pack_limits(read_limits(limits, disable, profile, names))
    has_beats = bool(PROFILES[profile].beats)
    lanes = choose_lanes(profile, names, units) if has_beats else []
    if lanes:
        notify(describe_lanes(lanes, names))
        sources = [_only(source, lanes[0].channel) for source in sources]
        first = sources[0]
    check_values(sources, may_be_constant=not has_beats)
    if has_beats:
        if warning := rate_warning(first.frames, first.rate_hz, profile):
            if first.rate_hz is None:
                raise InputError(warning)
            notify(warning)
        stream = heart_stream(profile, first.rate_hz, first.frames.shape[1])
    else:
        sources = [without_codes(source, notify) for source in sources]
        stream = generic_stream(sources)
        if scales:
            progress("Looking at time scales", 0.0)
            whole = [stretch.frames for stretch in _cut(sources, stream, None)]
            choice = choose_scales(whole, first.rate_hz)
            notify(choice.note)
            baseline_hz = (choice.baseline_cycles or 0.0) * (first.rate_hz or 1.0)
            stream, hints = replace(stream, baseline_hz=baseline_hz), choice.windows
    stretches = _cut(sources, stream, normal_labels)

    job = TrainingJob(
        profile,
        [stretch.frames for stretch in stretches],
        rate_hz=stream.inner_rate_hz or None,
        window=_inner_window(window, stream),
        window_hints=hints,
        budget_bytes=budget_bytes,
        space_saving=space_saving,
        max_error=max_error,
        false_alarms_per_hour=false_alarms_per_hour,
        leave_out_rare=leave_out_rare,
        labelled=normal_labels is not None,
        progress=progress,
        names=tuple(names),
        labelled_beats=tuple(labelled_beats(one, stream, normal_labels) for one in sources)
        if normal_labels is not None and has_beats
        else (),
    )
    stages = [train_heart(job) if has_beats else train_generic(job)]
    if states:
        stages.append(train_states(job))
    for stage in stages:
        for note in [*stage.notes, *_rare_notes(stage, stretches, leave_out_rare)]:
            notify(note)
    if not has_beats:
        stages.append(Trained(span_section(sources)))
    if settled:
        stages.append(Trained({"LIMS": settled}))
    return _assemble(stream, stages, names, units, lanes)


def untrained_model(
    profile: str, rate_hz: float | None, channels: int | Sequence[str] = 1
) -> Model:
    """An `ecg` or `ppg` model that knows no patient: its monitor learns who is normal.

    `channels` is a number of leads, or names that tell leads, pulse waves and other signals apart.
    """
    able = [name for name, known in PROFILES.items() if known.beats]
    if profile not in able:
        raise InputError(f"Only {' and '.join(able)} work untrained, not {profile!r}. Use train().")
    names: list[str] = []
    if isinstance(channels, numbers.Integral):
        count = int(channels)
    else:
        names = _checked_names(channels)
        count = len(names)
    lanes = choose_lanes(profile, names, ())
    stream = heart_stream(profile, rate_hz, 1 if lanes else count)
    heart = untrained_heart(profile, stream.channels)
    return _assemble(stream, [heart], names or [""] * count, [""] * count, lanes)


def _checked_names(channels: object) -> list[str]:
    given = list(channels) if isinstance(channels, Iterable) else []
    given = [channels] if isinstance(channels, str) else given
    if not 1 <= len(given) <= MAX_CHANNELS or not all(isinstance(name, str) for name in given):
        raise InputError(
            f"channels is {channels!r:.60}. Give a number of leads, or 1 to {MAX_CHANNELS} names."
        )
    return [name[:_LONGEST_NAME] for name in given]


def _one_a_channel(texts: Sequence[str], recording: Recording) -> list[str]:
    count = recording.frames.shape[1]
    return [text[:_LONGEST_NAME] for text in [*texts, *[""] * count][:count]]


def _only(recording: Recording, channel: int) -> Recording:
    return replace(
        recording,
        samples=recording.frames[:, channel],
        channels=recording.channels[channel : channel + 1],
        units=recording.units[channel : channel + 1],
    )


def _choose_profile(profile: str | None, first: Recording, notify: Callable[[str], None]) -> str:
    if profile is None:
        profile, note = default_profile(first.channels, first.units, first.rate_hz)
        if note:
            notify(note)
    return profile_named(profile).name


def _cut(sources: Sequence[Recording], stream: Stream, normal_labels: str | None) -> list[Stretch]:
    stretches = [part for one in sources for part in cut_stretches(one, stream, normal_labels)]
    if not stretches:
        unfit = "missing or flat" if normal_labels is None else "missing, flat or labelled abnormal"
        raise InputError(f"All of {sources[0].name} is {unfit}. Choose another stretch.")
    return stretches


def _inner_window(window: int | str | None, stream: Stream) -> int | None:
    if window is None:
        return None
    samples = parse_length(str(window), stream.rate_hz or None)
    return round(samples * (stream.inner_rate_hz or 1) / (stream.rate_hz or 1))


def _rare_notes(stage: Trained, stretches: Sequence[Stretch], left_out: bool) -> list[str]:
    places = [stretches[index].describe(start, end) for index, start, end in stage.rare]
    if not places:
        return []
    more = len(places) - _MOST_RARE_SHOWN
    listed = "; ".join(places[:_MOST_RARE_SHOWN]) + (f"; and {more} more" if more > 0 else "")
    if left_out:
        return [f"Left out as rare: {listed}."]
    return [f"Learned as normal, though rare: {listed}. --leave-out-rare leaves these out."]


def _assemble(
    stream: Stream,
    stages: Sequence[Trained],
    channels: Sequence[str],
    units: Sequence[str],
    lanes: Sequence[Lane],
) -> Model:
    """With `lanes`, the stream and the stages are the first one's. The others start untrained."""
    sections = tree_section(stream.profile)
    facts: dict[str, Any] = {}
    for stage in stages:
        sections |= stage.sections
        facts |= stage.facts
    if lanes:
        sections["LANE"] = b"".join(struct.pack("<I", lane.channel) for lane in lanes)
        for index, lane in enumerate(lanes[1:], 1):
            sections[f"LAN{index}"] = untrained_model(lane.profile, stream.rate_hz).to_bytes()
        stream = replace(stream, channels=len(channels))
    info = {"channels": list(channels), "units": list(units), "facts": facts}
    return assemble_model(stream, sections, info)
