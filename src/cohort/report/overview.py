"""A whole record at a glance: leads, RR intervals, atrial arrhythmias and the windows."""

import base64
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cohort.ecg.rhythm.spans import KIND_NAMES, clipped_spans, spans_of, total_s, without_spans
from cohort.report.colours import BLACK, GREY, VERMILION, YELLOW, series_colour
from cohort.report.plots import PNG_OPTIONS, panels, plot_style, shared_legend

MAX_LEADS = 3
_MAX_RR_S = 2.5
_WINDOW_COLOURS = (0, 2, 3, 4, 5)  # vermilion is for AF
_KIND_COLOURS = {"af": VERMILION, "afl": YELLOW, "svt": BLACK}  # none is a window's colour


def window_colour(index: int) -> str:
    return series_colour(_WINDOW_COLOURS[index % len(_WINDOW_COLOURS)])


def overview_heights(envelope: Mapping[str, Any]) -> list[float]:
    return [1.0] * min(len(envelope["leads"]), MAX_LEADS) + [1.5, 0.45]


def draw_overview(
    column: Sequence[Axes],
    envelope: Mapping[str, Any],
    beats_s: np.ndarray,
    episodes: pd.DataFrame,
    windows: Sequence[tuple[str, float, float, str]],
) -> pd.DataFrame:
    """Fill axes of `overview_heights`, and return what was drawn.

    A window is its label, start, end and colour.
    """
    extremes_mv = envelope["extremes_mv"]
    duration_s = len(extremes_mv) * envelope["bin_s"]
    unit, unit_s = ("h", 3600) if duration_s > 3 * 3600 else ("min", 60)
    bins_s = (np.arange(len(extremes_mv)) + 0.5) * envelope["bin_s"]
    *lead_axes, rr_axes, af_axes = column
    drawn = []
    for index, (axes, lead) in enumerate(zip(lead_axes, envelope["leads"], strict=False)):
        low, high = extremes_mv[:, index].T
        axes.fill_between(bins_s / unit_s, low, high, color=GREY, linewidth=0, rasterized=True)
        axes.set_ylabel(f"{lead}\n(mV)")
        drawn += [(f"{lead} lowest (mV)", bins_s, low), (f"{lead} highest (mV)", bins_s, high)]
    rr_s = np.diff(beats_s)
    rr_axes.plot(
        beats_s[1:] / unit_s, np.minimum(rr_s, _MAX_RR_S), ".", color=BLACK, ms=1.2, rasterized=True
    )
    rr_axes.set_ylabel("RR (s)")
    drawn.append(("RR (s)", beats_s[1:], rr_s))

    af_axes.set(yticks=[], xlabel=f"Time ({unit})", xlim=(0, duration_s / unit_s))
    is_af_known = envelope.get("is_af_known", True)
    drawn += _draw_atrial_episodes(af_axes, episodes, duration_s, unit_s, is_af_known)
    for label, start_s, end_s, colour in windows:
        for axes in column[:-1]:
            axes.axvspan(
                start_s / unit_s, end_s / unit_s, color=colour, alpha=0.3, lw=0, label=label
            )
    return pd.concat(pd.DataFrame({"series": s, "time_s": t, "value": v}) for s, t, v in drawn)


def _draw_atrial_episodes(
    axes: Axes, episodes: pd.DataFrame, duration_s: float, unit_s: float, is_af_known: bool
) -> list[tuple[str, np.ndarray, np.ndarray]]:
    spans_s = {k: clipped_spans(spans_of(episodes, k), 0, duration_s) for k in _KIND_COLOURS}
    has_others = len(spans_s["afl"]) + len(spans_s["svt"]) > 0
    axes.set_ylabel("Atrial" if has_others else "AF")
    drawn = []
    for kind, own_s in spans_s.items():
        onsets_s, lengths_s = own_s[:, 0], own_s[:, 1] - own_s[:, 0]
        bars = list(zip(onsets_s / unit_s, lengths_s / unit_s, strict=True))
        label = KIND_NAMES[kind] if has_others and bars else None
        axes.broken_barh(bars, (0, 1), color=_KIND_COLOURS[kind], label=label)
        drawn.append((f"{KIND_NAMES[kind]} episode length (s)", onsets_s, lengths_s))
    lost_s = spans_of(episodes, "unreadable")
    burden = total_s(without_spans(spans_s["af"], lost_s)) / max(duration_s - total_s(lost_s), 1)
    note = f"AF burden {100 * burden:.1f} %" if is_af_known else "AF is unknown"
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8}
    axes.text(0.01, 0.5, note, transform=axes.transAxes, va="center", size=8, bbox=backing)
    return drawn


def overview_png(
    envelope: Mapping[str, Any],
    beats: pd.DataFrame,
    episodes: pd.DataFrame,
    spans: Sequence[tuple[str, float, float]],
) -> str:
    """The overview of a quality page. A span is a window's label, start and end."""
    labels = list(dict.fromkeys(label for label, _, _ in spans))
    windows = [(*span, window_colour(labels.index(span[0]))) for span in spans]
    heights = overview_heights(envelope)
    with plot_style():
        height_in = max(0.65, 2.4 / len(heights))  # the margins below need some, even with no lead
        figure, axes = panels(
            len(heights), row_height_in=height_in, height_ratios=heights, sharex=True, layout=None
        )
        figure.subplots_adjust(left=0.09, right=0.98, top=0.89, bottom=0.17, hspace=0.25)
        draw_overview(list(axes[:, 0]), envelope, beats["time_s"].to_numpy(), episodes, windows)
        shared_legend(figure)
        return inline_png(figure)


def inline_png(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=115, pil_kwargs=dict(PNG_OPTIONS))
    return base64.b64encode(picture.getvalue()).decode()
