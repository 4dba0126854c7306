import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cohort
from cohort.ecg.rhythm.spans import rhythm_spans
from cohort.ecg.scoring.episodes import tally_kind
from cohort.ecg.scoring.marks import match, tally, tally_label
from cohort.ecg.scoring.truth import kinds_named, truth_from_labels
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


def beats_of(labels, rr_s=1.0):
    times_s = np.cumsum(np.broadcast_to(rr_s, len(labels)))
    return pd.DataFrame({"time_s": times_s, "label": pd.array([*labels], dtype="str")})


def truth_of(changes, beats="", rr_s=1.0, duration_s=600, **spans_s):
    table = pd.DataFrame({"onset_s": np.array([*changes], float), "rhythm": [*changes.values()]})
    rhythms = rhythm_spans(table, duration_s)
    return truth_from_labels(beats_of(beats, rr_s), rhythms, (0, duration_s), **spans_s)


def score(truth, kind, *found_s):
    return tally_kind(np.array(found_s, float).reshape(-1, 2), truth, kind).summary()


def test_fusion_and_unclassified_beats_count_neither_way():
    found = beats_of("VVVVNVV").drop(5)
    found.loc[7] = [7.5, "V"]
    counted = tally_label(found, beats_of("VFQNVVV"), "V")
    assert (counted.n_reference, len(counted.errors_ms)) == (4, 2)
    assert (counted.n_false, counted.n_invented) == (1, 1)


def test_af_is_scored_by_second_without_flutter():
    truth = truth_of({0: "N", 100: "AFIB", 200: "AFL", 300: "N"})
    found = score(truth, "af", (110, 320))
    assert [found[f"{n}_s"] for n in ("true", "missed", "false", "clear")] == [90, 10, 20, 380]
    assert score(truth, "afl", (250, 300))["time_se_pct"] == 50


def test_onsets_and_pieces_of_long_episodes():
    changes = {0: "AFIB", 50: "N", 100: "AFIB", 150: "VT", 152: "AFIB", 200: "N"}
    changes |= {250: "AFIB", 260: "N", 300: "AFIB", 400: "N", 500: "AFIB"}
    found = score(truth_of(changes), "af", (9, 50), (104, 200), (298, 340), (350, 400))
    assert (found["n_long"], found["n_long_found"], found["n_onsets"]) == (4, 3, 2)
    assert (found["median_onset_error_s"], found["pieces_per_long"]) == (3, 4 / 3)


@pytest.mark.parametrize(("letter", "kind"), [("V", "vt"), ("S", "svt")])
def test_runs_take_three_fast_beats_and_slow_ones_are_left_out(letter, kind):
    labels = "NNXXXNNNNXXXNNNNXXNN".replace("X", letter)
    rr_s = np.ones(20)
    rr_s[[3, 4, 17]] = 0.4
    truth = truth_of({}, labels, rr_s)
    assert truth.episodes_s[kind] == pytest.approx(np.array([[3, 3.8]]))
    found = score(truth, kind, (3, 4), (9, 11), (16, 16.5))
    assert (found["n_found"], found["n_confirmed"], found["n_false"]) == (1, 1, 1)


def test_vf_reaches_beyond_the_beats_and_unreadable_time_is_left_out():
    spans_s = {"bracketed_s": np.array([[20, np.inf]]), "unreadable_s": np.array([[90, np.inf]])}
    truth = truth_of({15: "VT", 20: "VF"}, "N" * 15, duration_s=100, **spans_s)
    found = score(truth, "vf", (10, 60))
    assert [found[f"{n}_s"] for n in ("true", "missed", "false", "clear")] == [40, 30, 5, 10]


def test_labels_state_only_the_kinds_that_they_could_show():
    for_af, beats_alone = truth_of({0: "N", 50: "AFIB"}), truth_of({}, "NSNV")
    assert for_af.stated == {"af", "afl", "vf"}
    assert beats_alone.stated == {"svt", "vt", "vf"}
    assert kinds_named([for_af, beats_alone, None]) == {"af"}
    assert "af" not in truth_of({0: "P", 500: "AFIB"}).episodes_s
