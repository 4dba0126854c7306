"""Testing the contrasts that a study's kind names."""

from dataclasses import dataclass, replace

from cohort.config.base import InferenceSettings
from cohort.io.results.tables import read_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import Job, Reads, features_of
from cohort.studies.kinds import load_stage
from cohort.studies.own.contrasts import own_analyses


@dataclass(frozen=True, kw_only=True)
class Test(Job):
    rule = "test"

    def reads(self) -> Reads:
        return features_of(self.study)

    def run(self) -> None:
        from cohort.stats.contrasts import run_contrasts

        kind, settings = load_stage(self.kind, self.rule, self.settings)
        assert isinstance(settings, InferenceSettings)
        features, records = map(read_table, self.needs)
        design = kind.design(features, records, settings)
        own = own_analyses(design, self.kind, self.own_code)
        tests = run_contrasts(
            features,
            replace(design, analyses=[*design.analyses, *own]),
            alpha=settings.alpha,
            n_resamples=settings.bootstrap_samples,
            seed=settings.seed,
        )
        write_table(tests, layout.table(self.study, "tests"), simulated=records["simulated"].any())
