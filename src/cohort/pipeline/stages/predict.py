"""The prediction stage, for any study whose features table has two classes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cohort.config.base import PredictionSettings, PredictionTask
from cohort.io.results.tables import read_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import Job, Reads, aggregating_job, features_of
from cohort.pipeline.prediction.model_file import (
    Classes,
    Fingerprints,
    Stage,
    StoredModel,
    Term,
    Training,
    write_model,
)
from cohort.pipeline.prediction.origin import Origin, fingerprint, withheld
from cohort.pipeline.prediction.rows import conditions_of
from cohort.provenance.digests import WITHHELD, without_identifiers
from cohort.provenance.receipts import read_receipt
from cohort.report.wording import Feature
from cohort.studies.kinds import features_of_kind, settings_model
from cohort.studies.own.code import features_in
from cohort.studies.results import COVARIATES_KEY

_NAMING_COLUMNS = ("subject", "record", "episode")


@dataclass(frozen=True, kw_only=True)
class Predict(Job):
    rule = "predict"

    def reads(self) -> Reads:
        return features_of(self.study)

    def run(self) -> None:
        from cohort.pipeline.prediction.fitting import prediction_tables, task_rows

        kind, settings = settings_model(self.kind), PredictionSettings(**self.settings)
        features, records = map(read_table, self.needs)
        predictors = kind.predictors or list(features_in(self.own_code))
        tables = prediction_tables(features, settings, predictors, kind.main_rows)
        for name, table in tables.items():
            file = layout.prediction(self.study) / f"{name}.parquet"
            write_table(table, file, simulated=records["simulated"].any())

        aggregate = read_receipt(aggregating_job(self.study))
        assert aggregate is not None  # the worker has checked it
        origin, summaries = Origin(Path(), aggregate, records), tables["tasks"].set_index("task")
        for name, terms in tables["coefficients"].dropna(subset="coefficient").groupby("task"):
            task = settings.prediction[name]
            rows = task_rows(task, features, kind.main_rows)
            model = self._stored(task, summaries.loc[name], terms, rows, origin)
            write_model(model, layout.final_model(self.study, name))

    def _stored(
        self,
        task: PredictionTask,
        summary: pd.Series,
        terms: pd.DataFrame,
        rows: pd.DataFrame,
        origin: Origin,
    ) -> StoredModel:
        from cohort.stats.prediction import CLIP_SD

        # Not a random one, since the same study must give the same bytes.
        salt = fingerprint(str(summary.name), self.stamp["recordings"]["sha256"])
        of_the_sheet = {*_NAMING_COLUMNS, "group", *origin.records.attrs[COVARIATES_KEY]}
        conditions = conditions_of(task, settings_model(self.kind).main_rows)
        conditions.pop(task.column, None)
        classes = task.negative, task.positive
        if task.column in _NAMING_COLUMNS:
            classes = [WITHHELD], [WITHHELD]
        subjects = set(rows["subject"])
        return StoredModel(
            task=str(summary.name),
            kind=self.kind,
            simulated=bool(origin.records["simulated"].any()),
            classes=Classes(column=task.column, negative=classes[0], positive=classes[1]),
            rows={name: kept for name, kept in conditions.items() if name not in of_the_sheet},
            features=[self._term(row) for row in terms.to_dict("records")],
            clip_sd=CLIP_SD,
            **summary[["intercept", "prevalence", "threshold"]],
            site_column=task.site_column,
            training=Training(
                **summary[["n_negative", "n_positive", "n_windows"]],
                leads=origin.leads(rows),
                rates_hz=origin.rates_hz(rows),
                selected_by=[name for name in conditions if name in of_the_sheet],
            ),
            measured_with=_stages_without_names(origin, salt),
            salt=salt,
            fingerprints=Fingerprints(
                subjects=sorted(fingerprint(salt, subject) for subject in subjects),
                recordings=sorted(
                    fingerprint(salt, sha) for _, sha in origin.recording_hashes(subjects)
                ),
            ),
        )

    def _term(self, row: Mapping[str, Any]) -> Term:
        name, known = row["feature"], features_of_kind(self.kind) | features_in(self.own_code)
        numbers = {key: row[key] for key in ("mean", "sd", "coefficient")}
        return Term(name=name, **known.get(name, Feature(name))._asdict(), **numbers)


def _stages_without_names(origin: Origin, salt: str) -> dict[str, Stage]:
    names = {*origin.records["record"], *origin.records["subject"]}

    def shown(value: Any) -> Any:
        return value if without_identifiers(value, names) == value else withheld(salt, value)

    return {
        rule: Stage(
            settings={key: shown(value) for key, value in stage["settings"].items()},
            code_sha256=stage["code_sha256"],
        )
        for rule, stage in origin.stages.items()
    }
