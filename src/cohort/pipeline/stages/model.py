"""Fitting a study's Cox, logistic, linear and mixed models."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import pandas as pd

from cohort.config.base import ModelSettings
from cohort.config.events_sheet import EVENT_COLUMNS
from cohort.io.results.tables import read_table, typed_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import Job, Reads, features_of
from cohort.stats.covariates import covariate_columns
from cohort.stats.design import ModelDesign, Modelled
from cohort.stats.follow_up import ending_events, times_at_risk
from cohort.studies.kinds import load_stage, settings_model
from cohort.studies.own.code import columns_of, features_in

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan


@dataclass(frozen=True, kw_only=True)
class Model(Job):
    rule = "model"
    events: list[dict[str, str]] | None

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        return cls(events=plan.studies[study].sheets.get("events"))

    def reads(self) -> Reads:
        return features_of(self.study)

    def run(self) -> None:
        from cohort.stats.models.rows import Adjustment
        from cohort.stats.models.table import run_models

        features, records = map(read_table, self.needs)
        settings = ModelSettings.picked_from(self.settings)
        columns = covariate_columns(settings.adjust_for, features)
        measured = {*settings_model(self.kind).columns, *columns_of(self.own_code)}
        models, survival = run_models(
            features,
            self._design(features, records),
            Adjustment(columns, [name for name in columns if name not in measured]),
            self._at_risk(records, settings),
            settings.seed,
        )
        simulated, folder = records["simulated"].any(), layout.survival(self.study)
        write_table(models, layout.table(self.study, "models"), simulated=simulated)
        folder.mkdir(exist_ok=True)
        for name, table in survival.items():
            write_table(table, folder / f"{name}.parquet", simulated=simulated)

    def _design(self, features: pd.DataFrame, records: pd.DataFrame) -> ModelDesign:
        """A user's own features are a family of their own, as in the tests."""
        kind, settings = load_stage(self.kind, self.rule, self.settings)
        design = kind.models(features, records, settings)
        if names := list(features_in(self.own_code)):
            own = Modelled(names, settings_model(self.kind).main_rows, family="own")
            return replace(design, modelled=[*design.modelled, own])
        return design

    def _at_risk(self, records: pd.DataFrame, settings: ModelSettings) -> pd.DataFrame | None:
        if self.events is None:
            return None
        events = typed_table(self.events, EVENT_COLUMNS)
        ends = ending_events(events, settings.outcome, settings.follow_up_ends)
        dated = records.assign(date=records[covariate_columns(["date"], records)[0]])
        return times_at_risk(dated, events, settings.outcome, ends)
