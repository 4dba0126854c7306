"""The specification curve: a test's estimate under each combination of a sweep."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from cohort.report.colours import BLUE, GREY, YELLOW
from cohort.report.plots import Plot, panels, shared_legend, wrapped
from cohort.report.sweep_parts import HEADING, OWN, Curve, curves_of, settings_in_words
from cohort.report.wording import Feature

_ESTIMATE_IN, _P_IN, _LINE_IN = 2.3, 1.1, 0.17
_MOST_CHARACTERS = 40
_SMALLEST_P = 1e-12


def specification_curves(sweep: pd.DataFrame, features: Mapping[str, Feature]) -> Iterator[Plot]:
    """Draw the first of the sweep's tests, unless no combination could run it."""
    for curve in curves_of(sweep, features)[:1]:
        if curve.rows["p"].notna().any():
            yield _plot(curve, features)


def _plot(curve: Curve, features: Mapping[str, Feature]) -> Plot:
    shown = [features[name] for name in curve.rows["feature"].unique()]
    has_one_unit = len(shown) == 1 or (bool(shown[0].unit) and len({f.unit for f in shown}) == 1)
    effect = "estimate" if has_one_unit else "hedges_g"
    rows = curve.rows.assign(shown_effect=curve.rows[effect].where(curve.rows["p"].notna()))
    rows = rows.sort_values("shown_effect", kind="stable").assign(
        position=np.arange(1, len(rows) + 1)
    )
    words = settings_in_words(curve.rows.sort_values(curve.settings), curve.settings)
    heights_in = [_ESTIMATE_IN, _P_IN, _LINE_IN * (words.nunique() + 1).sum()]
    figure, axes = panels(
        3, row_height_in=(sum(heights_in) + 0.3) / 3, height_ratios=heights_in, sharex=True
    )
    effects, p_values, choices = axes[:, 0]
    size = float(np.clip(300 / len(rows), 2, 5.5))
    for is_significant, own in rows.dropna(subset="p").groupby("significant"):
        colour, label = (BLUE, "Significant") if is_significant else (GREY, "Not significant")
        marks = {"color": colour, "markersize": size, "mfc": colour if is_significant else "white"}
        if has_one_unit:
            effects.vlines(
                own["position"], own["ci_low"], own["ci_high"], colour, linewidth=size / 5
            )
        effects.plot(own["position"], own["shown_effect"], "o", label=label, **marks)
        p_values.plot(own["position"], own["p_adjusted"].clip(lower=_SMALLEST_P), "o", **marks)
    effects.axhline(0, color="black", linewidth=0.7, zorder=0)
    what = f"Difference in {shown[0].in_sentence}" if len(shown) == 1 else "Difference"
    axis = Feature(what, shown[0].unit) if has_one_unit else Feature("Hedges' g")
    effects.set_ylabel(wrapped(axis.with_unit, 30))
    _finish_p_axis(p_values, "p" if curve.own.primary else "Adjusted p")
    _draw_choices(choices, rows, words, size)
    (place,) = rows.loc[rows[OWN], "position"]
    for panel in axes[:, 0]:
        band = {"color": YELLOW, "alpha": 0.4, "linewidth": 0, "zorder": 0}
        panel.axvspan(place - 0.45, place + 0.45, label="The study's own settings", **band)
        panel.tick_params(axis="x", bottom=False, labelbottom=False)
    choices.set(xlim=(0.4, len(rows) + 0.6), xlabel="Combinations, from the lowest estimate up")
    shared_legend(figure)

    top = "estimate with its 95 % interval"
    if not has_one_unit:
        top = "standardised effect, since the features differ in their units"
    caption = (
        f"Each column is one combination of settings. At the top is its {top}; the dots at the "
        "bottom mark its settings."
    )
    if rows["p"].isna().any():
        caption += " Crosses mark those whose test could not be run."
    columns = ["feature", "estimate", "ci_low", "ci_high", "hedges_g", "p", "p_adjusted"]
    numbers = rows[["position", *curve.settings, OWN, *columns, "significant"]]
    title = f"Specification curve: {curve.title if len(shown) == 1 else 'the primary test'}"
    return Plot("specification_curve", HEADING, title, caption, figure, numbers)


def _finish_p_axis(panel: Axes, label: str) -> None:
    panel.set(yscale="log", ylabel=label)
    panel.set_ylim(min(panel.get_ylim()[0] / 2, 0.008), 1.5)
    panel.yaxis.set_major_formatter(FuncFormatter(lambda p, _: f"{p:g}"))
    panel.yaxis.set_minor_formatter(NullFormatter())
    panel.grid(axis="y", color="0.92")


def _draw_choices(panel: Axes, rows: pd.DataFrame, words: pd.DataFrame, size: float) -> None:
    """Under each setting's name, a line for each value, with a dot for each combination that has it."""
    labels: list[str] = []
    headings = []
    for name in words:
        headings.append(len(labels))
        labels.append(name)
        for value in words[name].unique():
            own, line = rows[words.loc[rows.index, name] == value], len(labels)
            panel.axhline(line, color="0.92", linewidth=0.8, zorder=0)
            is_tested = own["p"].notna()
            for chosen, marker, colour, face in (
                (own["significant"], "o", BLUE, BLUE),
                (is_tested & ~own["significant"], "o", GREY, "white"),
                (~is_tested, "x", GREY, GREY),
            ):
                positions = own.loc[chosen, "position"]
                lines = [line] * len(positions)
                panel.plot(positions, lines, marker, color=colour, mfc=face, markersize=size)
            is_long = len(value) > _MOST_CHARACTERS
            labels.append(f"{value[:_MOST_CHARACTERS]}…" if is_long else value)
    panel.set_yticks(range(len(labels)), labels)
    for line in headings:
        panel.get_yticklabels()[line].set_fontweight("bold")
    panel.set_ylim(len(labels) - 0.4, -0.4)
    panel.tick_params(axis="y", left=False)
    panel.spines[["left", "bottom"]].set_visible(False)
