"""What the page is told of a pre-AF episode: each window's average P wave, and its limits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.corrections.edits import (
    EARLIEST_P_MS,
    LONGEST_P_MS,
    SHORTEST_P_MS,
    AverageLimits,
    Edit,
    Status,
    average_limits_ms,
    of_kind,
)
from cohort.corrections.files import file_of, read_corrections
from cohort.review.measured import FEATURES, AverageBeat, MeasuredStudy
from cohort.review.study import ReviewedStudy
from cohort.studies.interface import window_of

_COMPONENT = "First component"
_SHOWN_MS = (-320, 10)
"""The least that is shown about the beat's mark."""
_USUAL_P_MS = (-200.0, -90.0)
_LEAD_IN_MS, _LEVEL_MS = 50, 10
# The scale takes in some of the PR segment, in case the wave ends later, but not the QRS.
_LEAD_OUT_MS, _BEFORE_QRS_MS = 35, -45


def averages_view(
    study: ReviewedStudy, record: str, wanted: tuple[str, str] | None, edits: Sequence[Edit]
) -> dict[str, Any]:
    """Show the episode that `wanted` names by study and name, or else the record's first."""
    hashes = set(study.open(record).hashes.values())
    studies = study.pre_af_studies(record)
    choices = {
        (own.name, episode): (own, subject)
        for own in studies
        if own.has_run
        for subject, episode in own.episodes_of(record).to_numpy()
    }
    notices = [
        f"{own.name} has not run yet. Start it with 'cohort run'."
        for own in studies
        if not own.has_run
    ]
    if not choices:
        none = "The last run measured no window of this record."
        return {"episodes": [], "windows": [], "notice": " ".join(notices) or none}

    name, episode = wanted if wanted and wanted in choices else next(iter(choices))
    measured, subject = choices[name, episode]
    rows = list(measured.windows_of(subject, episode).itertuples())
    beats = [measured.average_beat(window_of(row)) for row in rows]
    saved = {row.record: _saved_edits(row.record) for row in rows}
    changed = {
        row.record
        for row, beat in zip(rows, beats, strict=True)
        if beat and beat.applied != saved[row.record]
    }
    if causes := measured.stale_causes or [f"corrections changed: {r}" for r in sorted(changed)]:
        notices.append(
            f"These waves are from the last run, which is out of date ({'; '.join(causes)}). "
            "'cohort run' renews them."
        )
    # Limits that were placed on the wave of another recording would be saved as this one's.
    beats = [
        None if beat and row.record == record and not hashes <= beat.hashes else beat
        for row, beat in zip(rows, beats, strict=True)
    ]
    drawn = [beat for beat in beats if beat]
    onsets_ms = [_run_limits_ms(beat)[0] for beat in drawn]
    from_ms = min([_SHOWN_MS[0], *(onset_ms - _LEAD_IN_MS for onset_ms in onsets_ms)])
    windows = []
    for row, beat in zip(rows, beats, strict=True):
        own_edits = edits if row.record == record else saved[row.record]
        windows.append(_window_view(measured, row, beat, own_edits))
        if beat:
            windows[-1]["traces"] = average_traces(beat, drawn[0])
    return {
        "episodes": list(choices),
        "episode": (name, episode),
        "notice": " ".join(notices),
        "shown_ms": (max(from_ms, EARLIEST_P_MS), _SHOWN_MS[1]),
        "allowed_duration_ms": (SHORTEST_P_MS, LONGEST_P_MS),
        "usual_limits_ms": _USUAL_P_MS,
        "windows": windows,
    }


def _saved_edits(record: str) -> list[Edit]:
    edits = read_corrections(file).edits if (file := file_of(record)).exists() else []
    return [edit for edit in edits if not isinstance(edit, Status)]


def _window_view(
    measured: MeasuredStudy, row: Any, beat: AverageBeat | None, edits: Sequence[Edit]
) -> dict[str, Any]:
    place = measured.name, row.start_s, row.end_s
    cells = {
        name: getattr(row, name)
        for name in ("record", "window", "start_s", "end_s", "reason", *FEATURES)
    }
    return {
        **{name: None if pd.isna(value) else value for name, value in cells.items()},
        "limits_ms": beat and beat.limits_ms(edits, measured.name, window_of(row)),
        "automatic_ms": beat and beat.automatic_ms,
        "is_placed": average_limits_ms(edits, *place) is not None,
        "n_edits": sum(edit.applies_to(*place) for edit in of_kind(edits, AverageLimits)),
        "traces": [],
    }


def _run_limits_ms(beat: AverageBeat) -> tuple[float, float]:
    """The picture is framed by the run's limits, so that it stands still while they are moved."""
    return beat.measured_ms or _USUAL_P_MS


def average_traces(beat: AverageBeat, first: AverageBeat) -> list[dict[str, Any]]:
    """Return the first component and then each lead, each with its level before the P wave at 0."""
    leads_uv, times_ms = _levelled_leads_uv(beat), beat.times_ms
    # A component's sign is arbitrary. It follows the first window's weights and not its wave, so
    # that a wave which has turned over in the leads is shown turned over.
    agrees = (beat.weights * first.weights).sum() >= 0
    sign = _upright_sign(first) if agrees else -_upright_sign(first)
    component_uv = sign * leads_uv @ beat.weights.to_numpy()
    onset_ms, offset_ms = _run_limits_ms(beat)
    last_ms = np.clip(_BEFORE_QRS_MS, offset_ms, offset_ms + _LEAD_OUT_MS)
    near_p = (times_ms >= onset_ms - _LEAD_IN_MS) & (times_ms <= last_ms)
    shown = times_ms <= _SHOWN_MS[1]
    return [
        {
            "name": name,
            "start_ms": times_ms[0],
            "step_ms": times_ms[1] - times_ms[0],
            "values_uv": np.round(values_uv[shown], 2).tolist(),
            "p_range_uv": [values_uv[near_p].min(initial=0), values_uv[near_p].max(initial=0)],
        }
        for name, values_uv in zip(
            [_COMPONENT, *beat.weights.index], [component_uv, *leads_uv.T], strict=True
        )
    ]


def _levelled_leads_uv(beat: AverageBeat) -> Floats:
    cycle_uv = np.asarray(beat.details["cycle_uv"], float)
    onset_ms = _run_limits_ms(beat)[0]
    first, last = np.searchsorted(beat.times_ms, [onset_ms - _LEVEL_MS, onset_ms])
    return np.asarray(cycle_uv - cycle_uv[first : last + 1].mean(axis=0))


def _upright_sign(beat: AverageBeat) -> int:
    onset_ms, offset_ms = _run_limits_ms(beat)
    within = (beat.times_ms >= onset_ms) & (beat.times_ms <= offset_ms)
    area = np.sum(_levelled_leads_uv(beat)[within] @ beat.weights.to_numpy())
    return 1 if area >= 0 else -1
