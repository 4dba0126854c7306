from dataclasses import replace

import pandas as pd

from cohort.config.rows import RecordSource, Window
from cohort.ecg.rhythm.spans import episodes_of, rhythm_spans
from cohort.pipeline.folder.stores import no_annotations
from cohort.pipeline.records.supplied_labels import supplied_labels
from cohort.studies.pre_af.settings import WindowSettings
from cohort.studies.pre_af.windows import select


def candidates(changes_min, duration_min, **settings):
    changes = pd.DataFrame(
        {"onset_s": [60.0 * m for m in changes_min], "rhythm": list(changes_min.values())}
    )
    rhythms = rhythm_spans(changes, 60.0 * duration_min)
    record = replace(
        no_annotations("r"),
        duration_s=60.0 * duration_min,
        rhythms=rhythms,
        episodes=episodes_of(rhythms),
    )
    return list(select(record, WindowSettings(**settings)))


def minutes(found):
    return [(c.window, c.start_s / 60, c.end_s / 60) for c in found if isinstance(c, Window)]


def test_only_an_onset_after_a_free_hour_qualifies():
    found = candidates(
        {0: "N", 30: "AFIB", 35: "N", 100: "AFIB", 110: "N", 150: "AFIB", 155: "N"}, 180
    )
    assert minutes(found) == [("60min", 40, 45), ("30min", 70, 75), ("5min", 95, 100)]
    causes = [c.cause for c in found if not isinstance(c, Window)]
    assert causes == ["Too early in the record"] * 3 + ["Too soon after AF or flutter"] * 3


def test_flutter_spoils_the_hour_but_starts_no_episode():
    found = candidates({0: "N", 70: "AFL", 71: "N", 100: "AFIB"}, 120)
    assert (len(found), minutes(found)) == (3, [])


def test_svt_does_not_spoil_the_hour():
    assert len(minutes(candidates({0: "N", 50: "SVTA", 52: "N", 100: "AFIB"}, 120))) == 3


def test_a_longer_lead_time_needs_a_longer_free_stretch():
    changes = {0: "N", 100: "AFIB", 101: "AFIB", 110: "N", 240: "AFIB"}
    assert minutes(candidates(changes, 250, lead_times_min=[5, 120])) == [
        ("120min", 120, 125),
        ("5min", 235, 240),
    ]


def test_a_record_without_af_gets_the_anchors_that_fit():
    assert [end for label, _, end in minutes(candidates({0: "N"}, 300)) if label == "5min"] == [
        120,
        240,
    ]
    assert [c.cause for c in candidates({0: "N"}, 100)] == ["No onset or anchor"]


def test_afdb_has_27_qualifying_onsets(data):
    episodes = set()
    for header in (data / "afdb").glob("*.hea"):
        source = RecordSource(header.stem, str(header), ["atr"])
        labels = supplied_labels(source.annotations, source.record, source.open())
        record = replace(no_annotations("r"), rhythms=labels.rhythms, episodes=labels.episodes)
        windows = [w for w in select(record, WindowSettings()) if isinstance(w, Window)]
        episodes |= {window.episode for window in windows if window.origin == "onset"}
    assert len(episodes) == 27


def test_own_controls_lie_far_from_any_af():
    found = candidates({0: "N", 270: "AFIB", 280: "N"}, 400, own_controls=True)
    assert [c.end_s / 60 for c in found if c.window == "5min" and c.origin != "onset"] == [120, 360]
