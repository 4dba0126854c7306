"""A forest plot for each kind of model."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from cohort.report.colours import BLACK, BLUE, GREY
from cohort.report.model_parts import KINDS, covariates_in, effect_cell, fitted
from cohort.report.plots import Plot, panels, shared_legend, wrapped
from cohort.report.wording import Feature

_MOST_PANELS, _MOST_ROWS = 3, 45
_WIDEST_RATIO, _WIDEST_SDS = 30, 6
_ROW_HEIGHT_IN = 0.23


def forest_plots(models: pd.DataFrame, features: Mapping[str, Feature]) -> Iterator[Plot]:
    for model, kind in KINDS.items():
        if (rows := fitted(models, model)).empty:
            continue
        with_units = not kind.is_ratio and rows["contrast"].nunique() == 1
        rows = rows.assign(
            label=[
                features[name].with_unit if with_units else features[name].label
                for name in rows["feature"]
            ]
        )
        # With few features and many contrasts, as between sites, each feature gets a panel.
        few_features = rows["label"].nunique() <= _MOST_PANELS < rows["contrast"].nunique()
        across, down = ("label", "contrast") if few_features else ("contrast", "label")
        shown = rows[
            rows[across].isin(rows[across].unique()[:_MOST_PANELS])
            & rows[down].isin(rows[down].unique()[:_MOST_ROWS])
        ]
        caption = "Each estimate with its 95 % interval, which is not corrected for multiplicity."
        if not kind.is_ratio:
            caption += " To share an axis, they are drawn in SDs of the feature between subjects."
        if (shown["term"] == "present").any():
            caption += " A finding's ratio is not per SD, but between those with and without it."
        if shown["adjusted"].any():
            caption += f" The adjustment is for {covariates_in(shown, features)}."
        if len(shown) < len(rows):
            caption += " The table has the other contrasts."
        figure = _forest(shown, across, down, model)
        yield Plot(
            f"{model}_forest",
            kind.section,
            kind.title,
            caption,
            figure,
            shown.drop(columns="label"),
        )


def _forest(rows: pd.DataFrame, across: str, down: str, model: str) -> Figure:
    kind, names = KINDS[model], list(rows[down].unique())
    n_panels, variants = rows[across].nunique(), sorted(rows["adjusted"].unique())
    # Beside a single panel there is room for the numbers.
    widths = (
        [1.0] * n_panels
        if n_panels > 1
        else [1.0, *[0.48 if kind.is_ratio else 0.85] * len(variants)]
    )
    height_in = 0.75 + _ROW_HEIGHT_IN * len(names)
    figure, (axes,) = panels(1, len(widths), row_height_in=height_in, width_ratios=widths)
    scales = 1 if kind.is_ratio else rows["sd"].where(rows["sd"] > 0)
    drawn = rows.assign(
        **{f"at_{name}": rows[name] / scales for name in ("estimate", "ci_low", "ci_high")},
        y=rows[down].map(names.index),
    )
    for panel, (title, own) in zip(axes, drawn.groupby(across, sort=False), strict=False):
        _intervals(panel, own, has_both=len(variants) > 1)
        _axis(panel, drawn, model)
        panel.set_title(
            wrapped(
                title[0].upper() + title[1:] if model == "cox" else title,
                44 if n_panels == 1 else 20,
            )
        )
    for panel, adjusted in zip(axes[n_panels:], variants, strict=False):
        for row in drawn[drawn["adjusted"] == adjusted].itertuples():
            panel.text(0.5, row.y, effect_cell(row), ha="center", va="center", size=8)
        panel.set_title("Adjusted" if adjusted else "Crude")
        panel.set_axis_off()
    for panel in axes:
        panel.set(ylim=(len(names) - 0.4, -0.6), yticks=[])
    axes[0].set_yticks(range(len(names)), names)
    axes[0].tick_params(axis="y", length=0)
    if len(variants) > 1:
        shared_legend(figure)
    return figure


def _intervals(panel: Axes, rows: pd.DataFrame, *, has_both: bool) -> None:
    for y in range(0, rows["y"].max() + 1, 2):
        panel.axhspan(y - 0.5, y + 0.5, color="0.95", linewidth=0, zorder=0)
    for adjusted, own in rows.groupby("adjusted"):
        is_main = adjusted or not has_both
        colour, y = BLUE if is_main else GREY, own["y"] + has_both * (0.19 if adjusted else -0.19)
        panel.hlines(y, own["at_ci_low"], own["at_ci_high"], color=colour, linewidth=1.1)
        panel.plot(
            own["at_estimate"],
            y,
            "s",
            color=colour,
            markerfacecolor=colour if is_main else "white",
            markersize=3.8,
            label="Adjusted" if adjusted else "Crude",
        )


def _axis(panel: Axes, rows: pd.DataFrame, model: str) -> None:
    """All panels get the same one. Very wide intervals run off it."""
    kind = KINDS[model]
    ends, estimates = rows[["at_ci_low", "at_ci_high"]].to_numpy(), rows["at_estimate"].to_numpy()
    widest: float = _WIDEST_SDS
    if kind.is_ratio:
        ends, estimates, widest = np.log(ends), np.log(estimates), np.log(_WIDEST_RATIO)
    seen = np.concatenate([ends.clip(-widest, widest).ravel(), estimates, [0]])
    limits = np.array([np.nanmin(seen), np.nanmax(seen)])
    limits += 0.04 * np.ptp(limits) * np.array([-1, 1])
    panel.spines["left"].set_visible(False)
    panel.axvline(1 if kind.is_ratio else 0, color=BLACK, linewidth=0.7)
    if not kind.is_ratio:
        panel.set(xlim=limits, xlabel=f"{kind.effect.capitalize()} (SDs)")
        return
    panel.set(xscale="log", xlim=np.exp(limits), xlabel=f"{kind.effect.capitalize()} per SD")
    decades = np.ptp(limits) / np.log(10)
    steps = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.8 else (1, 1.5, 2, 3, 5, 7)
    panel.xaxis.set_major_locator(LogLocator(subs=steps))
    panel.xaxis.set_minor_locator(NullLocator())
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
