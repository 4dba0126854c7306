"""The errors of automatic marks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cohort.ecg.scoring.marks import CSE_LIMITS_MS, Tally, pooled
from cohort.report.colours import BLUE, GREEN, VERMILION
from cohort.report.plots import Plot, panel_grid, panels, shared_legend

_LIMIT_STYLE: dict[str, Any] = {
    "color": GREEN,
    "alpha": 0.2,
    "lw": 0,
    "label": "CSE limit of the SD",
}


def point_label(point: str) -> str:
    wave, _, part = point.partition("_")
    return f"{part} beats".strip().capitalize() if wave == "beat" else f"{wave.upper()} {part}"


def error_plots(tallies_by_record: Mapping[str, dict[str, Tally]]) -> list[Plot]:
    totals = pooled(tallies_by_record.values())
    scored = [point for point in (*CSE_LIMITS_MS, "p_peak", "beat") if point in totals]
    points = [point for point in scored if len(totals[point].errors_ms) > 1]
    if not points:
        return []
    errors = pd.concat(
        pd.DataFrame({"record": record, "point": point, "error_ms": own[point].errors_ms})
        for record, own in tallies_by_record.items()
        for point in points
        if point in own
    )
    return [_distributions(errors, points), _one_by_one(errors, points)]


def _distributions(errors: pd.DataFrame, points: list[str]) -> Plot:
    n_columns = min(len(points), 3)
    figure, axes = panel_grid(len(points), n_columns, width_in=2 + 2.4 * n_columns)
    for panel, point in zip(axes, points, strict=True):
        errors_ms = errors.loc[errors["point"] == point, "error_ms"]
        panel.hist(errors_ms, bins=range(-152, 153, 4), color=BLUE)
        if limit_ms := CSE_LIMITS_MS.get(point):
            panel.axvspan(-limit_ms, limit_ms, **_LIMIT_STYLE)
        title = f"{point_label(point)}: {errors_ms.mean():.1f} ± {errors_ms.std():.1f} ms"
        panel.set(title=f"{title}\nn = {len(errors_ms)}", xlabel="Error (ms)", ylabel="Marks")
    shared_legend(figure)
    return Plot("error_distributions", "", "Errors", "Automatic minus reference.", figure, errors)


def _one_by_one(errors: pd.DataFrame, points: list[str]) -> Plot:
    figure, axes = panels(len(points), row_height_in=1.4)
    for panel, point in zip(axes[:, 0], points, strict=True):
        own = errors[errors["point"] == point].reset_index()
        odd = pd.factorize(own["record"])[0] % 2 == 1
        for part, colour in ((own[odd], "0.45"), (own[~odd], BLUE)):
            panel.plot(part.index, part["error_ms"], ".", ms=2, color=colour, rasterized=True)
        panel.axhline(np.sqrt(np.mean(own["error_ms"] ** 2)), color=VERMILION, label="RMS error")
        if limit_ms := CSE_LIMITS_MS.get(point):
            panel.axhspan(-limit_ms, limit_ms, **_LIMIT_STYLE)
        panel.set_ylabel(f"{point_label(point)}\nerror (ms)")
    axes[-1, 0].set_xlabel("Marks in order; the colour changes with the record")
    shared_legend(figure)
    return Plot("errors_in_order", "", "Each error", "Automatic minus reference.", figure, errors)
