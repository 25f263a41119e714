"""Shares the budget between the main dictionary and the thinned ones, and learns them."""

from dataclasses import dataclass, replace

import numpy as np

from edgelex import Dictionary
from edgelex.arrays.frames import Floats
from edgelex.host.gauges import WINDOW_CELLS, Channel, Kind, Probe
from edgelex_tools.dictionary.learning import LearnedDictionary, learn_dictionary

from ..job import TrainingJob
from .sorts import Sort
from .windows import Windows

# The main dictionary is joined at every sample, so its size sets the monitor's speed.
MAIN_BYTES = 16 * 1024
CHANNEL_BYTES = 36 * 1024
# A constant has no shape, and a vibration is known by its spectrum. They get no thinned
# dictionaries, and a small main one for the trace.
SHAPELESS = (Sort.CONSTANT, Sort.VIBRATING)
SHAPELESS_BYTES = 1536
# About eight elements. A smaller dictionary matches normal windows too poorly to be of use.
LEAST_PROBE_BYTES = 2560
LEAST_CYCLES = 3
# In deviations of the channel: a window that moves less than this has no shape.
NOISE_FLOOR = 0.002


@dataclass(frozen=True)
class View:
    """A window to watch: its width in cells, the points that it is thinned to, and its gauges."""

    width: int
    points: int
    kinds: tuple[Kind, ...]


# In the order in which a small budget is spent.
VIEWS = (
    View(WINDOW_CELLS, 32, (Kind.SHAPE, Kind.RESIDUAL, Kind.GAIN)),
    View(WINDOW_CELLS // 2, 24, (Kind.SHAPE, Kind.RESIDUAL)),
    View(2 * WINDOW_CELLS, 32, (Kind.RESIDUAL,)),
)


@dataclass(frozen=True)
class LearnedProbe:
    channel: int
    stride: int
    dictionary: LearnedDictionary
    kinds: tuple[Kind, ...]

    @property
    def window_samples(self) -> int:
        return self.dictionary.window * self.stride

    def packed(self) -> Probe:
        return Probe(self.channel, self.stride, self.dictionary.to_bytes())

    def without(self, first: int, end: int) -> Probe | None:
        """The probe less every window that is nearly one of those ending in frames [first, end).

        A window that shares up to a quarter of its length with them is of another cycle, and stays.
        """
        window = self.dictionary.window
        low = first // self.stride - 3 * window // 4
        high = -(-end // self.stride) - window // 4
        parts = [
            part
            for element, origin in zip(
                self.dictionary.elements, self.dictionary.origins, strict=True
            )
            for part in (
                element[: max(0, low - origin.start)],
                element[max(0, high - origin.start) :],
            )
            if len(part) >= window
        ]
        if not parts:
            return None
        rest = Dictionary(parts, window, self.dictionary.noise_floor)
        return Probe(self.channel, self.stride, rest.to_bytes())


def learn_main(
    job: TrainingJob, frames: Floats, channel: Channel, windows: Windows, sorts: list[Sort]
) -> LearnedProbe:
    """The main dictionary: the first channel as it comes, at the window that the user gave."""
    budget = None
    if job.space_saving is None and job.max_error is None:
        least = element_bytes(windows.main)
        if job.budget_bytes is None:
            budget = max(SHAPELESS_BYTES if sorts[0] in SHAPELESS else MAIN_BYTES, 2 * least)
        else:
            budget = _main_share(job.budget_bytes, least, frames.shape[1])
    dictionary = learn_dictionary(
        frames[:, 0],
        windows.main,
        budget_bytes=budget,
        space_saving=job.space_saving,
        max_error=job.max_error,
        noise_floor=NOISE_FLOOR / channel.gain,
        leave_out_rare=job.leave_out_rare,
        progress=job.progress,
    )
    return LearnedProbe(0, 1, dictionary, VIEWS[0].kinds)


def learn_probes(
    job: TrainingJob,
    frames: Floats,
    channels: tuple[Channel, ...],
    windows: Windows,
    main: LearnedProbe,
    sorts: list[Sort],
) -> list[LearnedProbe]:
    """The main probe, and then the thinned ones that the budget and the data allow."""
    shaped = [channel for channel, sort in enumerate(sorts) if sort not in SHAPELESS]
    left = _thinned_budget(job, len(main.dictionary.to_bytes()), len(shaped))
    wanted = [(view, channel) for view in VIEWS for channel in shaped]
    wanted = wanted[: left // LEAST_PROBE_BYTES]
    probes = []
    for done, (view, channel) in enumerate(wanted):
        job.progress("Learning other windows", done / len(wanted))
        samples = windows.scale * view.width / WINDOW_CELLS
        stride = max(1, round(samples / view.points))
        window = max(WINDOW_CELLS, round(samples / stride))
        points = channels[channel].thin(frames[:, channel], stride)
        if _sees_every_phase(points, window, windows.scale / stride):
            dictionary = learn_dictionary(
                points, window, budget_bytes=left // (len(wanted) - done), noise_floor=NOISE_FLOOR
            )
            probes.append(LearnedProbe(channel, stride, dictionary, view.kinds))
            left -= len(dictionary.to_bytes())
    if not _sees_every_phase(frames[:, 0], windows.main, windows.scale):
        main = replace(main, kinds=())
    elif probes or (sorts[0] in SHAPELESS and windows.scale > windows.main):
        main = replace(main, kinds=(Kind.SHAPE,))
    return [main, *probes]


def _main_share(budget: int, least: int, channels: int) -> int:
    share = max(budget * MAIN_BYTES // (MAIN_BYTES + CHANNEL_BYTES * channels), least)
    return share if budget - share >= LEAST_PROBE_BYTES else budget


def _thinned_budget(job: TrainingJob, main_bytes: int, channels: int) -> int:
    if job.budget_bytes is not None:
        return job.budget_bytes - main_bytes
    if job.space_saving is not None:
        return min(main_bytes, CHANNEL_BYTES * channels)
    return CHANNEL_BYTES * channels


def element_bytes(window: int) -> int:
    """The packed size of a dictionary of one element, with its context."""
    return len(Dictionary([np.arange(2 * window)], window).to_bytes())


def _sees_every_phase(points: Floats, window: int, cycle: float) -> bool:
    """Whether the gap-free runs hold whole cycles of windows, some to learn and some to test.

    Short runs that were cut at like points, such as beats, would teach only part of the cycle.
    """
    gaps = np.flatnonzero(np.isnan(points))
    positions = np.diff(np.r_[-1, gaps, len(points)]) - window
    return bool((np.maximum(positions, 0) // cycle).sum() >= LEAST_CYCLES)
