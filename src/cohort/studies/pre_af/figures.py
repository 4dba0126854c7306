"""The study's figures: those of the cohort, then those of one example."""

from collections.abc import Iterator

from cohort.report.plots import Plot
from cohort.studies.pre_af.cohort_figures import cohort_figures
from cohort.studies.pre_af.example_figures import example_figures
from cohort.studies.pre_af.settings import PrimarySettings
from cohort.studies.results import Examples, Results


def draw(results: Results, examples: Examples, settings: PrimarySettings) -> Iterator[Plot]:
    if len(results.features):
        yield from cohort_figures(results, settings)
        yield from example_figures(results, examples, settings)
