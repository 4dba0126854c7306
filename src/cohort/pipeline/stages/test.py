"""Testing the contrasts that a study's kind names."""

from dataclasses import dataclass, replace

import pandas as pd

from cohort.config.base import InferenceSettings
from cohort.io.results.tables import read_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import Job, Reads, features_of
from cohort.stats.design import Analysis, Design
from cohort.studies.kinds import load_stage
from cohort.studies.own.contrasts import own_analyses


@dataclass(frozen=True, kw_only=True)
class Test(Job):
    rule = "test"

    def reads(self) -> Reads:
        ((job, tables),) = features_of(self.study).items()
        return {job: [*tables, layout.details(self.study)]}

    def run(self) -> None:
        features, records = map(read_table, self.needs[:2])
        design, own = self.design(features, records)
        names = {analysis.table for analysis in design.analyses if analysis.table}
        further = {n: read_table(layout.details(self.study) / f"{n}.parquet") for n in names}
        tests = self.tests(features, replace(design, analyses=[*design.analyses, *own]), further)
        write_table(tests, layout.table(self.study, "tests"), simulated=records["simulated"].any())

    def design(
        self, features: pd.DataFrame, records: pd.DataFrame
    ) -> tuple[Design, list[Analysis]]:
        """Return the kind's design, and the analyses of the user's own features."""
        kind, settings = load_stage(self.kind, "test", self.settings)
        design = kind.design(features, records, settings)
        return design, own_analyses(design, self.kind, self.own_code)

    def tests(
        self, features: pd.DataFrame, design: Design, further: dict[str, pd.DataFrame]
    ) -> pd.DataFrame:
        from cohort.stats.contrasts import run_contrasts

        settings = InferenceSettings.picked_from(self.settings)
        return run_contrasts(
            features,
            design,
            alpha=settings.alpha,
            n_resamples=settings.bootstrap_samples,
            seed=settings.seed,
            tables=further,
        )
