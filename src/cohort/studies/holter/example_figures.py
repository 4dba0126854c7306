"""The rules at work, on the records that show them best."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cohort.dsp.filters import bridge_gaps
from cohort.ecg.beats.pan_tompkins import FS_HZ, stages
from cohort.report.colours import BLACK, GREEN, GREY, VERMILION
from cohort.report.plots import Plot, panels, stacked_traces, wrapped
from cohort.studies.holter.features import REFERENCE
from cohort.studies.holter.quality import strip_title
from cohort.studies.holter.record_panels import EXPLANATION, stacked_panels
from cohort.studies.holter.tables import EXAMPLE, RECORDS, RULES_HEADING
from cohort.studies.interface import Details, window_of
from cohort.studies.measuring import account_of
from cohort.studies.results import Examples

_VIEWS = {
    "nsvt": ("most VT", ["rr_irregular", "qrs_wide", "rate_fast"], ["vt"]),
    "paf": ("most clearly paroxysmal AF", ["rr_irregular", "p_present", "rate_band"], ["af"]),
    "quiet": (
        "fewest patterns",
        ["rr_irregular", "qrs_wide", "p_present", "rate_normal"],
        ["af", "vt"],
    ),
}
_FLOWS = {
    "Each beat": (
        "Resample to 200 Hz",
        "Band-pass, differentiate, square, integrate",
        "Adaptive thresholds find beats",
        "Measure RR, QRS width and P",
    ),
    "PAF rule": (
        "Is the RR interval irregular?",
        "Is there no P wave, and no wide QRS?",
        "For N beats in a row?",
        "PAF pattern",
    ),
    "NSVT rule": (
        "Is the QRS wide?",
        "For N beats in a row?",
        "Are the intervals between them fast?",
        "NSVT pattern",
    ),
}


def example_figures(features: pd.DataFrame, examples: Examples) -> Iterator[Plot]:
    burden = features["af_burden_pct"]
    patterns = features["n_paf_n3"] + features["n_nsvt_n3"] + features["n_vt_episodes"] + burden
    merits = {
        "nsvt": features["n_vt_episodes"],
        "paf": np.minimum(burden, 100.1 - burden),
        "quiet": 1 / (1 + patterns),
    }
    chosen = {view: features.loc[own.idxmax()] for view, own in merits.items() if own.max() > 0}
    details = {view: examples.details(window_of(row)) for view, row in chosen.items()}
    for view, row in chosen.items():
        superlative, flags, kinds = _VIEWS[view]
        title = f"Record {row['record']}, which has the {superlative}"
        figure, numbers = stacked_panels(details[view], flags, kinds)
        yield Plot(f"panels_{view}", RULES_HEADING, title, EXPLANATION, figure, numbers)
    for view, kind in (("nsvt", "vt"), ("paf", "af")):
        if view in chosen:
            yield _strip(details[view], kind, chosen[view]["record"])
    yield _flow_chart()
    yield _stages(details["quiet"], chosen["quiet"]["record"])


def _strip(details: Details, kind: str, record: str) -> Plot:
    strips = account_of(details)["strips"]
    index, strip = next(
        (i, s) for i, s in enumerate(strips) if s["kind"] == kind and s["source"] != REFERENCE
    )
    signal_mv = details[f"strip_{index}_mv"][:, 0]
    times_s = strip["start_s"] + np.arange(len(signal_mv)) / details["fs_hz"]
    figure, (panel,) = stacked_traces(times_s, {f"{details['leads'][0]} (mV)": signal_mv}, 1.9)
    end_s = strip["onset_s"] + strip["duration_s"]
    panel.axvspan(strip["onset_s"], end_s, color=VERMILION, alpha=0.15, lw=0)
    panel.margins(y=0.2)
    by_time = panel.get_xaxis_transform()
    for name, height, colour in (("beats", 0.94, BLACK), ("reference", 0.02, GREEN)):
        for time_s, label in strip[name]:
            panel.text(time_s, height, label, transform=by_time, ha="center", color=colour, size=8)
    below = ", and the reference's below it" if strip["reference"] else ""
    title = f"Record {record}: {strip_title(strip)}"
    caption = f"Beat labels are above the trace{below}."
    numbers = pd.DataFrame({"time_s": times_s, "signal_mv": signal_mv})
    return Plot(f"strip_{kind}", RECORDS, title, caption, figure, numbers)


def _stages(details: Details, record: str) -> Plot:
    index = len(account_of(details)["strips"]) - 1
    steps = stages(bridge_gaps(details[f"strip_{index}_mv"][:, 0].astype(float)), details["fs_hz"])
    traces = {
        "Raw\n(mV)": steps.resampled,
        "Low-pass\n(mV)": steps.low,
        "Band-pass\n(mV)": steps.band,
        "Slope\n(mV/s)": steps.slope,
        "Squared\n(mV²/s²)": steps.slope**2,
        "Integrated\n(mV²/s²)": steps.energy,
    }
    times_s = np.arange(len(steps.low)) / FS_HZ
    figure, _ = stacked_traces(times_s, traces, row_height_in=0.8)
    numbers = pd.DataFrame({"time_s": times_s, **traces})
    numbers.columns = numbers.columns.str.replace("\n", " ")
    title = "From the raw signal to the beat detector's input"
    return Plot("example_stages", EXAMPLE, title, f"Record {record}.", figure, numbers)


def _flow_chart() -> Plot:
    figure, ((panel,),) = panels(row_height_in=2.0)
    box = {"boxstyle": "round,pad=0.45", "facecolor": "#eaf3f9", "edgecolor": GREY}
    for row, (name, steps) in enumerate(_FLOWS.items()):
        panel.text(-0.95, row, name, va="center", weight="bold")
        for column, step in enumerate(steps):
            panel.text(column, row, wrapped(step, 22), ha="center", va="center", size=8, bbox=box)
            if column:
                panel.annotate(
                    "", (column - 0.42, row), (column - 0.58, row), arrowprops={"arrowstyle": "->"}
                )
    panel.set(xlim=(-1, 3.5), ylim=(len(_FLOWS) - 0.5, -0.5))
    panel.set_axis_off()
    numbers = pd.DataFrame(
        [(name, step) for name, steps in _FLOWS.items() for step in steps], columns=["flow", "step"]
    )
    title, caption = "The chain and the two rules", "A rule goes on only with a yes."
    return Plot("example_flow", EXAMPLE, title, caption, figure, numbers)
