"""A record that has beats and no signal: what its labels alone tell."""

from typing import Any

import numpy as np
import pandas as pd

from cohort.ecg.intervals import unmarked_spans_s
from cohort.ecg.rhythm import spans
from cohort.io.recording import Recording, beats_within
from cohort.pipeline.folder.stores import AnnotatedBatch
from cohort.pipeline.records.supplied_labels import SuppliedLabels

_LONGEST_PAUSE_S = 10.0
"""Without a signal, a longer interval cannot be told from beats that were not marked."""
_BEAT_REACH_S = 0.1


def annotate_from_labels(
    record: str, recording: Recording, supplied: SuppliedLabels, batch: AnnotatedBatch
) -> dict[str, Any]:
    """Write the record's tables, and return its facts."""
    assert supplied.beats is not None
    beats, rhythms = supplied.beats, supplied.rhythms
    beats_s, labels = beats["time_s"].to_numpy(), beats["label"].to_numpy(str)
    last_s = float(beats_s[-1]) + _BEAT_REACH_S
    duration_s = recording.duration_s or last_s
    reach_s = np.array([-_BEAT_REACH_S, _BEAT_REACH_S])
    by_kind = {
        kind: spans.fast_and_slow_runs_s(beats_s, labels == label)[0] + reach_s
        for kind, label in (("svt", "S"), ("vt", "V"))
    }
    lost_s = unmarked_spans_s(beats_s, duration_s, _LONGEST_PAUSE_S)
    if own := beats_within(recording):
        lost_s = spans.merged_spans(np.concatenate([lost_s, own.lost_s]))
    by_kind["unreadable"] = lost_s
    episodes = spans.episode_table(by_kind, duration_s)
    if rhythms is not None:
        rhythms = _ending_with_the_beats(rhythms, last_s, duration_s)
        batch.write_table(record, "rhythms", rhythms, recording.simulated)
        batch.write_table(record, "detected", episodes, recording.simulated)
        episodes = spans.standing_episodes(rhythms, episodes, duration_s)
    batch.write_table(record, "beats", beats, recording.simulated)
    batch.write_table(record, "episodes", episodes, recording.simulated)
    return {
        "fs_hz": None,
        "leads": None,
        "duration_s": duration_s,
        "has_signal": False,
        "has_beat_labels": supplied.has_beat_labels,
        "cautions": cautions_without_signal(recording, supplied),
        "n_beats": len(beats),
        "beats_from": "supplied",
        "rhythms_from": None if rhythms is None else "supplied",
        "is_af_known": rhythms is not None and spans.covers_the_beats(rhythms, beats_s),
    }


def cautions_without_signal(recording: Recording, supplied: SuppliedLabels) -> list[str]:
    """They name no file, so that all the records that share one get a single line."""
    assert supplied.beats is not None
    why = "its signal file is missing" if recording.channels else "it has no signal"
    cautions = [f"{why}, so only its beats are analysed", *recording.notes, *supplied.cautions]
    if supplied.rhythms is None:
        cautions.append("it has no rhythm labels, so whether it holds AF is unknown")
    elif not spans.covers_the_beats(supplied.rhythms, supplied.beats["time_s"].to_numpy()):
        cautions.append("its rhythm labels leave gaps, so how much AF it holds is unknown")
    return cautions


def _ending_with_the_beats(rhythms: pd.DataFrame, last_s: float, duration_s: float) -> pd.DataFrame:
    """The last rhythm label would otherwise last as long as the header says that the record does."""
    changes = rhythms[["onset_s", "rhythm"]]
    if duration_s - last_s > _LONGEST_PAUSE_S:
        end = pd.DataFrame({"onset_s": [last_s], "rhythm": [spans.UNLABELLED]})
        changes = pd.concat([changes[changes["onset_s"] < last_s], end])
    return spans.rhythm_spans(changes, duration_s)
