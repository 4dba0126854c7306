import numpy as np
import pandas as pd
import pingouin
import pytest
import statsmodels.api as sm
from scipy import stats

from cohort.stats import moment_tests
from cohort.stats.agreement import intraclass_correlation


def test_welch():
    found = moment_tests.welch(np.array([1.0, 2, 3, 4]), np.array([2.0, 4, 6, 8]))
    assert (found.statistic, found.p) == pytest.approx((-1.7321, 0.1516), abs=1e-4)
    assert found.ci_high - found.estimate == pytest.approx(
        stats.t.ppf(0.975, 4.412) * 2.5 / 1.7321, rel=1e-3
    )


def test_the_replica_variance_test_takes_the_controls_sd_as_known():
    found = moment_tests.chi_square_variance(np.array([2.0, 4, 6, 8]), np.array([1.0, 2, 3, 4]))
    assert (found.statistic, found.p) == pytest.approx((12, 2 * stats.chi2.sf(12, 3)))


def test_the_interval_of_two_shares_is_newcombes():
    found = moment_tests.fisher(np.repeat([1.0, 0], [56, 14]), np.repeat([1.0, 0], [48, 32]))
    expected = sm.stats.confint_proportions_2indep(56, 70, 48, 80, method="newcomb")
    assert (found.ci_low, found.ci_high) == pytest.approx(expected)


def test_adjustment_removes_a_confounder():
    rng = np.random.default_rng(0)
    is_case = np.repeat([1.0, 0.0], 40)
    age = rng.normal(50 + 15 * is_case, 8)
    values = 80 + 0.6 * age + rng.normal(0, 3, 80)
    found = moment_tests.adjusted_difference(values, is_case, age[:, None])
    model = sm.OLS(values, sm.add_constant(np.c_[is_case, age])).fit(cov_type="HC3", use_t=True)
    assert (found.estimate, found.p) == pytest.approx((model.params[1], model.pvalues[1]))
    assert moment_tests.welch(values[:40], values[40:]).p < 1e-6 < 0.05 < found.p
    assert moment_tests.adjusted_difference(values, is_case, is_case[:, None]) is None


def test_normal_data_get_scipys_tests():
    first, second = np.random.default_rng(0).normal([[0], [1]], [[1], [1.5]], (2, 30))
    found = moment_tests.welch(first, second), moment_tests.brown_forsythe(first, second)
    assert [own.test for own in found] == ["Welch t", "Brown-Forsythe"]
    expected = stats.ttest_ind(first, second, equal_var=False), stats.levene(first, second)
    assert [own.p for own in found] == [own.pvalue for own in expected]


def test_deviations_that_are_all_the_same_are_no_evidence():
    found = moment_tests.brown_forsythe(np.array([0.0, 0, 1, 1]), np.array([2.0, 2, 3, 3]))
    assert found.p == 1
    assert found.ci_low < 0 < found.ci_high


def test_one_event_in_three_has_an_interval_that_holds_zero():
    found = moment_tests.fisher(np.array([1.0, 0, 0]), np.zeros(40))
    assert (found.p, found.ci_low) == (pytest.approx(3 / 43), 0)


@pytest.mark.parametrize("extra", ["alone in a category", "a repeat", "a constant", "a huge unit"])
def test_an_odd_covariate_changes_nothing(extra):
    rng = np.random.default_rng(0)
    is_case, (age, values) = np.tile([1.0, 0.0], 30), rng.normal(size=(2, 60))
    covariates = {
        "alone in a category": np.c_[age, np.arange(60) == 0],
        "a repeat": np.c_[age, 2 * age],
        "a constant": np.c_[age, np.full(60, 0.1)],
        "a huge unit": 1e17 * age[:, None],
    }[extra]
    kept = slice(1 if extra == "alone in a category" else 0, None)
    design = sm.add_constant(np.c_[is_case, age])
    model = sm.OLS(values[kept], design[kept]).fit(cov_type="HC3", use_t=True)
    found = moment_tests.adjusted_difference(values, is_case, covariates)
    assert found[1:5] == pytest.approx((model.params[1], *model.conf_int()[1], model.pvalues[1]))


def test_without_covariates_it_is_the_difference_of_means():
    values, is_case = np.random.default_rng(0).normal(size=40), np.repeat([1.0, 0.0], 20)
    found = moment_tests.adjusted_difference(values, is_case, np.empty((40, 0)))
    assert found.estimate == pytest.approx(values[:20].mean() - values[20:].mean())
    assert moment_tests.adjusted_difference(np.full(40, 0.1), is_case, np.empty((40, 0))) is None


def test_icc_is_pingouins():
    rng = np.random.default_rng(0)
    x = rng.normal(100, 10, 25)
    y = x + rng.normal(4, 5, 25)
    long = pd.DataFrame(
        {"who": [*range(25)] * 2, "rater": np.repeat([0, 1], 25), "value": [*x, *y]}
    )
    expected = (
        pingouin.intraclass_corr(long, "who", "rater", "value").set_index("Type").loc["ICC(A,1)"]
    )
    icc, *interval = intraclass_correlation(x, y)
    assert icc == pytest.approx(expected["ICC"])
    assert interval == pytest.approx(expected["CI95"], abs=0.005)
