import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cohort
from cohort.ecg.scoring.marks import match, tally
from cohort.ecg.scoring.tuning import search, split_subjects


def test_four_hits_and_a_stray_mark():
    score = cohort.score_marks([0.99, 2, 3.01, 4.02, 5.2], [1, 2, 3, 4, 5])
    names = ("se_pct", "ppv_pct", "mean_ms", "sd_ms", "rmse_ms")
    assert [score[name] for name in names] == pytest.approx([80, 80, 5, 12.910, 12.247], abs=1e-3)


times = st.lists(st.floats(0, 2) | st.just(np.nan), max_size=12)


@given(times, times)
def test_matching_is_nearest_first_and_one_to_one(found, reference):
    distances = np.nan_to_num(np.abs(np.subtract.outer(found, reference)), nan=9)
    ours, theirs = match(found, reference)
    assert len(set(ours)) == len(set(theirs)) == len(ours)
    assert (distances[ours, theirs] <= 0.15 + 1e-8).all()
    for row, column in np.argwhere(distances <= 0.15):
        rivals = distances[ours, theirs][(ours == row) | (theirs == column)]
        assert rivals.min() <= distances[row, column]


def test_marks_outside_the_marked_span_are_not_false():
    assert tally([0.2, 1, 1.5, 2, 3], [1, 2], marked_span_s=(1, 2)).n_false == 1
    assert np.isnan(tally([1], [1], marked_span_s=None).summary()["ppv_pct"])


def test_the_search_finds_the_best_of_its_values_and_the_halves_share_nobody():
    best, _ = search(
        lambda v: (v["a"] - 2) ** 2 + 0.1 * abs(v["b"] - v["a"]),
        {"a": 0, "b": 0},
        {"a": [1, 2, 5], "b": [1, 2]},
    )
    assert best == {"a": 2, "b": 2}
    tuning, report = split_subjects([*"abcdeab"])
    assert sorted(tuning + report) == [*"abcde"]
