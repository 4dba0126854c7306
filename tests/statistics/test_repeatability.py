import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cohort.stats.repeatability import repeatability, smallest_effect


def test_a_known_error_gives_its_icc_and_detectable_change():
    rng = np.random.default_rng(0)
    first, second = rng.normal(100, 6, 4000) + rng.normal(0, 2, (2, 4000))
    found = repeatability(pd.DataFrame({"subject": range(4000), "first": first, "second": second}))
    assert found.icc[0] == pytest.approx(36 / 40, abs=0.01)
    assert found.detectable_change == pytest.approx(1.96 * 2 * np.sqrt(2), rel=0.03)


def test_a_subject_with_many_pairs_weighs_no_more():
    pairs = pd.DataFrame({"subject": list("abcd"), "first": [1, 5, 9, 2], "second": [2, 5, 6, 4]})
    repeated = repeatability(pd.concat([pairs, *[pairs[2:3]] * 9]))
    assert repeated._replace(n_pairs=4) == repeatability(pairs)


def test_the_smallest_effect_is_found_four_times_in_five():
    changes = np.random.default_rng(0).normal(0, 3, (1500, 20))
    effect = smallest_effect(3 * stats.zscore(changes[0], ddof=1), 0.05)
    found = stats.wilcoxon(changes + effect, axis=1).pvalue < 0.05
    assert found.mean() == pytest.approx(0.8, abs=0.04)


def test_too_few_subjects_can_show_no_effect():
    assert np.isnan(smallest_effect(np.arange(5.0), 0.05))
