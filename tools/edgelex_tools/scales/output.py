"""A decomposition as a file of components, or as a picture."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np

from edgelex.errors import InputError
from edgelex.system.atomic import write_atomically
from edgelex_tools.series.figures import TimeAxis, length_text, new_figure

from .decomposition import Component, Decomposition


def check_table_path(path: str | os.PathLike[str], source: str | os.PathLike[str]) -> None:
    """Refuses a name that asks for no known format, or that is the recording's own."""
    if Path(path).exists() and Path(source).exists() and Path(path).samefile(source):
        raise InputError(f"{path} is the recording itself. Choose another name for the components.")
    if Path(path).suffix.lower() not in (".csv", ".npy"):
        raise InputError(f"{path} names no format for components. End it in .csv or .npy.")


def save_components(decomposition: Decomposition, path: str | os.PathLike[str]) -> None:
    """Writes one row a sample and one column a component, finest first, with no digit lost."""
    values = decomposition.values
    file = io.BytesIO()
    if Path(path).suffix.lower() == ".npy":
        np.save(file, values)
    else:
        header = ",".join(f"component_{index}" for index in range(values.shape[1]))
        np.savetxt(file, values, fmt="%.17g", delimiter=",", header=header, comments="")
    write_atomically(path, file.getvalue())


def band_text(component: Component, rate_hz: float | None) -> str:
    """A component's range of scales, for people."""
    low, high = component.from_scale, component.to_scale
    if high is None:
        return f"above {length_text(low, rate_hz)}" if low else "all scales"
    return (
        f"{length_text(low, rate_hz)} to {length_text(high, rate_hz)}"
        if low
        else f"below {length_text(high, rate_hz)}"
    )


def scales_figure(
    decomposition: Decomposition, rate_hz: float | None = None, first_sample: int = 0
) -> Any:
    """The series, and under it each component."""
    components = decomposition.components
    figure = new_figure(13, 2.2 * (len(components) + 1))
    panels = figure.subplots(len(components) + 1, sharex=True)
    time = TimeAxis(len(components[0].values), rate_hz, first_sample)
    time.draw(panels[0], decomposition.values.sum(axis=1), color="0.3", linewidth=0.7)
    panels[0].set_title(f"The series: {decomposition.ranking[0].bits:,.0f} bits", loc="left")
    for index, (axes, component) in enumerate(zip(panels[1:], components, strict=True)):
        time.draw(axes, component.values, color=f"C{index}", linewidth=0.9)
        title = f"Component {index}, {band_text(component, rate_hz)}: {component.bits:,.0f} bits"
        axes.set_title(title, loc="left")
    panels[-1].set_xlabel(time.label)
    return figure
