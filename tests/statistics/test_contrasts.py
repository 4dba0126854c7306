import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy import stats

from cohort.stats.contrasts import run_contrasts
from cohort.stats.design import Analysis, Contrast, Design, Primary, Sample
from cohort.stats.rank_tests import partly_paired_rank_sum, signed_rank

CHANGE = Contrast("change", Sample({}, ("early", "late")))
GROUPS = Contrast("groups", Sample({"group": "a"}), Sample({"group": "b"}))


def paired(changes, subjects=None):
    early = pd.DataFrame(
        {"subject": range(len(changes)) if subjects is None else subjects, "x": 100.0}
    )
    early = early.assign(episode=early.index, window="early")
    return pd.concat([early, early.assign(window="late", x=100 + np.asarray(changes))])


def grouped(first, second):
    table = pd.DataFrame(
        {"x": [*first, *second], "group": ["a"] * len(first) + ["b"] * len(second)}
    )
    return table.assign(subject=table.index, episode="", window="w")


def by_level(table, contrast, alike=(), **options):
    design = Design([Analysis(contrast, ["x"], alike=alike)])
    return run_contrasts(table, design, **options).set_index("level")


def test_ten_rises_give_the_exact_p_however_often_their_episodes_repeat():
    changes = np.arange(1.0, 11)
    once = by_level(paired(changes), CHANGE)
    thrice = by_level(paired(np.tile(changes, 3), np.tile(range(10), 3)), CHANGE)
    for tests in (once, thrice):
        row = tests.loc["subject"]
        assert (row["p"], row["estimate"], row["n_subjects"]) == (pytest.approx(2 / 1024), 5.5, 10)
        assert 1 <= row["ci_low"] < 5.5 < row["ci_high"] <= 10
    assert thrice.loc["replica", "p"] < 1e-6


def test_separated_groups_give_the_exact_p():
    row = by_level(grouped(range(10, 14), range(7)), GROUPS).loc["subject"]
    assert (row["p"], row["estimate"], row["n_subjects"]) == (pytest.approx(2 / 330), 8.5, 11)


def test_signed_rank_agrees_with_others_with_and_without_ties():
    untied, tied = (
        np.random.default_rng(0).normal(0.4, size=20),
        np.array([1, 1, -1, 2, 2, 3, 0, -2, 4.0]),
    )
    assert signed_rank(untied).p == pytest.approx(pingouin.wilcoxon(untied)["p_val"].item())
    exact = stats.wilcoxon(tied, method=stats.PermutationMethod()).pvalue
    assert signed_rank(tied).p == pytest.approx(exact)
    assert signed_rank(np.zeros(8)).p == 1


@pytest.mark.parametrize(
    ("table", "contrast"),
    [
        (paired(np.arange(1, 51), np.arange(50) % 5), CHANGE),
        (grouped([1, 2], range(3, 40)), GROUPS),
        (paired([]), CHANGE),
    ],
)
def test_too_few_subjects_give_a_sentence_and_no_p(table, contrast):
    tests = by_level(table, contrast)
    assert tests[["p", "p_adjusted", "ci_low"]].isna().all(axis=None)
    assert tests["note"].str.startswith("Too few subjects").all()
    assert not tests["significant"].any()


def test_all_but_the_primary_test_are_corrected_together():
    table = paired(np.arange(1.0, 11))
    noise = np.random.default_rng(1).normal(size=(len(table), 3))
    table = table.assign(a=table["x"] + noise[:, 0], b=noise[:, 1], c=noise[:, 2])
    design = Design([Analysis(CHANGE, [*"xabc"])], Primary("x", "change"), replica_comparisons=3)
    tests = run_contrasts(table, design)
    primary, rest = tests.query("primary"), tests.query("level == 'subject' and not primary")
    assert primary["p_adjusted"].item() == primary["p"].item()
    assert rest["p_adjusted"].to_numpy() == pytest.approx(stats.false_discovery_control(rest["p"]))
    assert tests.query("level == 'replica'")["p_adjusted"].iloc[0] == pytest.approx(6 / 1024)


def test_unlike_recordings_are_not_pooled():
    table = grouped(range(10), range(10, 20)).assign(rate=[128] * 6 + [250] * 4 + [128] * 10)
    row = by_level(table, GROUPS, alike=["rate"]).loc["subject"]
    assert (row["n_first"], row["n_second"]) == (6, 10)
    assert "rate = 128" in row["note"]


def test_the_replica_compares_groups_from_different_recorders_with_a_caveat():
    table = grouped(range(10), range(10, 20)).assign(leads=["Holter"] * 10 + ["XYZ"] * 10)
    found = by_level(table, GROUPS, alike=["leads"])
    assert np.isnan(found.loc["subject", "p"])
    assert found.loc["replica", "p"] == pytest.approx(2 / 184756)
    assert "differ in leads are pooled" in found.loc["replica", "note"]


def test_a_person_in_both_groups_is_compared_with_themselves():
    table = grouped(np.arange(8) * 10 + 1, np.arange(8) * 10).assign(subject=[*range(8)] * 2)
    row = by_level(table, GROUPS).loc["subject"]
    assert (row["n_subjects"], row["p"]) == (8, pytest.approx(2 / 256))
    assert "permuted" in by_level(table.iloc[1:], GROUPS).loc["subject", "test"]


def test_the_partly_paired_test_without_pairs_is_the_rank_sum_test():
    first, second = np.array([3.0, 6, 8, 9, 11]), np.array([1.0, 2, 4, 5, 7, 10])
    outcome = partly_paired_rank_sum(np.empty((0, 2)), first, second, n_resamples=100, seed=0)
    assert outcome.p == pytest.approx(stats.mannwhitneyu(first, second).pvalue, abs=0.015)


def test_the_partly_paired_test_doubles_the_nearer_tail_of_a_skewed_sum():
    # One event among 43 people, and a pair that says nothing.
    outcome = partly_paired_rank_sum(
        np.zeros((1, 2)), np.array([1.0, 0, 0]), np.zeros(40), n_resamples=100, seed=0
    )
    assert outcome.p == pytest.approx(2 * 3 / 43, rel=0.05)
    assert outcome.ci_low <= 0


def test_an_interval_without_width_is_explained():
    row = by_level(paired([0] * 34 + [1] * 8), CHANGE).loc["subject"]
    assert (row["ci_low"], row["ci_high"], row["p"]) == (0, 0, pytest.approx(2 / 256))
    assert "no width" in row["note"]
    assert pd.isna(by_level(paired([0] * 4 + [1] * 4), CHANGE).loc["subject", "note"])


def test_an_interval_is_no_surer_than_its_test():
    # Most rise a little, which the sign test sees, and the others fall a lot.
    row = by_level(paired([*range(1, 17), -30, -31, -32, -33]), CHANGE).loc["subject"]
    assert row["p"] > 0.05
    assert row["ci_low"] == 0 < row["estimate"]


def test_separated_groups_have_an_auc_interval_with_a_width():
    design = Design([Analysis(GROUPS, ["x"])], with_auc=True)
    row = run_contrasts(grouped(range(10, 15), range(7)), design).iloc[0]
    assert 0.5 < row["auc_ci_low"] < 0.8 < row["auc"] == row["auc_ci_high"] == pytest.approx(1)


def test_only_the_replica_keeps_welchs_p_for_a_few_zeros():
    first, second = np.zeros(5), np.repeat([0.0, 1], [160, 40])
    design = Design([Analysis(GROUPS, ["x"], compares="mean")])
    subject, replica = run_contrasts(grouped(first, second), design).itertuples()
    assert (replica.test, subject.test) == ("Welch t", "Welch t, checked by permutation")
    assert replica.p < 1e-9
    assert subject.p == pytest.approx(2 * stats.hypergeom.pmf(0, 205, 40, 5), rel=0.03)
    assert subject.ci_low < 0 < subject.ci_high


def test_correlated_episodes_do_not_inflate_the_subject_level_test():
    """1,000 simulated null tables: 20 people with 2 to 8 episodes that share a personal change."""
    rng = np.random.default_rng(2)
    rejected = []
    for _ in range(1000):
        subjects = np.repeat(np.arange(20), rng.integers(2, 9, 20))
        changes = rng.normal(size=20)[subjects] + 0.5 * rng.normal(size=len(subjects))
        design = Design([Analysis(CHANGE, ["x"])], Primary("x", "change"))
        rejected.append(
            run_contrasts(paired(changes, subjects), design, n_resamples=10)["p"] < 0.05
        )
    by_subject, pooled = np.mean(rejected, axis=0)
    print(f"rejected: {by_subject:.1%} by subject, {pooled:.1%} pooled")
    assert 0.03 <= by_subject <= 0.065
    assert pooled > 0.2
