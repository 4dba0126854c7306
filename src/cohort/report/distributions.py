"""Box plots that show every point."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from cohort.report.colours import GREY, colours_of
from cohort.report.plots import panel_grid, shared_legend, wrapped
from cohort.report.wording import Feature

MARKERS = "o^sDv"
BOX_CAPTION = "Each point is a subject's median; boxes show median and quartiles."
_MANY_POINTS = 300
_LOG_SPAN = 30


def box_grid(
    subjects: pd.DataFrame,
    features: Mapping[str, Feature],
    by: str,
    categories: Sequence[str] | Mapping[str, str] | None = None,
    *,
    series: str | None = None,
    colours: Mapping[str, str] | None = None,
    n_columns: int = 4,
    row_height_in: float = 2.2,
    label_width: int = 24,
) -> tuple[Figure, dict[str, Axes]]:
    """Draw a panel of box plots for each feature; return the figure and the panels by feature.

    Parameters
    ----------
    subjects : DataFrame
        Each row is a point. It has a column for each of `features`, of which there is at least one.
    by : str
        The column whose values stand along the x axis.
    categories : sequence or mapping, optional
        Those values in order, or a label for each. By default all, sorted.
    series : str, optional
        A column whose values get a box each within every category, and a legend.
    colours : mapping, optional
        For each series or, without `series`, each category.
    label_width : int
        The characters in a line of the y label.
    """
    categories = categories or sorted(subjects[by].dropna().unique())
    colours = colours or colours_of(sorted(subjects[series].unique()) if series else categories)
    figure, axes = panel_grid(len(features), n_columns, row_height_in=row_height_in)
    for panel, (name, feature) in zip(axes, features.items(), strict=True):
        boxes_with_points(panel, subjects, name, by, categories, series, colours)
        panel.set_ylabel(wrapped(feature.with_unit, label_width))
    shared_legend(figure)
    return figure, dict(zip(features, axes, strict=True))


def boxes_with_points(
    axes: Axes,
    subjects: pd.DataFrame,
    feature: str,
    by: str,
    categories: Sequence[str] | Mapping[str, str],
    series: str | None,
    colours: Mapping[str, str],
) -> None:
    """Draw one panel of `box_grid`. The numbers of points stand under each category."""
    values = {
        name: [own.loc[own[by] == category, feature] for category in categories]
        for name, own in (subjects.groupby(series) if series else [("", subjects)])
    }
    width = 0.8 / len(values)
    for index, (name, columns) in enumerate(values.items()):
        for place, (category, column) in enumerate(zip(categories, columns, strict=True)):
            points = column.dropna().to_numpy()
            if not len(points):
                continue
            centre = place - 0.4 + width * (index + 0.5)
            low, middle, high = np.quantile(points, [0.25, 0.5, 0.75])
            reach = 1.5 * (high - low)
            inside = points[(points >= low - reach) & (points <= high + reach)]
            left, right, nan = centre - 0.4 * width, centre + 0.4 * width, np.nan
            # One line for box and whiskers draws several times faster than Axes.boxplot.
            axes.plot(
                [left, right, right, left, left, nan, centre, centre, nan, centre, centre],
                [low, low, high, high, low, nan, inside.min(), low, nan, high, inside.max()],
                color=GREY,
                linewidth=0.7,
            )
            axes.plot([left, right], [middle, middle], color="black", linewidth=1.5, zorder=3)
            many = len(points) > _MANY_POINTS
            axes.plot(
                centre + 0.5 * width * jitter(len(points)),
                points,
                MARKERS[index % len(MARKERS)],
                color=colours[name if series else category],
                markersize=1.5 if many else 3.2,
                markeredgewidth=0,
                alpha=0.35 if many else 0.8,
                rasterized=many,
                label=name,
            )
    counts = [[str(column.count()) for column in columns] for columns in values.values()]
    names = categories.values() if isinstance(categories, Mapping) else categories
    labels = [f"{c}\nn = {', '.join(n)}" for c, *n in zip(names, *counts, strict=True)]
    axes.set_xticks(range(len(categories)), labels)
    axes.set_xlim(-0.55, len(categories) - 0.45)


def draw_brackets(axes: Axes, brackets: Sequence[tuple[int, int, str]]) -> None:
    """Join pairs of categories above the data, each with its text."""
    low, high = axes.get_ylim()
    step = 0.14 * (high - low)
    for level, (first, second, text) in enumerate(sorted(brackets, key=lambda b: abs(b[0] - b[1]))):
        top = high + (level + 0.2) * step
        axes.plot(
            [first, first, second, second], [top - step / 6, top, top, top - step / 6], "k", lw=0.7
        )
        axes.text((first + second) / 2, top, text, ha="center", va="bottom", size=7)
    axes.set_ylim(low, high + len(brackets) * step)


def jitter(n_points: int) -> np.ndarray:
    """Offsets within ±0.5 that spread evenly and never vary."""
    return (0.5 + 0.618034 * np.arange(n_points)) % 1 - 0.5


def log_scale_if_spread(axes: Axes, values: pd.Series) -> None:
    low, high = values.min(), values.max()
    if low > 0 and high / low > _LOG_SPAN:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(numticks=7))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.tick_params(axis="y", which="minor", left=False)
        axes.yaxis.set_minor_locator(LogLocator(subs=[1]))
