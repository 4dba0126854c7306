"""The parts of a methods text that the studies share."""

from collections.abc import Iterator, Mapping

from cohort.report.wording import Feature, listed
from cohort.stats.design import Design

DELINEATORS = {
    "default": "cohort's default delineator (a small multi-lead network that marks the average of "
    "like beats)",
    "wavelet": "a wavelet delineator [@martinez2004]",
    "phasor": "a phasor-transform delineator [@martinez2010]",
    "acl": "an area-curve-length delineator [@ghaffari2009]",
}
_CORRECTIONS = {
    "fdr_bh": "for the false discovery rate [@benjamini1995]",
    "holm": "by Holm's method",
}
_GROUP_TESTS = {
    "median": "medians by the rank-sum test",
    "mean": "means by Welch's test",
    "variance": "variances by the test of Brown and Forsythe [@brown1974]",
    "share": "shares by Fisher's exact test",
}


def statistics_paragraph(
    design: Design,
    features: Mapping[str, Feature],
    alpha: float,
    bootstrap_samples: int,
    *,
    observations: str = "windows",
    labels: Mapping[str, str] | None = None,
    has_source: bool = False,
) -> str:
    """Say how `run_contrasts` tests this design. A study explains its own use of `Analysis.alike`.

    Parameters
    ----------
    features : mapping
        Gives the label of the primary test's feature.
    observations : str
        What a subject may have several of, in the plural.
    labels : mapping, optional
        Words for the covariates and for the values of the primary test's keys.
    has_source : bool
        Whether the replica repeats the analysis of a work that the study follows.
    """
    if not design.analyses:
        return "There was nothing to compare, so no test was run."
    sentences = [
        f"Each subject counted once in a group, by the median of their {observations}.",
        *_tests(design, labels or {}),
        f"Tests were two-sided, at α = {alpha:g}, and the tests table names each.",
        *_intervals(design, bootstrap_samples),
        *_corrections(design, features, labels or {}),
        *_replica(design, observations, has_source),
    ]
    return " ".join(sentences)


def _tests(design: Design, labels: Mapping[str, str]) -> Iterator[str]:
    if any(analysis.contrast.against is None for analysis in design.analyses):
        yield "Changes were tested with Wilcoxon's signed-rank test."
    compared = {analysis.compares for analysis in design.analyses if analysis.contrast.against}
    if tests := [words for compares, words in _GROUP_TESTS.items() if compares in compared]:
        yield f"Between groups, we compared {listed(tests)}."
    if "median" in compared:
        yield "Where subjects were in both groups, a rank test that allows for this was used."
    if covariates := dict.fromkeys(name for own in design.analyses for name in own.covariates):
        names = [labels.get(name, name.removeprefix("sheet_")) for name in covariates]
        yield f"Means were also compared in a linear model with {listed(names)}, with HC3 errors."
    if compared & {"mean", "variance", "adjusted mean"}:
        yield (
            "Where skewed or tied values, or very unequal groups, could mislead a test of means or "
            "variances, we report the larger of its p-value and that of a permutation test, and an "
            "interval that allows for the values' shape."
        )


def _intervals(design: Design, bootstrap_samples: int) -> Iterator[str]:
    ranked = [own.contrast for own in design.analyses if own.compares == "median"]
    if any(contrast.against is None for contrast in ranked):
        yield "The effect of a change was its median, with the 95 % interval of the sign test."
    if any(contrast.against for contrast in ranked):
        yield (
            "The effect of a rank test between groups was the difference of medians, with a 95 % "
            f"interval from {bootstrap_samples} bootstrap samples of subjects, widened if a group "
            "had under 15. If both groups were the same subjects, it was their median difference, "
            "with the interval of the sign test."
        )
        if design.with_auc:
            yield "The AUC had a score interval, with DeLong's variance."
    yield "Where p was 0.05 or more, the interval was extended to no effect if it fell short of it."


def _corrections(
    design: Design, features: Mapping[str, Feature], labels: Mapping[str, str]
) -> Iterator[str]:
    primary, method = design.primary, _CORRECTIONS[design.correction]
    if primary and any(own.contrast.name == primary.contrast for own in design.analyses):
        keys = "".join(f" ({key}: {labels.get(v, v)})" for key, v in primary.keys.items())
        yield (
            "The primary test, which was not corrected, was that of "
            f"{features[primary.feature].in_sentence}{keys} in the comparison “{primary.contrast}”."
        )
        yield f"All other subject-level tests were corrected {method}."
    else:
        yield f"No test was primary, and all subject-level tests were corrected {method}."
    families = list(dict.fromkeys(own.family or "the rest" for own in design.analyses))
    if len(families) > 1:
        yield f"The correction was made separately for {listed(families)}."
    if len({analysis.compares for analysis in design.analyses}) > 1:
        yield "Each kind of test was corrected on its own."


def _replica(design: Design, observations: str, has_source: bool) -> Iterator[str]:
    factor = design.replica_comparisons
    correction = f"a Bonferroni factor of {factor}" if factor > 1 else "no correction"
    original = "the source's analysis" if has_source else "a pooled analysis"
    yield (
        f"As a replica of {original}, tests were repeated with all {observations} "
        f"taken as independent, and with {correction}."
    )
    if any(analysis.compares == "variance" for analysis in design.analyses):
        yield "There, variances were compared by a one-sample χ² test."
    if design.cluster_replica:
        yield "The replica's intervals of group differences took whole subjects as their units."
