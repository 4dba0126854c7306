"""A study's chapter: the kind's own account, and the parts that every study has."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from cohort.datasets.catalogue import dataset_sentence
from cohort.io.results.names import file_stem
from cohort.io.results.tables import write_csv
from cohort.pipeline.stages.aggregate import COVARIATES_KEY
from cohort.report.bibliography import number_citations
from cohort.report.cohort_tables import cohort_table, exclusion_table, flow_table
from cohort.report.content import Account, Chapter, Section, Table
from cohort.report.findings import untested_notes
from cohort.report.prediction_parts import (
    prediction_findings,
    prediction_methods,
    prediction_section,
)
from cohort.report.wording import counted
from cohort.studies.results import MAIN_TABLES, Results

_DETECTORS = {
    "default": "cohort's multi-lead detector, a small convolutional network",
    "pan_tompkins": "the detector of Pan and Tompkins [@pan1985]",
}
_MAX_NOTES = 4


def build_chapter(
    study: str,
    results: Results,
    account: Account,
    *,
    figures: Sequence[dict[str, str]],
    pages: Collection[str],
    settings: Mapping[str, Any],
    annotation: Mapping[str, Any],
) -> Chapter:
    records, windows = results.records, results.windows
    tables = [
        cohort_table(records, windows, records.attrs.get(COVARIATES_KEY, [])),
        flow_table(windows, results.exclusions, account.window_order),
    ]
    if len(results.exclusions):
        tables.append(exclusion_table(results.exclusions))
    warned = records.dropna(subset="warnings")
    if len(warned):
        cells = warned[["record", "warnings"]].set_axis(["Record", "Warning"], axis=1)
        tables.append(Table("warnings", "Warnings about records", cells, folded=len(cells) > 8))
    analysed = windows[windows["analysed"]]
    flow = (
        f"{len(analysed)} of {counted(len(windows), 'candidate window')} could be analysed, "
        f"from {analysed['subject'].nunique()} of {counted(records['subject'].nunique(), 'subject')}."
    )
    notes = untested_notes(results.tests)
    if len(notes) > _MAX_NOTES:
        notes[_MAX_NOTES:] = [
            f"The tests table has notes on {len(notes) - _MAX_NOTES} more contrasts."
        ]
    for sign, text in (
        ("is identical to", "the same signal as another"),
        ("is implausible", "an implausible amplitude or rate"),
    ):
        if count := (
            warned["warnings"].str.contains(sign) & warned["record"].isin(analysed["record"])
        ).sum():
            notes.append(
                f"Records with {text}: {count}. They were analysed; see the warnings under Cohort and flow."
            )
    if results.prediction:
        tasks = results.prediction["tasks"]
        account = replace(
            account,
            findings=[*account.findings, *prediction_findings(tasks, settings["alpha"])],
            sections=[*account.sections[:1], prediction_section(tasks), *account.sections[1:]],
            methods=[*account.methods, prediction_methods(settings["prediction"])],
        )
    methods, references = number_citations(
        [_data_paragraph(results, annotation), *account.methods, _software_paragraph()]
    )
    whole = replace(
        account,
        findings=[*account.findings, flow],
        cautions=[*account.cautions, *notes],
        sections=[Section("Cohort and flow", tables=tables), *account.sections],
        methods=methods,
    )
    return Chapter(
        study,
        whole,
        results.simulated,
        figures,
        references,
        _record_list(results, pages),
        dict(settings),
        files={name: path for name, (path, _) in _stored_tables(results).items()},
    )


def export_tables(chapter: Chapter, results: Results, folder: Path) -> None:
    tables = {name: table for name, (_, table) in _stored_tables(results).items()}
    tables |= {t.name: t.cells for section in chapter.account.sections for t in section.tables}
    for name, table in tables.items():
        labelled = chapter.simulated and "simulated" not in table
        write_csv(table.assign(simulated=True) if labelled else table, folder / f"{name}.csv")


def _stored_tables(results: Results) -> dict[str, tuple[str, pd.DataFrame]]:
    """By the name of its CSV file: each parquet table's place in the study's folder, and its rows."""
    return {
        **{name: (name, getattr(results, name)) for name in MAIN_TABLES},
        **{name: (f"details/{name}", table) for name, table in results.details.items()},
        **{
            f"prediction_{name}": (f"prediction/{name}", t)
            for name, t in results.prediction.items()
        },
    }


def _data_paragraph(results: Results, annotation: Mapping[str, Any]) -> str:
    records = results.records
    sentences = [
        f"The study comprised {counted(len(records), 'recording')} of "
        f"{counted(records['subject'].nunique(), 'subject')}."
    ]
    if results.simulated:
        sentences.append(f"Of these recordings, {records['simulated'].sum()} were simulated.")
    if "dataset" in records:
        sentences += filter(
            None, map(dataset_sentence, sorted(records["dataset"].dropna().unique()))
        )
    if supplied := (records["beats_from"] == "supplied").sum():
        sentences.append(f"Beat marks were supplied with {counted(supplied, 'recording')}.")
    if detected := (records["beats_from"] == "detected").sum():
        detector = _DETECTORS[annotation["detector"]]
        sentences.append(f"In {counted(detected, 'recording')}, beats were found by {detector}.")
    if labelled := (records["rhythms_from"] == "supplied").sum():
        sentences.append(f"Rhythm labels were supplied with {counted(labelled, 'recording')}.")
    if unlabelled := (records["rhythms_from"] == "detected").sum():
        sentences.append(
            f"In {counted(unlabelled, 'recording')}, AF, VT and VF were found by cohort's detectors."
        )
    if corrected := (records["n_corrections"] > 0).sum():
        sentences.append(
            f"In {counted(corrected, 'recording')}, the automatic analysis was corrected in review."
        )
    return " ".join(sentences)


def _software_paragraph() -> str:
    version = metadata.version
    return (
        f"The analysis ran in cohort {version('cardiac-cohort')}, with Snakemake "
        f"{version('snakemake')} [@molder2021], SciPy {version('scipy')} [@virtanen2020] and "
        f"pingouin {version('pingouin')} [@vallat2018]."
    )


def _record_list(results: Results, pages: Collection[str]) -> list[dict[str, Any]]:
    records, windows = results.records, results.windows
    causes = results.exclusions.groupby("record")["cause"].unique().to_dict()
    candidates = windows["record"].value_counts().to_dict()
    analysed = windows.loc[windows["analysed"], "record"].value_counts().to_dict()
    doubts = {}
    if "doubts" in results.features:
        doubts = results.features.groupby("record")["doubts"].first().dropna().to_dict()
    return [
        {
            "record": row.record,
            "page": page if (page := f"{file_stem(row.record)}.html") in pages else None,
            "subject": row.subject,
            "group": row.group if pd.notna(row.group) else "",
            "causes": "; ".join(causes.get(row.record, ())),
            "doubts": doubts.get(row.record, ""),
            "candidates": int(candidates.get(row.record, 0)),
            "analysed": int(analysed.get(row.record, 0)),
        }
        for row in records.itertuples()
    ]
