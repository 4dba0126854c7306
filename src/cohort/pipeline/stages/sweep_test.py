"""Running the tests that a sweep follows, for one combination."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from cohort.io.results.tables import read_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import Reads, features_of
from cohort.pipeline.stages.test import Test
from cohort.provenance.variants import study_of

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan


@dataclass(frozen=True, kw_only=True)
class SweepTest(Test):
    rule = "sweep_test"
    with_own_features: bool

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        return cls(with_own_features=plan.studies[study_of(study)].sweeps_own_code)

    def reads(self) -> Reads:
        return features_of(self.study)

    def run(self) -> None:
        features, records = map(read_table, self.needs)
        design, own = self.design(features, records)
        if primary := design.primary_analysis:
            design = replace(design, analyses=[primary])
            own = own if self.with_own_features else []
        tests = self.tests(features, replace(design, analyses=[*design.analyses, *own]), {})
        file = layout.tested(self.study, self.batch)
        write_table(tests, file, simulated=records["simulated"].any())
