"""What a quality page shows of one ECG."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cohort.report.content import Table
from cohort.report.strips import Shade, Strip, Tag, Trace
from cohort.report.wording import number
from cohort.studies.interface import Details
from cohort.studies.pwave_indices.average_waves import FS_HZ, TIMES_S
from cohort.studies.pwave_indices.features import CLINICAL, OF_THE_WHOLE_ECG, SIX
from cohort.studies.pwave_indices.settings import PageSettings

_WAVES = {"p": (0, 2), "qrs": (3, 4), "t": (5, 7)}
_LEADS_A_ROW, _SHOWN_S, _GAP_S = 6, (-0.34, 0.02), 0.04


def needs_page(details: Details, settings: PageSettings) -> bool:
    return settings.quality_pages != "doubtful" or bool(details["doubts"])


def show(details: Details, settings: PageSettings) -> Iterator[Strip | Table]:
    leads, shown = list(details["leads"]), details["shown"]
    doubts = f" Worth a look: {details['doubts']}." if details["doubts"] else ""
    caption = (
        f"Lead {leads[shown]} with its P (blue), QRS (green) and T (pink). "
        f"A beat with × is not used.{doubts}"
    )
    shades = [
        Shade(marks_s[first], marks_s[last], style)
        for marks_s in details["marks_s"]
        for style, (first, last) in _WAVES.items()
    ]
    beats = zip(details["beats_s"], details["labels"], strict=True)
    tags = [Tag(time_s, label, alarming="×" in label) for time_s, label in beats]
    traces = [Trace(leads[shown], details["strip_mv"])]
    yield Strip(caption, 0.0, details["fs_hz"], traces, shades, tags, row_mm=25)
    for first in range(0, len(leads), _LEADS_A_ROW):
        yield _average_waves(details, range(first, min(first + _LEADS_A_ROW, len(leads))))
    yield from _tables(details)


def _average_waves(details: Details, leads: range) -> Strip:
    """The leads stand side by side in one trace, so that they share a scale."""
    start_s = max(min(_SHOWN_S[0], details["global_s"][0] - 0.04), TIMES_S[0])
    shown = (start_s <= TIMES_S) & (_SHOWN_S[1] > TIMES_S)
    gap = np.full(round(_GAP_S * FS_HZ), np.nan)
    period_s = (shown.sum() + len(gap)) / FS_HZ
    shades, tags = [], []
    for place, lead in enumerate(leads):
        origin_s = place * period_s - TIMES_S[shown][0]
        (onset_s, offset_s), (first_s, last_s) = details["limits_s"][lead], details["global_s"]
        shades.append(Shade(origin_s + onset_s, origin_s + offset_s, "p"))
        shades.append(Shade(origin_s + first_s, origin_s + last_s, "segment"))
        tags.append(Tag((place + 0.5) * period_s, details["leads"][lead]))
    waves_mv = [np.append(details["average_mv"][lead, shown], gap) for lead in leads]
    trace = Trace("", np.concatenate(waves_mv), focus_mv=(-0.2, 0.25))
    caption = (
        "Average P waves. Blue is each lead's own wave; the dashed box is the wave over all leads."
    )
    return Strip(caption, 0.0, FS_HZ, [trace], shades, tags, mm_per_s=100, row_mm=36)


def _tables(details: Details) -> Iterator[Table]:
    features = {**SIX, **CLINICAL}
    values = dict(zip(features, details["values"].T, strict=True))
    whole = {
        f.with_unit: [number(values[n][0])] for n, f in features.items() if n in OF_THE_WHOLE_ECG
    }
    whole["Interatrial block"] = [details["block"] or "–"]
    reasons = details["null_reasons"]
    for name, feature in features.items():
        reasons = reasons.replace(f"{name}:", f"{feature.in_sentence}:")
    caption = f"Not measured: {reasons.replace('_block:', ' block:')}." if reasons else ""
    yield Table("", "The whole ECG", pd.DataFrame(whole), caption)
    rows = [
        [f.with_unit, *map(number, values[n])]
        for n, f in features.items()
        if n not in OF_THE_WHOLE_ECG
    ]
    yield Table("", "Each lead", pd.DataFrame(rows, columns=["", *details["leads"]]))
