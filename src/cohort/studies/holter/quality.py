"""A record's own Holter report, on its quality page."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from cohort.config.base import SettingsModel
from cohort.ecg.rhythm.spans import ARRHYTHMIAS
from cohort.report.content import Picture, Table
from cohort.report.strips import Shade, Strip, Tag, Trace
from cohort.report.wording import clock, number
from cohort.studies.holter.details import FLAGS
from cohort.studies.holter.features import KIND_NAMES, RULE_KINDS, RULES, SOURCE_NAMES
from cohort.studies.holter.record_panels import EXPLANATION, stacked_panels
from cohort.studies.holter.tables import episode_cells, hour_cells, record_cells, variability_cells
from cohort.studies.interface import Details
from cohort.studies.measuring import account_of


def show(details: Details, settings: SettingsModel) -> Iterator[Strip | Table | Picture]:
    account = account_of(details)
    summary, unmeasured = pd.DataFrame([account["summary"]]), account["summary"]["not_measured"]
    caption = f"Not measured: {unmeasured}." if unmeasured else ""
    yield Table("", "Summary", record_cells(summary), caption)
    yield Table("", "Heart rate variability", variability_cells(summary))
    if "strips" in account:
        yield from _signal_parts(details, account)
    yield Table("", "By hour", hour_cells(pd.DataFrame(account["hours"])))
    episodes = pd.DataFrame(account["episodes"])
    for title, of_rules in (("Episodes", False), ("The rules' patterns", True)):
        if len(episodes) and len(own := episodes[episodes["source"].isin(list(RULES)) == of_rules]):
            cells = episode_cells(own.sort_values("onset_s"))
            yield Table("", title, cells, folded=of_rules or len(own) > 20)


def _signal_parts(details: Details, account: Mapping[str, Any]) -> Iterator[Strip | Picture]:
    present = {episode["kind"] for episode in account["episodes"]}
    kinds = [kind for kind in ARRHYTHMIAS if kind in RULE_KINDS or kind in present]
    yield Picture(
        stacked_panels(details, FLAGS[1:], kinds)[0], f"The rules' beats and flags. {EXPLANATION}"
    )
    for index, strip in enumerate(account["strips"]):
        traces = [*map(Trace, details["leads"], details[f"strip_{index}_mv"].T)]
        shade = Shade(strip["onset_s"], strip["onset_s"] + strip["duration_s"], "episode")
        tags = [Tag(time_s, label, alarming=label != "N") for time_s, label in strip["beats"]]
        yield Strip(
            strip_title(strip) + ".", strip["start_s"], details["fs_hz"], traces, [shade], tags
        )


def strip_title(strip: Mapping[str, Any]) -> str:
    if strip["kind"] == "sample":
        return f"An ordinary stretch, at {clock(strip['onset_s'])}"
    name = {"af": "PAF pattern", "vt": "NSVT pattern"} if strip["source"] in RULES else KIND_NAMES
    return (
        f"{name[strip['kind']]} of {number(strip['duration_s'])} s at {clock(strip['onset_s'])} "
        f"({SOURCE_NAMES[strip['source']]})"
    )
