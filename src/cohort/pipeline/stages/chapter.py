"""A study's chapter: the kind's own account, and the parts that every study has."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from cohort.datasets.catalogue import dataset_sentence
from cohort.io.results.atomic import file_stem, link_into, read_json, write_json, write_text
from cohort.io.results.tables import read_table, write_csv
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.stores import read_results
from cohort.pipeline.planning.job import Job, Reads, outputs_of, results_of
from cohort.provenance.lineage import lineage_of
from cohort.report import model_parts, prediction_parts, survival_parts, sweep_parts
from cohort.report.bibliography import number_citations
from cohort.report.cohort_tables import COHORT_AND_FLOW, cohort_table, exclusion_table, flow_table
from cohort.report.content import Account, Section, Table, as_json
from cohort.report.findings import untested_notes
from cohort.report.lineage_page import lineage_page
from cohort.report.pages import render, report_page
from cohort.report.wording import Feature, counted
from cohort.stats.follow_up import GROUP
from cohort.studies.kinds import features_of_kind, load_stage, settings_model
from cohort.studies.own.code import features_in
from cohort.studies.results import COVARIATES_KEY, MAIN_TABLES, Results

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan

_HUM_REMOVED = "mains hum at"
_HUM_SENTENCE = (
    "In {}, mains hum was found. It and its harmonics were fitted between the QRS complexes or "
    "activations, and subtracted before any analysis; stretches with only hum were left out."
)
_DETECTORS = {
    "default": "cohort's multi-lead detector, a small convolutional network",
    "pan_tompkins": "the detector of Pan and Tompkins [@pan1985]",
}
_MAX_NOTES = 4


@dataclass(frozen=True, kw_only=True)
class Chapter(Job):
    rule = "chapter"
    batches: list[str]
    """Of records, whose quality pages it gathers."""
    annotation: dict[str, Any]
    with_prediction: bool

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        return cls(
            batches=list(plan.record_batches(study)),
            annotation=plan.annotation,
            with_prediction=bool(plan.studies[study].settings.prediction),
        )

    def reads(self) -> Reads:
        drawn = outputs_of("figures", self.study) | outputs_of("quality", self.study, self.batches)
        swept = outputs_of("sweep", self.study) if self.settings["sweep"] else {}
        return results_of(self.study, self.with_prediction) | swept | drawn

    def run(self) -> None:
        study, results = self.study, read_results(self.study, self.with_prediction)
        sweep = read_table(layout.table(study, "sweep")) if self.settings["sweep"] else None
        features = features_of_kind(self.kind) | features_in(self.own_code)
        account, references = self._account(results, sweep, features)
        pages = [page for b in self.batches for page in layout.drawn(study, b).glob("*.html")]
        stored, figures = _stored_tables(results), _figures_in(layout.figures(study))
        if sweep is not None:
            stored["settings_sweep"] = "sweep", sweep  # a kind may have a table `sweep` too
            figures += _figures_in(layout.sweep_figures(study))
        tables = {name: table for name, (_, table) in stored.items()}
        tables |= {t.name: t.cells for section in account.sections for t in section.tables}
        for name, table in tables.items():
            if results.simulated and "simulated" not in table:
                table = table.assign(simulated=True)
            write_csv(table, layout.csv_tables(study) / f"{name}.csv")

        chapter = {
            "study": study,
            "account": as_json(account),
            "simulated": results.simulated,
            "figures": figures,
            "references": references,
            "records": _record_list(results, {page.name for page in pages}),
            "settings": self.settings,
            "annotation": self.annotation,
            "files": {name: place for name, (place, _) in stored.items()},
            "labels": {name: feature.with_unit for name, feature in features.items()},
        }
        write_json(layout.chapter(study), chapter)
        write_text(layout.study_page(study), report_page([chapter], root="../"))
        lineage = lineage_of(self.to_json())
        write_text(layout.lineage_page(study), lineage_page(chapter, lineage, results.windows))
        link_into(layout.quality(study), pages)
        write_text(layout.quality(study) / "_index.html", render("records.html", chapter=chapter))

    def _account(
        self, results: Results, sweep: pd.DataFrame | None, features: Mapping[str, Feature]
    ) -> tuple[Account, list[str]]:
        """Return all that the chapter says, and the works that it cites."""
        kind, settings = load_stage(self.kind, self.rule, self.settings)
        own: Account = kind.write(results.without_tests_of(features_in(self.own_code)), settings)
        if self.own_code:
            from cohort.studies.own.reporting import with_own_features

            own = with_own_features(own, results, self.kind, self.own_code, self.settings)
        own = _with_models(own, results, features, self.settings["alpha"])
        findings, sections, methods = list(own.findings), list(own.sections), list(own.methods)
        if results.prediction:
            predicted = results.prediction
            findings += prediction_parts.prediction_findings(predicted, self.settings["alpha"])
            sections.insert(1, prediction_parts.prediction_section(predicted, features))
            methods.append(prediction_parts.prediction_methods(self.settings["prediction"]))
        if sweep is not None:
            place = 1 if sweep["primary"].any() else len(own.findings)  # after what it is about
            findings[place:place] = sweep_parts.sweep_findings(sweep, features)
            sections.insert(1, sweep_parts.sweep_section(sweep, features))
            methods.append(sweep_parts.sweep_methods(sweep))
        methods, references = number_citations(
            [_data_paragraph(results, self.annotation), *methods, _software_paragraph()]
        )
        whole = replace(
            own,
            findings=[*findings, _flow_sentence(results)],
            cautions=[*own.cautions, *_cautions(results)],
            sections=[_cohort_section(results, own, self.kind), *sections],
            methods=methods,
        )
        return whole, references


def _with_models(
    account: Account, results: Results, features: Mapping[str, Feature], alpha: float
) -> Account:
    """The time to event is a finding of its own. The other models follow the kind's main tests."""
    models, sections = results.models, model_parts.model_sections(results.models, features, alpha)
    methods = model_parts.model_methods(models, features)
    if timed := sections.pop(model_parts.TIME_TO_EVENT, None):
        people = results.survival["people"]
        cautions = survival_parts.survival_cautions(people, models, features, alpha)
        timed = survival_parts.with_follow_up(timed, results.survival, features, alpha)
        # Unless a test is primary, or groups were formed apart from the outcome, this is the question.
        has_other_aim = (
            results.tests["primary"].any() or GROUP in results.survival["log_rank"]["by"].array
        )
        is_headline = len(model_parts.fitted(models, "cox")) and not has_other_aim
        findings = list(account.findings)
        findings.insert(0 if is_headline else len(findings), timed.paragraphs[1])
        account = replace(
            account,
            findings=findings,
            cautions=[*account.cautions, *cautions],
            sections=[timed, *account.sections],
        )
        methods.insert(0, survival_parts.survival_methods(people))
    place = 2 if timed else 1
    return replace(
        account,
        sections=[*account.sections[:place], *sections.values(), *account.sections[place:]],
        methods=[*account.methods, *methods],
    )


def _figures_in(folder: Path) -> list[dict[str, Any]]:
    return [{**plot, "folder": folder.name} for plot in read_json(folder / "index.json")]


def _cohort_section(results: Results, account: Account, kind: str) -> Section:
    from cohort.stats.samples import rows_where

    records, windows = results.records, results.windows
    used = rows_where(results.features, settings_model(kind).main_rows)["record"]
    tables = [
        cohort_table(records, windows, records.attrs.get(COVARIATES_KEY, []), used),
        flow_table(windows, results.exclusions, account.window_order),
    ]
    if len(results.exclusions):
        tables.append(exclusion_table(results.exclusions))
    warned = records.dropna(subset="warnings")
    if len(warned):
        cells = warned[["record", "warnings"]].set_axis(["Record", "Warning"], axis=1)
        tables.append(Table("warnings", "Warnings about records", cells, folded=len(cells) > 8))
    return Section(COHORT_AND_FLOW, tables=tables)


def _flow_sentence(results: Results) -> str:
    analysed = results.windows[results.windows["analysed"]]
    return (
        f"{len(analysed)} of {counted(len(results.windows), 'candidate window')} could be analysed, from "
        f"{analysed['subject'].nunique()} of {counted(results.records['subject'].nunique(), 'subject')}."
    )


def _cautions(results: Results) -> Iterator[str]:
    notes, records = untested_notes(results.tests), results.records
    if count := (~records["has_signal"]).sum():
        yield (
            f"Records with beats but no signal: {count} of {len(records)}. They give no measure of "
            "any wave. If they should have a signal, see the warnings under Cohort and flow."
        )
    yield from notes[:_MAX_NOTES]
    if len(notes) > _MAX_NOTES:
        yield f"The tests table has notes on {len(notes) - _MAX_NOTES} more contrasts."
    warnings = records.loc[records["record"].isin(results.features["record"]), "warnings"].dropna()
    for sign, text in (
        ("is identical to", "the same signal as another"),
        ("is implausible", "an implausible amplitude or rate"),
        (_HUM_REMOVED, "mains hum, which was subtracted"),
        ("only hum", "a lead that holds only hum for a time"),
    ):
        if count := warnings.str.contains(sign).sum():
            yield f"Records with {text}: {count}. They were analysed; see the warnings under Cohort and flow."


def _stored_tables(results: Results) -> dict[str, tuple[str, pd.DataFrame]]:
    """By the name of its CSV file: each parquet table's place in the study's folder, and its rows."""
    stored = {name: (name, getattr(results, name)) for name in MAIN_TABLES}
    for name, table in results.details.items():
        stored[name] = f"details/{name}", table
    for name, table in results.survival.items():
        stored[f"survival_{name}"] = f"survival/{name}", table
    for name, table in results.prediction.items():
        stored[f"prediction_{name}"] = f"prediction/{name}", table
    return stored


def _data_paragraph(results: Results, annotation: Mapping[str, Any]) -> str:
    records = results.records
    sentences = [
        f"The study comprised {counted(len(records), 'recording')} of "
        f"{counted(records['subject'].nunique(), 'subject')}."
    ]
    if results.simulated:
        sentences.append(f"Of these recordings, {records['simulated'].sum()} were simulated.")
    if "dataset" in records:
        datasets = sorted(records["dataset"].dropna().unique())
        sentences += filter(None, map(dataset_sentence, datasets))
    detector = _DETECTORS[annotation["detector"]]
    beats, rhythms = records["beats_from"], records["rhythms_from"]
    for applies, sentence in (
        (records["warnings"].str.contains(_HUM_REMOVED, na=False), _HUM_SENTENCE),
        (beats == "supplied", "Beat marks were supplied with {}."),
        (beats == "detected", "In {}, beats were found by " + detector + "."),
        (rhythms == "supplied", "Rhythm labels were supplied with {}."),
        (
            rhythms == "detected",
            "In {}, AF, flutter, SVT, VT and VF were found by cohort's detectors.",
        ),
        (records["n_corrections"] > 0, "In {}, the automatic analysis was corrected in review."),
    ):
        if count := applies.sum():
            sentences.append(sentence.format(counted(count, "recording")))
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
