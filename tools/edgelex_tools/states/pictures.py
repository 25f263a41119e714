"""Pictures of a pattern HMM: the series by state, the transition graph, and links."""

from typing import Any

import numpy as np

from edgelex.system.optional import require
from edgelex_tools.series.figures import TimeAxis, length_text, new_figure
from edgelex_tools.series.gaps import Floats

from .correlation import Link, pattern_text
from .hmm import PatternHmm

_DETAIL_LINES = 60  # A longer series is also shown close up, for this many lines.
_LEAST_DRAWN = 0.05  # Of a transition's probability.
_PALE = "0.75"


def states_figure(
    series: Floats, hmm: PatternHmm, rate_hz: float | None = None, first_sample: int = 0
) -> Any:
    """The series coloured by state, beside the transition graph and each state's line."""
    long = len(hmm.lines) > 2 * _DETAIL_LINES
    layout = [["all", "all"]] + [["detail", "detail"]] * long + [["graph", "shapes"]]
    figure = new_figure(13, 10 if long else 8)
    panels = figure.subplot_mosaic(layout, height_ratios=[1] * (1 + long) + [2])
    time = TimeAxis(len(series), rate_hz, first_sample)
    _draw_series(panels["all"], series, hmm, time)
    panels["all"].set_title(f"{len(hmm.lines):,} lines in {len(hmm.states)} states")
    if long:
        _draw_series(panels["detail"], series[: hmm.lines[_DETAIL_LINES].start], hmm, time)
        panels["detail"].set_title(f"The first {_DETAIL_LINES} lines")
    _draw_graph(panels["graph"], hmm)
    _draw_shapes(panels["shapes"], hmm, rate_hz)
    return figure


def links_figure(
    series: tuple[Floats, Floats],
    hmms: tuple[PatternHmm, PatternHmm],
    links: list[Link],
    rate_hz: float | None = None,
    first_sample: int = 0,
) -> Any:
    """The start of two series by state, with the visits of the strongest link shaded."""
    figure = new_figure(13, 6)
    panels = figure.subplots(2, sharex=True)
    shown = hmms[0].lines[:_DETAIL_LINES][-1].end
    time = TimeAxis(shown, rate_hz, first_sample)
    linked = (links[0].first, links[0].second) if links else ((), ())
    for axes, values, hmm, pattern, name in zip(panels, series, hmms, linked, "AB", strict=True):
        _draw_series(axes, values[:shown], hmm, time)
        axes.set_ylabel(name)
        for line in hmm.lines:
            if line.state in pattern and line.end <= shown:
                span = time.at([line.start, line.end])
                axes.axvspan(*span, color=_colour(line.state), alpha=0.2, linewidth=0)
    title = "No link beats chance"
    if links:
        link = links[0]
        title = (
            f"A enters {pattern_text(hmms[0], link.first)}, B enters "
            f"{pattern_text(hmms[1], link.second)}: a delay of {length_text(link.delay, rate_hz)}, "
            f"on {link.matches} of {link.visits} visits"
        )
    panels[0].set(title=title, xlabel="")
    return figure


def _colour(state: int) -> Any:
    """Ten strong colours, then their pale twins. Grey is left to the series itself."""
    palette = require("matplotlib", extra="laptop").colormaps["tab20"].colors
    order = [index for index in (*range(0, 20, 2), *range(1, 20, 2)) if index not in (14, 15)]
    return palette[order[state % len(order)]]


def _draw_series(axes: Any, series: Floats, hmm: PatternHmm, time: TimeAxis) -> None:
    time.draw(axes, series, color=_PALE, linewidth=0.8)
    axes.set_xlabel(time.label)
    lines = [line for line in hmm.lines if line.end <= len(series)]
    for state in range(len(hmm.states)):
        own = [(n.start, n.end - 1, n.level, n.slope) for n in lines if n.state == state]
        first, last, level, slope = np.array(own).reshape(-1, 4).T
        half, breaks = slope * (last - first) / 2, np.full(len(own), np.nan)
        times = np.column_stack([first, last, breaks]).ravel()
        values = np.column_stack([level - half, level + half, breaks]).ravel()
        width = 2.0 if len(lines) <= 2 * _DETAIL_LINES else 0.8
        axes.plot(time.at(times), values, color=_colour(state), linewidth=width)


def _ring_order(hmm: PatternHmm) -> list[int]:
    """Each state after its likeliest predecessor, so that the main cycle runs round the ring."""
    flows = hmm.transitions * np.array([[state.count] for state in hmm.states])
    order = [int(flows.sum(axis=1).argmax())]
    while len(order) < len(hmm.states):
        onward = flows[order]
        onward[:, order] = -1
        place, state = np.unravel_index(onward.argmax(), onward.shape)
        order.insert(place + 1, int(state))
    return order


def _draw_graph(axes: Any, hmm: PatternHmm) -> None:
    angles = 2 * np.pi * np.argsort(_ring_order(hmm)) / len(hmm.states)
    places = np.column_stack([np.sin(angles), np.cos(angles)])
    for source, target in np.argwhere(hmm.transitions >= _LEAST_DRAWN):
        chance, start, end = hmm.transitions[source, target], places[source], places[target]
        ink = {"color": _colour(source), "linewidth": 0.5 + 3 * chance}
        if source == target:
            turn = np.linspace(0, 2 * np.pi, 40)
            axes.plot(
                *(1.16 * start + 0.12 * np.column_stack([np.cos(turn), np.sin(turn)])).T, **ink
            )
            label = 1.4 * start
        else:
            arrow = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=-0.15", **ink}
            axes.annotate("", end, start, arrowprops={**arrow, "shrinkA": 14, "shrinkB": 14})
            way = end - start
            label = start + 0.42 * way + 0.073 * np.array([-way[1], way[0]])
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(*label, f"{chance:.0%}", ha="center", va="center", fontsize=8, bbox=backing)
    for state, place in enumerate(places):
        axes.scatter(*place, s=600, color=_colour(state), zorder=3)
        axes.text(*place, str(state), ha="center", va="center", fontweight="bold", zorder=4)
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), aspect="equal")
    axes.set_title(f"Transitions of {_LEAST_DRAWN:.0%} or more")
    axes.set_axis_off()


def _draw_shapes(axes: Any, hmm: PatternHmm, rate_hz: float | None) -> None:
    time = TimeAxis(round(max(state.length for state in hmm.states)), rate_hz)
    for number, state in enumerate(hmm.states):
        run = np.array([0, state.length])
        low, high = (run * (state.slope + side * state.slope_sd) for side in (-1, 1))
        axes.fill_between(time.at(run), low, high, color=_colour(number), alpha=0.15, linewidth=0)
        axes.plot(time.at(run), run * state.slope, color=_colour(number), linewidth=2)
        axes.annotate(
            f" {number}", (time.at(state.length), state.length * state.slope), va="center"
        )
    axes.set(title="Each state's usual line", xlabel=time.label, ylabel="change")
