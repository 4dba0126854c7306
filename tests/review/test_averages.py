"""What the page is told of an average P wave."""

import numpy as np
import pytest

from cohort.config.rows import Window
from cohort.corrections.edits import EDITS
from cohort.review.averages import average_traces
from cohort.review.measured import AverageBeat

WINDOW = Window("record", 0, 300, "5min")
PLACED = EDITS.validate_python(
    [
        {"action": "average_limits", "start_s": 0, "end_s": 300, "by": "tester", "at": "2026-01-01"}
        | {"p_onset_ms": -210, "p_offset_ms": -80}
    ]
)


def average_beat(heights_uv=(60, 80), weights=(0.6, 0.8), applied=(), **limits):
    """A half sine from -200 to -100 ms, on a level of 500 µV."""
    times_ms = np.arange(-400, 400, 2)
    wave = np.sin(np.pi * np.clip((times_ms + 200) / 100, 0, 1))
    details = {
        "cycle_uv": 500 + np.outer(wave, heights_uv),
        "cycle_mark": 200,
        "fs_hz": 500,
        "leads": np.array(["I", "II"]),
        "weights_pca": np.array(weights)[:, None],
    }
    limits = limits or {"p_limits_ms": [-200, -100]}
    return AverageBeat(details | {k: np.array(v) for k, v in limits.items()}, list(applied), set())


@pytest.mark.parametrize("first_sign", [1, -1])
@pytest.mark.parametrize("own_sign", [1, -1])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_component_is_inverted_only_if_the_wave_is(first_sign, own_sign, direction):
    first = average_beat(weights=first_sign * np.array([0.6, 0.8]))
    own = average_beat(direction * np.array([60, 80]), own_sign * np.array([0.6, 0.8]))
    peaks_uv = [trace["values_uv"][125] for trace in average_traces(own, first)]
    assert peaks_uv == pytest.approx(direction * np.array([100, 60, 80]))


def test_the_limits_are_those_of_the_run_until_an_edit_is_made_or_taken_back():
    limits = {"p_limits_ms": [-205, -95], "automatic_p_limits_ms": [-200, -100]}
    assert average_beat(**limits).limits_ms([], "study", WINDOW) == (-205, -95)
    assert average_beat(**limits).limits_ms(PLACED, "study", WINDOW) == (-210, -80)
    assert average_beat(applied=PLACED, **limits).limits_ms([], "study", WINDOW) == (-200, -100)


def test_the_limits_of_an_earlier_release_are_the_mean_of_its_beats():
    by_beat = [[-202, -150, -104], [-198, -150, -100], [-300, -150, np.nan]]
    assert average_beat(limits_ms_pca=by_beat).measured_ms == (-200, -102)
    assert average_beat(limits_ms_pca=by_beat[2:]).measured_ms is None
