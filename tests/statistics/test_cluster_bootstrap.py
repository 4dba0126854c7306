import numpy as np
import pandas as pd
import pytest

from cohort.stats.cluster_bootstrap import cluster_intervals
from cohort.stats.rank_tests import rank_sum, superiority

OPTIONS = {"n_resamples": 4000, "seed": 0}


def groups():
    values = np.random.default_rng(0).normal(size=(2, 20)) + np.array([[1], [0]])
    return [
        pd.Series(own, pd.Index([f"{name}{i}" for i in range(20)], name="subject"))
        for name, own in zip("ab", values, strict=True)
    ]


def test_with_one_record_each_it_is_the_ordinary_bootstrap():
    found, arrays = cluster_intervals(*groups(), **OPTIONS), [g.to_numpy() for g in groups()]
    plain, auc = rank_sum(*arrays, **OPTIONS), superiority(np.empty((0, 2)), *arrays, **OPTIONS)
    assert [found["ci_low"], found["ci_high"]] == pytest.approx(
        [plain.ci_low, plain.ci_high], abs=0.08
    )
    assert [found["auc_ci_low"], found["auc_ci_high"]] == pytest.approx(auc[1:], abs=0.02)


def test_copies_of_a_record_do_not_narrow_the_interval():
    copied = [group.repeat(5) for group in groups()]
    assert cluster_intervals(*copied, **OPTIONS) == pytest.approx(
        cluster_intervals(*groups(), **OPTIONS)
    )
