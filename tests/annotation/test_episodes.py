import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cohort
from cohort.ecg.rhythm.atrial_episodes import atrial_spans_s
from cohort.ecg.rhythm.spans import (
    episode_table,
    inside,
    merged_spans,
    rhythm_spans,
    spans_of,
    standing_episodes,
    without_spans,
)
from cohort.ecg.scoring.episodes import count_episodes
from cohort.simulate.ecg import simulate_ecg
from cohort.simulate.rhythm import fibrillation, simulate_beats, with_tachycardia

RNG = np.random.default_rng(0)
spans = st.lists(st.tuples(st.integers(0, 30), st.integers(1, 6))).map(
    lambda s: np.cumsum(np.reshape(s, (-1, 2)), axis=1).astype(float)
)


def episodes(beats, leads=("II", "V1")):
    return cohort.annotate(simulate_ecg(beats, 180, leads=leads).signal_mv, 250).episodes


@given(spans, spans)
def test_span_arithmetic_agrees_with_flags(ours, holes):
    times_s = np.arange(40) + 0.5
    assert (inside(times_s, merged_spans(ours)) == inside(times_s, ours)).all()
    assert (np.diff(merged_spans(ours).ravel()) > 0).all()
    assert (
        inside(times_s, without_spans(ours, holes))
        == inside(times_s, ours) & ~inside(times_s, holes)
    ).all()


def test_episodes_match_within_a_second_and_ignored_ones_are_not_false():
    found, reference = np.array([[0, 1], [10, 11], [20, 21.0]]), np.array([[1.9, 3], [12.1, 13]])
    assert count_episodes(found, reference, np.array([[19, 22.0]])) == (1, 1, 1, 1)


def test_af_is_found_with_its_edges():
    found = episodes(simulate_beats(180, af_spans_s=[(50, 120)]))
    assert list(found["kind"]) == ["af"]
    assert spans_of(found, "af")[0] == pytest.approx([50, 120], abs=3)


@pytest.mark.parametrize("ectopy", ["atrial_premature_share", "ventricular_premature_share"])
def test_frequent_ectopic_beats_are_not_af(ectopy):
    assert episodes(simulate_beats(180, variability=0.06, **{ectopy: 0.4})).empty


@pytest.mark.parametrize("n_beats", [4, 12, 100])
def test_a_run_of_atrial_beats_is_svt_and_each_of_them_is_s(n_beats):
    beats = simulate_beats(180)
    first = beats["time_s"].searchsorted(60)
    rr_s = np.diff(beats["time_s"], prepend=0)
    rr_s[first : first + n_beats] = 0.4
    beats["time_s"] = np.cumsum(rr_s)
    beats.loc[first : first + n_beats - 1, "label"] = "S"
    end_s = beats["time_s"].iloc[-1] + 0.6
    found = cohort.annotate(simulate_ecg(beats, end_s, leads=["II", "V1"]).signal_mv, 250)
    assert list(found.episodes["kind"]) == ["svt"]
    assert set(found.beats["label"][first : first + n_beats]) == {"S"}
    assert sum(found.beats["label"] != beats["label"]) <= 1


@pytest.mark.parametrize(("jump", "n_episodes"), [(True, 1), (False, 0)])
def test_a_long_tachycardia_is_svt_if_it_began_with_a_jump(jump, n_episodes):
    rr_s = np.r_[np.full(100, 0.8) if jump else np.linspace(0.8, 0.42, 100), np.full(900, 0.42)]
    beats_s, labels = np.cumsum(rr_s), np.full(len(rr_s), "N")
    labels[100:106] = "S"
    sinus = np.tile([0.7, 0, 0.1, 0.2], (len(rr_s), 1))
    svt_s = atrial_spans_s(beats_s, labels, sinus, np.empty((0, 2)))["svt"]
    assert np.sum(np.diff(svt_s) > 370) == n_episodes


@pytest.mark.parametrize(
    ("length_s", "rate_bpm", "n_episodes"), [(1, 150, 1), (40, 170, 1), (0.6, 150, 0), (6, 80, 0)]
)
def test_vt_takes_three_fast_beats(length_s, rate_bpm, n_episodes):
    found = episodes(with_tachycardia(simulate_beats(180), 60, 60 + length_s, rate_bpm, RNG))
    assert list(found["kind"]) == ["vt"] * n_episodes
    assert spans_of(found, "vt").ravel() == pytest.approx([60, 60 + length_s] * n_episodes, abs=1.5)


@pytest.mark.parametrize("gain", [0.01, 1, -100])
def test_vf_is_found_on_one_lead_at_any_gain(gain):
    lead = simulate_ecg(simulate_beats(100), 160, leads=["II"]).signal_mv
    lead[25_000:] += 0.2 * fibrillation(15_000, 1, 250, 5, np.random.default_rng(7))
    found = cohort.annotate(gain * lead, 250)
    assert list(found.episodes["kind"]) == ["vf"]
    assert spans_of(found.episodes, "vf")[0] == pytest.approx([100, 160], abs=2)
    assert set(found.beats.query("time_s > 102")["label"]) <= {"Q"}


def test_labels_overrule_detection_only_where_and_in_what_they_speak():
    rhythms = rhythm_spans(pd.DataFrame({"onset_s": [100.0], "rhythm": ["N"]}), 300)
    detected = episode_table(
        {"af": np.array([[10, 60], [150, 190.0]]), "vt": np.array([[200, 240.0]])}, 300
    )
    assert standing_episodes(rhythms, detected, 300).to_numpy().tolist() == [
        ["af", 10, 60],
        ["vt", 200, 240],
    ]


@pytest.mark.parametrize(
    ("last", "standing"),
    [
        ("N", [["svt", 10, 11], ["afl", 20, 60], ["af", 100, 200]]),
        ("AFL", [["svt", 10, 11], ["af", 100, 200], ["afl", 250, 300]]),
        ("AT", [["afl", 20, 60], ["af", 100, 200], ["svt", 250, 300]]),
    ],
)
def test_labels_say_nothing_of_svt_or_flutter_unless_they_name_it(last, standing):
    changes = pd.DataFrame({"onset_s": [0.0, 100, 200, 250], "rhythm": ["N", "AFIB", "N", last]})
    found_s = {"svt": np.array([[10, 11.0], [120, 130]]), "afl": np.array([[20, 60.0], [150, 201]])}
    found = standing_episodes(rhythm_spans(changes, 300), episode_table(found_s, 300), 300)
    assert found.to_numpy().tolist() == standing
