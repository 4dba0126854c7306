"""What a quality page shows of one catheter recording."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cohort.config.base import SettingsModel
from cohort.report.content import Picture, Table
from cohort.report.strips import Shade, Strip, Trace
from cohort.report.wording import clock, number
from cohort.studies.egm_regularity.features import FEATURES
from cohort.studies.egm_regularity.ring import EXPLANATION, ring_diagram
from cohort.studies.interface import Details
from cohort.studies.measuring import account_of

_SHOWN_S, _MARK_S = 5, 0.008


def show(details: Details, settings: SettingsModel) -> Iterator[Strip | Table | Picture]:
    account, fs_hz = account_of(details), details["fs_hz"]
    bipoles, start_s = pd.DataFrame(account["bipoles"]), account["rows"][0]["best_interval_start_s"]
    traces = [*map(Trace, details["leads"], details["interval_mv"][: round(_SHOWN_S * fs_hz)].T)]
    shades = [
        Shade(time_s - _MARK_S, time_s + _MARK_S, "episode" if ventricular else "p", index)
        for index in range(len(bipoles))
        if f"detected_{index}" in details
        for time_s, ventricular in zip(
            details["start_s"] + details[f"detected_{index}"] / fs_hz,
            details[f"ventricular_{index}"],
            strict=True,
        )
        if start_s < time_s < start_s + _SHOWN_S
    ]
    caption = (
        f"The start of the best interval by MRI, at {clock(start_s)}. Activations are blue, or orange "
        "where they coincide with a surface QRS."
    )
    yield Strip(caption, start_s, fs_hz, traces, shades, mm_per_s=50, row_mm=15)
    activations = bipoles["n_activations"].astype(str) + ", " + bipoles["activations_from"]
    columns = {
        "Bipole": bipoles["bipole"],
        "Status": bipoles["status"],
        "Activations": activations,
        **{feature.with_unit: bipoles[name].map(number) for name, feature in FEATURES.items()},
        "With a QRS (%)": (100 * bipoles["ventricular_fraction"].astype(float)).map(number),
        "Frequency and cycle disagree": np.where(bipoles["df_disagrees"], "yes", ""),
    }
    yield Table("", "Each bipole, over the whole record", pd.DataFrame(columns))
    yield Picture(ring_diagram(details)[0], EXPLANATION)
