import numpy as np
import pandas as pd
import pytest

from cohort.stats.cluster_bootstrap import cluster_interval
from cohort.stats.rank_tests import rank_sum

OPTIONS = {"n_resamples": 4000, "seed": 0}


def groups():
    values = np.random.default_rng(0).normal(size=(2, 20)) + np.array([[1], [0]])
    return [
        pd.Series(own, pd.Index([f"{name}{i}" for i in range(20)], name="subject"))
        for name, own in zip("ab", values, strict=True)
    ]


def test_with_one_record_each_it_is_the_ordinary_bootstrap():
    plain = rank_sum(*(group.to_numpy() for group in groups()), **OPTIONS)
    assert cluster_interval(*groups(), **OPTIONS) == pytest.approx(
        (plain.ci_low, plain.ci_high), abs=0.08
    )


def test_copies_of_a_record_do_not_narrow_the_interval():
    copied = [group.repeat(5) for group in groups()]
    assert cluster_interval(*copied, **OPTIONS) == pytest.approx(
        cluster_interval(*groups(), **OPTIONS)
    )
