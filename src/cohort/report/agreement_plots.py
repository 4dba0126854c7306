"""Scatter plots with their line, and Bland-Altman plots."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cohort.report.colours import GREY, colours_of
from cohort.report.distributions import MARKERS
from cohort.stats.agreement import agreement, association

_MANY_POINTS = 500


def _points(axes: Axes, x: pd.Series, y: pd.Series, groups: pd.Series) -> None:
    many = len(x) > _MANY_POINTS
    for index, (group, colour) in enumerate(colours_of(sorted(groups.unique())).items()):
        own, marker, size = groups == group, MARKERS[index % len(MARKERS)], 1.2 if many else 3.5
        axes.plot(x[own], y[own], marker, color=colour, ms=size, rasterized=many, label=group)


def scatter_with_line(axes: Axes, x: pd.Series, y: pd.Series, groups: pd.Series) -> None:
    _points(axes, x, y, groups)
    found = association(x.to_numpy(), y.to_numpy())
    ends = np.array([x.min(), x.max()])
    axes.plot(ends, found.intercept + found.slope * ends, color="black", linewidth=0.9)
    axes.set_title(f"n = {found.n}" + (f", r = {found.r:.2f}" if np.isfinite(found.r) else ""))


def bland_altman(axes: Axes, x: pd.Series, y: pd.Series, groups: pd.Series) -> None:
    """The difference y - x against the mean, with the bias and the limits of agreement."""
    _points(axes, (x + y) / 2, y - x, groups)
    found = agreement(x.to_numpy(), y.to_numpy())
    if np.isfinite(found.bias):
        axes.axhline(found.bias, color="black", linewidth=0.9)
        for limit in (found.limit_low, found.limit_high):
            axes.axhline(limit, color=GREY, linestyle="--", linewidth=0.9)
