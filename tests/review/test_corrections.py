import json

import numpy as np
import pandas as pd
import pytest

from cohort.corrections.applying import (
    Beats,
    corrected_beats,
    corrected_episodes,
    corrected_rhythms,
)
from cohort.corrections.edits import EDITS, average_limits_ms
from cohort.corrections.files import read_corrections
from cohort.ecg.rhythm.spans import episode_table, rhythm_spans
from cohort.errors import InputError

MARKS_S = np.array([-0.2, -0.15, -0.1, -0.04, 0.05, 0.15, 0.25, 0.35])
SIGNED = {"by": "tester", "at": "2026-01-01"}


def edits(*given):
    return EDITS.validate_python([edit | SIGNED for edit in given])


def beats_at(*times_s):
    times_s = np.array(times_s, float)
    return Beats(times_s, np.full(len(times_s), "N"), times_s[:, None, None] + MARKS_S)


def mark(name, time_s, beat_s=2.0):
    return {"action": "mark", "lead": "II", "beat_s": beat_s, "mark": name, "time_s": time_s}


def limits(onset_ms, offset_ms, start_s=300, end_s=600, **more):
    span = {"action": "average_limits", "start_s": start_s, "end_s": end_s}
    return span | {"p_onset_ms": onset_ms, "p_offset_ms": offset_ms} | more


@pytest.mark.parametrize("times_s", [(1, 2, 3), (0.5, 1.02, 2.04, 3), (1, 3)])
def test_a_mark_outlives_a_detector_that_moves_adds_or_loses_beats(times_s):
    found = corrected_beats(beats_at(*times_s), ["II"], edits(mark("p_offset", 1.93)))
    assert found.marks_s[found.nearest(2), 0, 2] == 1.93
    assert np.sum(found.marks_s == 1.93) == 1


def test_the_experts_limit_outranks_an_automatic_one():
    found = corrected_beats(
        beats_at(2), ["II"], edits(mark("p_offset", 1.83), mark("t_onset", 2.4))
    )
    np.testing.assert_allclose(found.marks_s[0, 0, [0, 1, 2, 5, 7]], [1.8, 1.83, 1.83, 2.4, np.nan])


@pytest.mark.parametrize(
    ("edited_s", "window_s", "applies"),
    [
        ((300, 600), (302, 602), True),
        ((300, 600), (600, 900), False),
        ((300, 600), (330, 630), False),
        ((300, 600), (540, 600), False),
        ((300, 304), (304, 308), False),
    ],
)
def test_average_limits_follow_a_window_that_moves_a_little(edited_s, window_s, applies):
    found = average_limits_ms(edits(limits(-200, -90, *edited_s)), "a", *window_s)
    assert found == ((-200, -90) if applies else None)


def test_the_last_average_limits_of_a_study_stand():
    given = [limits(-200, -90), limits(-210, -90, study="a"), limits(None, None, study="b")]
    found = [average_limits_ms(edits(*given), study, 300, 600) for study in "abc"]
    assert found == [(-210, -90), None, (-200, -90)]


def test_beats_are_added_relabelled_and_deleted():
    changes = [
        {"action": "beat", "time_s": t, "label": label}
        for t, label in ((1.05, None), (2.5, "V"), (3, "S"))
    ]
    found = corrected_beats(beats_at(1, 2, 3), ["II"], edits(*changes))
    assert (found.times_s.tolist(), "".join(found.labels)) == ([2, 2.5, 3], "NVS")
    assert np.isnan(found.marks_s[1]).all()


def test_an_episodes_edges_replace_detected_and_supplied_ones():
    moved = edits({"action": "episode", "kind": "vt", "old_s": [10, 50], "new_s": [20, 60]})
    detected = episode_table({"vt": np.array([[11.0, 48]]), "vf": np.array([[50.0, 90]])}, 100)
    assert corrected_episodes(detected, moved, 100).to_numpy().tolist() == [
        ["vt", 20, 60],
        ["vf", 60, 90],
    ]
    supplied = rhythm_spans(
        pd.DataFrame({"onset_s": [0.0, 10, 50], "rhythm": ["N", "VT", "VF"]}), 100
    )
    expected = [["N", 0, 10], ["UNLABELLED", 10, 20], ["VT", 20, 60], ["VF", 60, 100]]
    assert corrected_rhythms(supplied, moved, 100).to_numpy().tolist() == expected


@pytest.mark.parametrize("atrial", ["af", "afl"])
def test_a_moved_episode_keeps_its_overlaps_and_an_added_one_replaces_them(atrial):
    spans_s = {atrial: [10.0, 50], "vt": [20.0, 22], "unreadable": [30.0, 33], "svt": [55.0, 58]}
    detected = episode_table({kind: np.array([own]) for kind, own in spans_s.items()}, 100)

    def after(kind, **change):
        edit = edits({"action": "episode", "kind": kind, **change})
        return corrected_episodes(detected, edit, 100).to_numpy().tolist()

    within = [["vt", 20, 22], ["unreadable", 30, 33]]
    assert after(atrial, old_s=[10, 50], new_s=[10, 60]) == [[atrial, 10, 60], *within]
    assert after("vt", old_s=[20, 22], new_s=[19, 22])[:2] == [[atrial, 10, 50], ["vt", 19, 22]]
    assert after("svt", new_s=[5, 56]) == [["svt", 5, 58]]


def test_supplied_flutter_can_be_called_svt():
    supplied = rhythm_spans(pd.DataFrame({"onset_s": [0.0, 10], "rhythm": ["N", "AFL"]}), 100)
    changes = edits(
        {"action": "episode", "kind": "afl", "old_s": [10, 100]},
        {"action": "episode", "kind": "svt", "new_s": [10, 60]},
    )
    assert list(corrected_rhythms(supplied, changes, 100)["rhythm"]) == ["N", "SVTA", "UNLABELLED"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "later release"),
        ({"edits": [mark("p_offset", 9) | SIGNED]}, "edit 1, mark: a mark must lie within"),
        ({"edits": [limits(90, 200) | SIGNED]}, "before the beat's mark"),
        ({"edits": [limits(-90, -200) | SIGNED]}, "must end after it begins"),
        ({"edits": [limits(-0.2, -0.09) | SIGNED]}, "must last from 20 to 300 ms"),
        ({"edits": [limits(-200, None) | SIGNED]}, "both limits"),
        ({"edits": [{"action": "exclude_lead", "lead": "II", "reason": " "} | SIGNED]}, "reason"),
        (
            {
                "edits": [
                    {"action": "delineator", "name": "acl", "parameters": {"level": 9}} | SIGNED
                ]
            },
            "between 2 and 5",
        ),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(tmp_path, change, message):
    file = tmp_path / "r.json"
    file.write_text(
        json.dumps({"record": "r", "recording_sha256": {}, "edits": [], **change}), "utf-16"
    )
    with pytest.raises(InputError, match=message):
        read_corrections(file)
