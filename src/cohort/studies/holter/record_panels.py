"""A record's flags and episodes, stacked on one time axis."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cohort.report.colours import BLACK, GREEN, GREY, ORANGE, VERMILION
from cohort.report.plots import panels
from cohort.studies.holter import features
from cohort.studies.interface import Details
from cohort.studies.measuring import account_of

_FLAG_NAMES = {
    "rr_irregular": "Irregular RR",
    "qrs_wide": "Wide QRS",
    "p_present": "P wave",
    "rate_fast": "Fast",
    "rate_band": "Rate: slow, usual, fast",
    "rate_normal": "60-100 beats/min",
}
_SOURCE_COLOURS = {
    **dict.fromkeys(features.RULES, ORANGE),
    features.DETECTED: VERMILION,
    features.SUPPLIED: GREEN,
    features.REFERENCE: GREEN,
}
_BINS, _MAX_RR_MS = 600, 2500
EXPLANATION = (
    "A flag's row shows its mean over the beats at that time, from none (white) to all (dark). "
    "Below are the episodes of each source, widened until they can be seen."
)


def stacked_panels(
    details: Details, flags: Sequence[str], kinds: Sequence[str]
) -> tuple[Figure, pd.DataFrame]:
    start_s, end_s = details["span_s"]
    unit, unit_s = ("h", 3600) if end_s - start_s > 3 * 3600 else ("min", 60)
    columns = ["source", "kind", "onset_s", "duration_s"]
    episodes = pd.DataFrame(account_of(details)["episodes"], columns=columns)
    sources = [
        *features.RULES,
        features.DETECTED,
        *(s for s in (features.SUPPLIED, features.REFERENCE) if s in set(episodes["source"])),
    ]
    rows = [
        (kind, source)
        for kind in kinds
        for source in sources
        if kind in features.RULE_KINDS or source not in features.RULES
    ]
    heights = [1.3, 0.19 * len(flags), 0.19 * len(rows)]
    figure, axes = panels(
        3, row_height_in=sum(heights) / 3 + 0.05, height_ratios=heights, sharex=True, layout=None
    )
    # Laid out by hand, which is faster: every quality page has one of these.
    figure.subplots_adjust(
        left=0.19, right=0.985, top=0.98, bottom=0.5 / figure.get_figheight(), hspace=0.08
    )
    rr_axes, flag_axes, episode_axes = axes[:, 0]

    beats_s = details["beats_s"]
    rr_ms = np.minimum(details["rr_ms"], _MAX_RR_MS)
    rr_axes.plot(beats_s / unit_s, rr_ms, ".", color=BLACK, ms=1.5, rasterized=True)
    rr_axes.set_ylabel("RR (ms)")
    n_bins = int(np.clip((end_s - start_s) / 2, 1, _BINS))
    places = np.clip((beats_s - start_s) / (end_s - start_s) * n_bins, 0, n_bins - 1).astype(int)
    by_beat = pd.DataFrame({name: details[name] for name in flags})
    means = by_beat.groupby(places).mean().reindex(range(n_bins))
    shades = (means / [2 if name == "rate_band" else 1 for name in flags]).to_numpy(float).T
    extent = (start_s / unit_s, end_s / unit_s, len(flags) - 0.5, -0.5)
    flag_axes.set_facecolor(GREY)
    flag_axes.imshow(
        shades, cmap="Blues", vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="nearest"
    )
    flag_axes.set_yticks(range(len(flags)), [_FLAG_NAMES[name] for name in flags])
    _episode_rows(episode_axes, episodes, rows, unit_s, (end_s - start_s) / _BINS)
    episode_axes.set(xlabel=f"Time ({unit})", xlim=extent[:2])

    bins_s = start_s + (np.arange(n_bins) + 0.5) * (end_s - start_s) / n_bins
    shown = episodes[episodes["kind"].isin(kinds)]
    names = shown["kind"] + " " + shown["source"]
    numbers = [
        pd.DataFrame({"series": "rr_ms", "time_s": beats_s, "value": details["rr_ms"]}),
        means.assign(time_s=bins_s).melt("time_s", var_name="series"),
        pd.DataFrame({"series": names, "time_s": shown["onset_s"], "value": shown["duration_s"]}),
    ]
    return figure, pd.concat(numbers)


def _episode_rows(
    axes: Axes,
    episodes: pd.DataFrame,
    rows: Sequence[tuple[str, str]],
    unit_s: float,
    least_s: float,
) -> None:
    for place, (kind, source) in enumerate(rows):
        own = episodes[(episodes["kind"] == kind) & (episodes["source"] == source)]
        lengths_s = np.maximum(own["duration_s"], least_s)
        bars = list(zip(own["onset_s"] / unit_s, lengths_s / unit_s, strict=True))
        axes.broken_barh(bars, (place - 0.4, 0.8), color=_SOURCE_COLOURS[source], lw=0)
    labels = [
        f"{features.KIND_NAMES[kind]}: {features.SOURCE_NAMES[source]}" for kind, source in rows
    ]
    axes.set_yticks(range(len(rows)), labels)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    if not set(rows) & set(zip(episodes["kind"], episodes["source"], strict=True)):
        axes.text(
            0.5, 0.5, "No episode", color=GREY, ha="center", va="center", transform=axes.transAxes
        )
