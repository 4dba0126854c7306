"""Drawing a study's figures."""

from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from cohort.pipeline.folder import layout
from cohort.pipeline.folder.stores import batch_by_record, read_arrays, read_results
from cohort.pipeline.planning.job import Job, Reads, results_of
from cohort.stats.design import Design
from cohort.studies.kinds import features_of_kind, load_stage
from cohort.studies.own.code import features_in
from cohort.studies.own.contrasts import own_analyses
from cohort.studies.results import Examples, Results

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan


@dataclass(frozen=True, kw_only=True)
class Figures(Job):
    rule = "figures"
    records: dict[str, list[str]]
    """By batch, like the keys of the windows in `measured`. Examples are drawn from these."""
    measured: dict[str, list[str]]
    with_prediction: bool
    test_settings: dict[str, Any]
    """They say what is compared, and so who enters a comparison."""

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        batches = plan.window_batches(study).batches
        return cls(
            records=plan.record_batches(study),
            measured={name: [window.key for window in own] for name, own in batches.items()},
            with_prediction=bool(plan.studies[study].settings.prediction),
            test_settings=plan.studies[study].settings_for("test"),
        )

    def reads(self) -> Reads:
        return results_of(self.study, self.with_prediction)

    def run(self) -> None:
        from cohort.report.forest_plots import forest_plots
        from cohort.report.plots import save_plots
        from cohort.report.prediction_plots import prediction_plots
        from cohort.report.survival_plots import survival_plots
        from cohort.studies.own.reporting import own_plots
        from cohort.studies.people_flow import people_flow
        from cohort.studies.people_flow_plot import people_flow_plot

        kind, settings = load_stage(self.kind, self.rule, self.settings)
        results = read_results(self.study, self.with_prediction)
        own = features_in(self.own_code)
        features = features_of_kind(self.kind) | own
        plots = chain(
            people_flow_plot(people_flow(results, self._design(results))),
            kind.draw(results.without_tests_of(own), self._examples(), settings),
            survival_plots(results.survival, results.models, features),
            forest_plots(results.models, features),
            own_plots(results, self.kind, own),
            prediction_plots(results.prediction) if results.prediction else (),
        )
        save_plots(plots, layout.figures(self.study), simulated=results.simulated)

    def _design(self, results: Results) -> Design:
        kind, settings = load_stage(self.kind, "test", self.test_settings)
        design: Design = kind.design(results.features, results.records, settings)
        own = own_analyses(design, self.kind, self.own_code)
        return replace(design, analyses=[*design.analyses, *own])

    def _examples(self) -> Examples:
        batches = batch_by_record(self.records)
        files: dict[str, Path] = {}
        for batch, keys in self.measured.items():
            files |= {key: layout.measured(self.study, batch) / f"{key}.npz" for key in keys}
        return Examples(
            details=lambda window: read_arrays(files[window.key]),
            annotations=lambda record: batches[record].annotations(record),
            envelope=lambda record: batches[record].envelope(record),
        )
