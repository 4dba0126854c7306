"""The look of every figure, and how one is saved."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cohort.io.results.atomic import replacing, write_json
from cohort.io.results.stamps import KEY, stamp_metadata
from cohort.io.results.tables import write_csv
from cohort.report.colours import BLACK, SERIES

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": mpl.cycler(color=SERIES),  # type: ignore[attr-defined]
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # else each title's place is worked out at every draw
    "axes.linewidth": 0.7,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "svg.fonttype": "none",
    "svg.hashsalt": "cohort",
    "text.parse_math": False,  # a group may be called $5 or a_b^c
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}
WIDTH_IN = 9.0
_DPI = 200
PNG_OPTIONS = {"compress_level": 3}
"""Twice as fast as the default, and for plots as small."""


@dataclass(frozen=True)
class Plot:
    name: str
    section: str
    title: str
    caption: str
    figure: Figure
    numbers: pd.DataFrame
    """What was plotted."""


@contextmanager
def plot_style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(
    n_rows: int = 1, n_columns: int = 1, *, row_height_in: float = 2.2, **options: Any
) -> tuple[Figure, np.ndarray]:
    """Return a figure of the page's width, and its axes as a 2-D array."""
    width_in, layout = options.pop("width_in", WIDTH_IN), options.pop("layout", "constrained")
    figure = Figure(figsize=(width_in, 0.5 + n_rows * row_height_in), layout=layout)
    return figure, figure.subplots(n_rows, n_columns, squeeze=False, **options)


def panel_grid(n_panels: int, n_columns: int, **options: Any) -> tuple[Figure, list[Axes]]:
    """As `panels`, with as many rows as it takes. The last row may be left short."""
    figure, axes = panels(ceil(n_panels / n_columns), n_columns, **options)
    for unused in axes.flat[n_panels:]:
        unused.remove()
    return figure, list(axes.flat[:n_panels])


def stacked_traces(
    times_s: np.ndarray, traces: Mapping[str, np.ndarray], row_height_in: float
) -> tuple[Figure, list[Axes]]:
    """Draw each trace in its own panel, on one time axis. The keys are the y labels."""
    figure, axes = panel_grid(len(traces), 1, row_height_in=row_height_in, sharex=True)
    for panel, (label, values) in zip(axes, traces.items(), strict=True):
        panel.plot(times_s, values, color=BLACK, linewidth=0.7)
        panel.set_ylabel(label)
    axes[-1].set(xlabel="Time (s)", xlim=times_s[[0, -1]])
    return figure, axes


def shared_legend(figure: Figure) -> None:
    """One legend above all panels, with each label once."""
    handles: dict[str, Any] = {}
    for axes in figure.axes:
        own, labels = axes.get_legend_handles_labels()
        handles |= dict(zip(labels, own, strict=True))
    if handles:
        figure.legend(
            handles.values(),
            list(handles),
            loc="outside upper center",
            ncols=min(len(handles), 6),
            markerscale=1.6,
        )


def wrapped(text: str, width: int = 24) -> str:
    """Break an axis label between words."""
    return re.sub(rf"(.{{1,{width}}})(?: |$)", r"\1\n", text).strip()


def _lay_out_once(figure: Figure) -> None:
    """While a figure has a layout engine, even that named "none", each save draws it twice."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0, 0)  # or every tick is measured, to place an empty label
    if engine := figure.get_layout_engine():
        figure.set_dpi(_DPI)
        engine.execute(figure)
        figure.set_layout_engine(None)


def save_plots(plots: Iterable[Plot], folder: Path, *, simulated: bool) -> None:
    """Write each plot as PNG, SVG and CSV, and list them in `index.json`."""
    index = []
    with plot_style():
        for plot in plots:
            figure = plot.figure
            if simulated:
                figure.supxlabel("Simulated data", x=0.995, ha="right", size=8, color="0.35")
            _lay_out_once(figure)
            stamp = stamp_metadata()
            in_svg = {"Date": None, **({"Description": stamp[KEY]} if stamp else {})}
            formats: dict[str, dict[str, Any]] = {
                "png": {"metadata": stamp, "pil_kwargs": dict(PNG_OPTIONS)},
                "svg": {"metadata": in_svg},
            }
            for ending, options in formats.items():
                with replacing(folder / f"{plot.name}.{ending}") as scratch:
                    figure.savefig(scratch, format=ending, dpi=_DPI, **options)
            numbers = plot.numbers.assign(simulated=True) if simulated else plot.numbers
            write_csv(numbers, folder / f"{plot.name}.csv")
            index.append(
                {
                    **{key: getattr(plot, key) for key in ("name", "section", "title", "caption")},
                    "simulated": simulated,
                    "size": [round(100 * inches) for inches in figure.get_size_inches()],
                }
            )
    write_json(folder / "index.json", index)
