"""From a features table to a tests table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.stats import moment_tests, rank_tests
from cohort.stats.cluster_bootstrap import cluster_interval
from cohort.stats.covariates import as_numbers, summarised
from cohort.stats.design import Analysis, Design
from cohort.stats.discrimination import auc, auc_interval
from cohort.stats.median_intervals import difference_interval
from cohort.stats.rank_tests import Outcome, no_surer_than
from cohort.stats.samples import comparable_sides, per_subject, rows_where, shortage_of

_COLUMNS = {
    **dict.fromkeys(("feature", "contrast", "level", "test"), "str"),
    **dict.fromkeys(("n_subjects", "n_first", "n_second"), "int64"),
    **dict.fromkeys(("estimate", "ci_low", "ci_high", "statistic", "hedges_g"), "float64"),
    **dict.fromkeys(("auc", "auc_ci_low", "auc_ci_high", "p", "p_adjusted"), "float64"),
    **{"adjustment": "str", "primary": "bool", "significant": "bool", "note": "str"},
    "compares": "str",
}
_UNLIKE = "Recordings that differ in {} are pooled, so a difference may be the recorders' own."
_CORRECTION_NAMES = {"fdr_bh": "Benjamini-Hochberg", "holm": "Holm"}
_MOSTLY_EQUAL = (
    "So many values are the same that the interval of the median has no width. "
    "The test uses the other values too."
)


def run_contrasts(
    features: pd.DataFrame,
    design: Design,
    *,
    alpha: float = 0.05,
    n_resamples: int = 2000,
    seed: int = 0,
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> pd.DataFrame:
    """Test each analysis twice: with one value per subject, and pooled as a `replica`.

    `features` has `subject`, `episode`, `window` and the columns that the design names. An analysis
    of one of the further `tables` is left out if that has no rows.
    """
    analyses, primary, correction = design.analyses, design.primary, design.correction
    replica_comparisons = design.replica_comparisons
    keys = list(dict.fromkeys(key for named in (primary, *analyses) if named for key in named.keys))
    rows: list[dict[str, Any]] = []
    for analysis in analyses:
        values = (tables or {}).get(analysis.table, features[:0]) if analysis.table else features
        if analysis.table and values.empty:
            continue
        if analysis.compares == "median":
            rows += _rank_rows(values, analysis, design, n_resamples, seed)
        else:
            rows += _moment_rows(values, analysis, seed)
    tests = pd.DataFrame(rows, columns=[*list(_COLUMNS)[:2], *keys, *list(_COLUMNS)[2:]])
    tests = tests.assign(primary=False, significant=False)
    tests = tests.astype({**_COLUMNS, **dict.fromkeys(keys, "str")})
    if primary is not None:
        named = {"feature": primary.feature, "contrast": primary.contrast, **primary.keys}
        tests["primary"] = tests.index.isin(rows_where(tests, {**named, "level": "subject"}).index)

    tested, pooled = tests["p"].notna(), tests["level"] == "replica"
    tests.loc[tested, "adjustment"] = "none"
    tests["p_adjusted"] = np.minimum(tests["p"] * np.where(pooled, replica_comparisons, 1), 1)
    if replica_comparisons > 1:
        tests.loc[tested & pooled, "adjustment"] = f"Bonferroni, {replica_comparisons} tests"
    families = pd.Series([row["family"] for row in rows], dtype=object).map(str)
    secondary = tested & ~pooled & ~tests["primary"]
    for family in families[secondary].unique():
        rest = secondary & (families == family)
        tests.loc[rest, "p_adjusted"] = corrected(tests.loc[rest, "p"].to_numpy(), correction)
        tests.loc[rest, "adjustment"] = f"{_CORRECTION_NAMES[correction]}, {rest.sum()} tests"
    return tests.assign(significant=tests["p_adjusted"] < alpha)


def corrected(p: Floats, method: str) -> Floats:
    import pingouin  # which takes seconds, and a study too small to test does not need

    return np.asarray(pingouin.multicomp(p, method=method)[1])


def _untested_row(
    analysis: Analysis,
    feature: str,
    level: str,
    sides: list[pd.Series],
    subjects: list[pd.Series],
    notes: list[str],
) -> dict[str, Any]:
    """`sides` are the values at this level, and `subjects` those of the subject level."""
    return {
        "feature": feature,
        "contrast": analysis.contrast.name,
        **analysis.keys,
        "level": level,
        "test": "none",
        "n_subjects": len(set().union(*(side.index for side in subjects))),
        "n_first": len(sides[0]),
        "n_second": len(sides[1]) if len(sides) > 1 else 0,
        "note": " ".join(filter(None, notes)) or None,
        "compares": analysis.compares,
        "family": (analysis.family, analysis.compares),
    }


def _rank_rows(
    features: pd.DataFrame, analysis: Analysis, design: Design, n_resamples: int, seed: int
) -> Iterator[dict[str, Any]]:
    alike, restriction = comparable_sides(features, analysis)
    # The source pooled unlike recordings, and so does its replica.
    pooled = comparable_sides(features, replace(analysis, alike=()))[0] if restriction else alike
    caveat = _UNLIKE.format(" or ".join(analysis.alike)) if restriction else ""
    of_the_alike = [per_subject(side) for side in alike]
    of_all = [per_subject(side) for side in pooled] if restriction else of_the_alike
    levels = {
        "subject": (of_the_alike, of_the_alike, restriction),
        "replica": (pooled, of_all, caveat),
    }
    for feature in analysis.features:
        for level, (observed, by_subject, note) in levels.items():
            sides = [side[feature].dropna() for side in observed]
            subjects = [side[feature].dropna() for side in by_subject]
            shortage = shortage_of(subjects)
            found: dict[str, Any] = {}
            if not shortage:
                found = _rank_results(sides, level, design, n_resamples, seed)
            elif all(len(side) for side in sides):
                found["estimate"] = sides[0].median() - sum(side.median() for side in sides[1:])
            has_no_width = not shortage and found["ci_low"] == found["ci_high"]
            notes = [shortage, note, _MOSTLY_EQUAL if has_no_width else ""]
            yield _untested_row(analysis, feature, level, sides, subjects, notes) | found


def _rank_results(
    sides: list[pd.Series], level: str, design: Design, n_resamples: int, seed: int
) -> dict[str, Any]:
    outcome = _rank_test(sides, level, n_resamples, seed)
    found = outcome._asdict() | {"hedges_g": _hedges_g(sides)}
    if len(sides) == 1:
        return found
    is_clustered = level == "replica" and design.cluster_replica
    if is_clustered:
        interval = cluster_interval(*sides, n_resamples=n_resamples, seed=seed)
        found["ci_low"], found["ci_high"] = no_surer_than(outcome.p, interval)
    if design.with_auc:
        both = pd.concat(sides)
        rows = np.arange(len(both))
        by_subject = level == "subject" or is_clustered
        units = both.index.get_level_values("subject").factorize()[0] if by_subject else rows
        scored = both.rank().to_numpy(), rows < len(sides[0]), np.ones(len(both))
        interval = no_surer_than(outcome.p, auc_interval(*scored, units), no_effect=0.5)
        found |= {"auc": auc(*scored), "auc_ci_low": interval[0], "auc_ci_high": interval[1]}
    return found


def _rank_test(sides: list[pd.Series], level: str, n_resamples: int, seed: int) -> Outcome:
    options: dict[str, Any] = {"n_resamples": n_resamples, "seed": seed}
    if len(sides) == 1:
        return rank_tests.signed_rank(sides[0].to_numpy())
    pairs, first, second = _shared_and_single(sides, level)
    if not len(pairs):
        return rank_tests.rank_sum(first, second, **options)
    if not len(first) + len(second):
        return rank_tests.signed_rank(pairs[:, 0] - pairs[:, 1])
    outcome = rank_tests.partly_paired_rank_sum(pairs, first, second, **options)
    if not rank_tests.partly_paired_can_reach_significance(len(pairs), len(first), len(second)):
        # A small group that lies within a large one: count its members only there.
        apart = (first, sides[1]) if len(first) > len(second) else (sides[0], second)
        if rank_tests.groups_are_large_enough(*map(len, apart)):
            alone = rank_tests.rank_sum(*map(np.asarray, apart), **options)
            interval = difference_interval(pairs, first, second, **options)
            return Outcome(
                "Rank-sum, shared subjects in the smaller group",
                outcome.estimate,
                *no_surer_than(alone.p, interval),
                alone.p,
                alone.statistic,
            )
    return outcome


def _shared_and_single(sides: list[pd.Series], level: str) -> tuple[Floats, Floats, Floats]:
    first, second = sides
    if level != "subject":
        return np.empty((0, 2)), first.to_numpy(), second.to_numpy()
    shared = first.index.intersection(second.index)
    return (
        np.column_stack([first[shared], second[shared]]),
        first.drop(shared).to_numpy(),
        second.drop(shared).to_numpy(),
    )


def _hedges_g(sides: list[pd.Series]) -> float:
    """The mean difference in standard deviations; for a change, those of the change."""
    import pingouin

    values = [side.to_numpy() for side in sides]
    if not any(np.ptp(side) for side in values):
        return np.nan
    if len(values) == 2:
        return float(pingouin.compute_effsize(values[0], values[1], eftype="hedges"))
    return float(values[0].mean() / values[0].std(ddof=1) * (1 - 3 / (4 * len(values[0]) - 5)))


def _moment_rows(features: pd.DataFrame, analysis: Analysis, seed: int) -> Iterator[dict[str, Any]]:
    """Compare the means, variances or shares of two groups."""
    pooled, restriction = comparable_sides(features, analysis)
    by_subject = [per_subject(side) for side in pooled]
    shared = by_subject[0].index.intersection(by_subject[1].index)
    left_out = f"Subjects in both groups are left out: {len(shared)}." if len(shared) else ""
    covariates = _covariates(features, analysis)
    for feature in analysis.features:
        subjects = [side[feature].dropna().drop(shared, errors="ignore") for side in by_subject]
        levels = {"subject": subjects, "replica": [side[feature].dropna() for side in pooled]}
        if analysis.compares == "adjusted mean":
            pairs = zip(subjects, covariates, strict=True)
            subjects = [side[side.index.isin(known.index)] for side, known in pairs]
            levels = {"subject": subjects}
        for level, sides in levels.items():
            note, outcome = shortage_of(subjects), None
            if not note and analysis.compares == "adjusted mean":
                outcome = _adjusted(sides[0], sides[1], covariates, seed)
                note = (
                    "" if outcome else "The covariates leave too little of the groups to compare."
                )
            elif not note:
                first, second = (side.to_numpy() for side in sides)
                outcome = _moment_test(analysis.compares, level, first, second, seed)
                note = "" if outcome else "The values do not vary."
            row = _untested_row(
                analysis, feature, level, sides, subjects, [note, left_out, restriction]
            )
            yield row | outcome._asdict() if outcome else row


def _moment_test(
    compares: str, level: str, first: np.ndarray, second: np.ndarray, seed: int
) -> Outcome | None:
    if compares == "share":
        return moment_tests.fisher(first, second)
    if not (np.ptp(first) or np.ptp(second)):
        return None
    if level == "subject":
        test = moment_tests.welch if compares == "mean" else moment_tests.brown_forsythe
        return test(first, second, seed=seed)
    if compares == "mean":
        return moment_tests.textbook_welch(first, second)
    return moment_tests.chi_square_variance(first, second) if np.ptp(second) else None


def _covariates(features: pd.DataFrame, analysis: Analysis) -> list[pd.DataFrame]:
    """For each side, the subjects who have every covariate: their median, or their first category."""
    if not analysis.covariates:
        return []
    rows = rows_where(features, {**analysis.keys, **analysis.only})
    assert analysis.contrast.against is not None
    return [
        summarised(rows_where(rows, sample.where), ["subject"], analysis.covariates).dropna()
        for sample in (analysis.contrast.sample, analysis.contrast.against)
    ]


def _adjusted(
    first: pd.Series, second: pd.Series, covariates: list[pd.DataFrame], seed: int
) -> Outcome | None:
    known = pd.concat(
        [own.loc[side.index] for own, side in zip(covariates, (first, second), strict=True)]
    )
    if (numbers := as_numbers(known)) is None:
        return None
    return moment_tests.adjusted_difference(
        np.concatenate([first, second]),
        np.repeat([1.0, 0.0], [len(first), len(second)]),
        numbers.to_numpy(),
        seed=seed,
    )
