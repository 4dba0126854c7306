"""Kaplan-Meier curves, with the numbers at risk under each."""

from collections.abc import Iterator, Mapping
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cohort.report.colours import series_colour
from cohort.report.model_parts import TIME_TO_EVENT, fitted, fullest
from cohort.report.plots import Plot, panels, wrapped
from cohort.report.wording import Feature, number, p_phrase
from cohort.stats.follow_up import DAYS_A_YEAR, EVERYONE, GROUP

_N_PANELS, _N_COLUMNS = 4, 2
_MOST_CENSORING_MARKS = 300
_LOWER_FIRST = {"up to": 0, "below": 0, "absent": 0, "above": 1, "from": 1, "present": 1}


def survival_plots(
    survival: Mapping[str, pd.DataFrame], models: pd.DataFrame, features: Mapping[str, Feature]
) -> Iterator[Plot]:
    if not survival or not (curves := survival["curves"])["n_events"].any():
        return
    outcome, tests = survival["people"].attrs["outcome"], survival["log_rank"].set_index("by")
    by_evidence = fullest(fitted(models, "cox")).sort_values("p", kind="stable")["feature"]
    shown = [EVERYONE, *tests.index.intersection([GROUP]), *by_evidence][:_N_PANELS]
    curves = curves[curves["by"].isin(shown)]
    n_columns, n_parts = min(len(shown), _N_COLUMNS), curves.groupby("by")["part"].nunique().max()
    n_rows, heights_in = ceil(len(shown) / n_columns), [2.3, 0.2 * (n_parts + 2)]
    figure, axes = panels(
        2 * n_rows,
        n_columns,
        row_height_in=(sum(heights_in) + 0.4) / 2,
        height_ratios=heights_in * n_rows,
        width_in=4.5 * n_columns + 1.5 * (n_columns == 1),
    )
    unit, days = _time_unit(longest_days := curves["time_days"].max())
    round_times = MaxNLocator(6, integer=longest_days >= 1).tick_values(0, longest_days / days)
    ticks = np.array([tick for tick in round_times if 0 <= tick * days <= longest_days])
    places = list(zip(axes[::2].flat, axes[1::2].flat, strict=True))
    for (panel, below), by in zip(places, shown, strict=False):
        limit = tests["limit"].get(by, np.nan)
        parts = sorted(
            curves[curves["by"] == by].groupby("part"), key=lambda p: _LOWER_FIRST.get(p[0], 0)
        )
        for index, (part, curve) in enumerate(parts):
            label = part if np.isnan(limit) else f"{part} {number(limit)}"
            curve = curve.assign(time=curve["time_days"] / days)
            _curve(panel, curve, series_colour(index))
            _numbers_at_risk(
                below, curve, ticks, index, label if len(label) <= 18 else f"{label[:17]}…"
            )
        title = {EVERYONE: "Everyone", GROUP: "By group"}.get(by) or features[by].with_unit
        if pd.notna(p := tests["p"].get(by)):
            panel.text(0.03, 0.04, f"Log-rank {p_phrase(p)}", transform=panel.transAxes, size=8)
        limits = np.array([-0.04, 1.03]) * longest_days / days
        panel.set(title=wrapped(title, 50), ylim=(0, 103), xlim=limits, xticks=ticks)
        panel.set(xlabel=f"{unit} since the ECG", ylabel=wrapped(f"Free of {outcome} (%)", 32))
        below.set(xlim=limits, ylim=(n_parts + 0.5, -1.5))
        below.text(limits[0], -1, "Number at risk", va="center", size=8)
    for below in axes[1::2].flat:
        below.set_axis_off()
    for panel, _ in places[len(shown) :]:
        panel.set_axis_off()
    caption = "Kaplan-Meier curves with their 95 % intervals. A tick is the end of a follow-up."
    if len(by_evidence):
        caption += (
            f" Of {len(by_evidence)} features, those with the clearest hazard ratios are shown, each "
            "divided at its median. The curves and their p are neither adjusted nor corrected."
        )
    yield Plot("survival", TIME_TO_EVENT, f"Time to {outcome}", caption, figure, curves)


def _time_unit(longest_days: float) -> tuple[str, float]:
    if longest_days > 3 * DAYS_A_YEAR:
        return "Years", DAYS_A_YEAR
    return ("Months", DAYS_A_YEAR / 12) if longest_days > DAYS_A_YEAR / 2 else ("Days", 1)


def _curve(panel: Axes, curve: pd.DataFrame, colour: str) -> None:
    free, low, high = (100 * curve[name] for name in ("share_free", "ci_low", "ci_high"))
    panel.step(curve["time"], free, where="post", color=colour)
    band = low.fillna(free), high.fillna(free)
    panel.fill_between(curve["time"], *band, step="post", color=colour, alpha=0.14, linewidth=0)
    if (censored := curve["n_censored"] > 0).sum() <= _MOST_CENSORING_MARKS:
        panel.plot(
            curve["time"][censored], free[censored], "|", color=colour, markersize=4, mew=0.7
        )


def _numbers_at_risk(
    below: Axes, curve: pd.DataFrame, ticks: np.ndarray, line: int, label: str
) -> None:
    counts = np.append(curve["n_at_risk"], 0)[curve["time"].searchsorted(ticks)]
    style = {"color": series_colour(line), "size": 8, "va": "center"}
    for tick, count in zip(ticks, counts, strict=True):
        below.text(tick, line, str(count), style, ha="center")
    below.text(-0.02, line, label, style, ha="right", transform=below.get_yaxis_transform())
