"""The leads on which a whole episode is measured, so that its windows can be compared."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cohort.arrays import Flags, Floats
from cohort.dsp.alignment import cut
from cohort.ecg.lead_names import standard_name
from cohort.ecg.leads import spatial_leads
from cohort.errors import InputError, Unmeasurable
from cohort.studies.interface import Stretch
from cohort.studies.measuring import flat_blocks

MAX_LOST_SHARE = 0.2
_FLAT_S, _QRS_REACH_S = 2, 0.1
# A lead that is off need not be flat. It is known by complexes that repeat only in another lead.
_NO_COMPLEXES, _CLEAR_COMPLEXES = 0.3, 0.7


class ChosenLeads(NamedTuple):
    indices: list[int]
    missed: list[str]
    """The dead leads that would otherwise have been used."""
    lead_set: str
    to_xyz: Floats | None


def lost_samples(signal_mv: Floats, fs_hz: float) -> Flags:
    """Flag, in each lead, the samples that are invalid or lie in flat seconds."""
    lost, length = ~np.isfinite(signal_mv), round(_FLAT_S * fs_hz)
    flat = np.repeat(flat_blocks(signal_mv, length), length, axis=0)
    lost[: len(flat)] |= flat
    return lost


def choose_leads(stretch: Stretch) -> ChosenLeads:
    leads, dead = stretch.recording.leads, _leads_to_leave_out(stretch)
    live = [index for index, lead in enumerate(leads) if lead not in dead]
    among_live, lead_set, to_xyz = spatial_leads([leads[index] for index in live])
    chosen = [live[index] for index in among_live]
    names = [standard_name(leads[index]) for index in chosen]
    if to_xyz is None and all(names):  # an episode's records may store them in another order
        chosen = [index for _, index in sorted(zip(names, chosen, strict=True))]
    missed = [leads[index] for index in spatial_leads(leads)[0] if leads[index] in dead]
    return ChosenLeads(chosen, missed, lead_set, to_xyz)


def _leads_to_leave_out(stretch: Stretch) -> list[str]:
    """Return those that are dead in any of the episode's windows, or excluded there in review."""
    leads, own = stretch.recording.leads, _dead_leads(stretch)
    if len(own) == len(leads):
        raise Unmeasurable("Dead lead", "every lead is flat or missing for much of the time")
    dead = set() if stretch.episode else set(own)
    for other in stretch.episode:
        with suppress(InputError):  # that window is excluded in its turn
            theirs = own if other.window == stretch.window else _dead_leads(other)
            if len(theirs) < len(other.recording.leads):
                dead |= {*theirs, *other.annotations.excluded_leads}
    if dead >= set(leads):  # no lead serves every window, so only the whole ones are kept
        dead = set()
    if unexpected := [lead for lead in own if lead not in dead]:
        raise Unmeasurable(
            "Dead lead", f"{unexpected[0]} holds no ECG, and the episode's other windows need it"
        )
    return [lead for lead in leads if lead in dead]


def _dead_leads(stretch: Stretch) -> list[str]:
    if not stretch.annotations.has_signal:
        return []
    recording, window, fs_hz = stretch.recording, stretch.window, stretch.recording.fs_hz
    start = min(max(round(window.start_s * fs_hz), 0), recording.n_samples)
    signal_mv = recording.read_samples(start, min(round(window.end_s * fs_hz), recording.n_samples))
    is_dead = lost_samples(signal_mv, fs_hz).mean(axis=0) > MAX_LOST_SHARE
    if len(stretch.beats):
        marks = np.round(stretch.beats["time_s"].to_numpy() * fs_hz).astype(int) - start
        likeness = _likeness_of_complexes(np.nan_to_num(signal_mv), marks, fs_hz)
        is_dead |= (likeness < _NO_COMPLEXES) & (likeness.max() > _CLEAR_COMPLEXES)
    return [lead for lead, dead in zip(recording.leads, is_dead, strict=True) if dead]


def _likeness_of_complexes(signal_mv: Floats, marks: np.ndarray, fs_hz: float) -> Floats:
    """For each lead, the correlation with the typical complex that most of its beats reach."""
    reach = round(_QRS_REACH_S * fs_hz)
    shapes = cut(signal_mv, marks, -reach, reach)
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12
    typical = shapes.mean(axis=0)
    typical /= np.linalg.norm(typical, axis=0) + 1e-12
    return np.asarray(np.median(np.sum(shapes * typical, axis=1), axis=0))
