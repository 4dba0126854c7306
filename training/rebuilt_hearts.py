"""Simulated ECGs, built from real people's waves at the times of a script.

They show the networks what the labelled signals lack: many people's AF with its edges, runs of
atrial beats, flutter, and very fast rates. Every mark is known.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.databases import (
    N_FOLDS,
    fold_of,
    records,
    reference_beats,
    splits_without,
)
from cohort.dsp.compiled import compiled
from cohort.dsp.streaming import without_moving_mean
from cohort.ecg.beats.labels import AF, FLUTTER, SINUS, SVT
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET, T_OFFSET, T_ONSET
from training.fitting import kept
from training.labelled_records import FS_HZ, marked_beats, rows_of
from training.rhythm_scripts import Script, Scripts

_BEFORE, _AFTER = 130, 190
_MARGIN = 4
"""Samples kept beyond a wave's marks, since a wave fades out and does not stop."""
_VENTRICULAR_SPAN = (-28, 115)
# Each takes its ventricular beats from a database that is left out of fitting together with it.
_ECTOPIC_DATABASES = {"ludb": "svdb", "qtdb": "mitdb"}


class Donor(NamedTuple):
    beat: np.ndarray
    """An average beat, shape (n_leads, _BEFORE + _AFTER), with a QRS height of about 1."""
    marks: np.ndarray
    """In samples from the beat's time."""
    rr_s: float
    left_out_of: set[str]


class RebuiltEcg(NamedTuple):
    rows: np.ndarray
    script: Script
    marks_s: np.ndarray
    """NaN for waves that are absent, and for those of ventricular beats."""
    left_out_of: set[str]


def _windows(rows: np.ndarray, beats_s: np.ndarray) -> np.ndarray:
    samples = np.round(beats_s * FS_HZ).astype(int)[:, None] + np.arange(-_BEFORE, _AFTER)
    return rows[:, samples.clip(0, rows.shape[1] - 1)]


def _qrs_heights(beats: np.ndarray) -> np.ndarray:
    return np.ptp(beats[..., _BEFORE - 20 : _BEFORE + 20], axis=-1, keepdims=True) + 1e-9


def _sinus_donors(record: Path) -> list[Donor]:
    beats_s, marks_s = marked_beats(record)
    marks = (marks_s - beats_s[:, None, None]) * FS_HZ
    marks[..., T_ONSET] = marks[..., QRS_OFFSET]  # QTDB seldom marks it
    whole = np.isfinite(marks).all(axis=2)
    if whole.any(axis=1).sum() < 4:
        return []
    beat = _windows(without_moving_mean(rows_of(record), 200), beats_s[whole.any(axis=1)]).mean(1)
    usual, rr_s = np.median(marks[whole], axis=0), float(np.median(np.diff(beats_s)))
    usual[T_ONSET] = np.nan
    if usual[P_ONSET] < _MARGIN - _BEFORE or usual[T_OFFSET] > _AFTER - 3 * _MARGIN:
        return []
    return [Donor(beat / _qrs_heights(beat), usual, min(rr_s, 1.3), splits_without(record))]


def _ectopic_donors(record: Path) -> list[Donor]:
    """Averages of a few like V beats, in units of the record's normal QRS."""
    beats, rows = reference_beats(record), without_moving_mean(rows_of(record), 200)
    beats_s, labels = beats["time_s"].to_numpy(), beats["label"].to_numpy()
    chosen = (labels == "V") & (np.diff(beats_s, append=0) > 0.6)
    if chosen.sum() < 5:
        return []
    heights = np.median(_qrs_heights(_windows(rows, beats_s[labels != "V"][::20])), axis=1)
    windows = _windows(rows, beats_s[chosen]) / heights[..., None]
    complexes = np.diff(windows[..., _BEFORE - 25 : _BEFORE + 40 : 3])
    donors = []
    for seed in range(0, chosen.sum(), chosen.sum() // 4):
        alike = np.argsort(np.sum((complexes - complexes[:, [seed]]) ** 2, axis=(0, 2)))[:3]
        beat = windows[:, alike].mean(axis=1)
        beat /= np.maximum(_qrs_heights(beat) / 3, 1)
        donors.append(Donor(beat, np.full(8, np.nan), 0.7, splits_without(record)))
    return donors


def _all_donors() -> dict[tuple[str, int], list[Donor]]:
    makers = dict.fromkeys(_ECTOPIC_DATABASES, _sinus_donors)
    makers |= dict.fromkeys(_ECTOPIC_DATABASES.values(), _ectopic_donors)
    return {
        (name, fold): [own for r in records(name) if fold_of(r) == fold for own in make(r)]
        for name, make in makers.items()
        for fold in range(N_FOLDS)
    }


def _cut(beat: np.ndarray, first: float, last: float) -> np.ndarray:
    """A wave without the line that joins its ends."""
    wave = beat[:, _BEFORE + round(first) : _BEFORE + round(last) + 1]
    return wave - wave[:, :1] - (wave[:, -1:] - wave[:, :1]) * np.linspace(0, 1, wave.shape[1])


@compiled
def _add(
    rows: np.ndarray, wave: np.ndarray, knots: np.ndarray, places: np.ndarray, gains: np.ndarray
) -> None:
    """Add a copy for each row of `places`, which says where the wave's `knots` come to lie."""
    for copy in range(len(places)):
        piece = 0
        for at in range(
            max(int(places[copy, 0]) + 1, 0), min(int(places[copy, -1]), rows.shape[1])
        ):
            while at > places[copy, piece + 1]:
                piece += 1
            done = (at - places[copy, piece]) / (places[copy, piece + 1] - places[copy, piece])
            source = knots[piece] + done * (knots[piece + 1] - knots[piece])
            whole = min(int(source), wave.shape[1] - 2)
            for lead in range(len(rows)):
                value = wave[lead, whole] + (source - whole) * (
                    wave[lead, whole + 1] - wave[lead, whole]
                )
                rows[lead, at] += gains[copy, lead] * value


def atrial_waves(
    n_leads: int, length: int, rng: np.random.Generator, cycle_s: float | None = None
) -> np.ndarray:
    """Flutter waves of `cycle_s`, or else those of fibrillation. Each lead's RMS is 1."""

    def wander(time_s: float, count: int = 1) -> np.ndarray:
        knots = np.arange(0, length + FS_HZ, time_s * FS_HZ)
        return np.array(
            [np.interp(np.arange(length), knots, rng.normal(size=len(knots))) for _ in range(count)]
        )

    if cycle_s is not None:
        cycle = np.zeros((n_leads, 64))
        for lead in cycle:
            peak = rng.uniform(0.15, 0.85)
            lead[:] = np.interp(np.linspace(0, 1, 64), [0, peak, 1], [0, 1, 0]) ** rng.choice(
                [1, 1, 2, 3]
            )
            lead[:] = np.roll(
                lead - rng.uniform(0, 0.6) * np.roll(lead, rng.integers(8, 24)), rng.integers(64)
            )
        cycle = gaussian_filter1d(cycle, rng.uniform(1.5, 5), mode="wrap")
        waves = cycle[:, (64 * np.arange(length) / FS_HZ / cycle_s).astype(int) % 64]
        waves = (waves - cycle.mean(axis=1, keepdims=True)) * (1 + 0.08 * wander(1.5, n_leads))
    else:
        disorder = rng.uniform(0.07, 0.3)
        rates_hz = rng.uniform(4.3, 8.5) * (
            1 + disorder * (wander(0.2) + 0.5 * wander(0.3, n_leads))
        )
        phase = 2 * np.pi * (np.cumsum(rates_hz, axis=1) / FS_HZ + rng.random((n_leads, 1)))
        waves = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase + wander(0.5, n_leads))
        waves = waves * np.exp(1.6 * disorder * wander(0.4, n_leads)) + disorder * wander(
            0.04, n_leads
        )
    return waves / waves.std(axis=1, keepdims=True)


class RebuiltHearts:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self.scripts, self._donors = rng, Scripts(rng), kept("donors", _all_donors)

    def ecg(self, fold: int, script: Script, duration_s: float, n_leads: int) -> RebuiltEcg:
        """All the people that it is built from are of `fold`."""
        rng = self._rng
        database = "ludb" if rng.random() < 0.65 else "qtdb"
        sinus, ectopic = (
            self._donors[name, fold] for name in (database, _ECTOPIC_DATABASES[database])
        )
        own, other = (
            self._with_leads(sinus[at], n_leads) for at in rng.integers(len(sinus), size=2)
        )
        foci = [self._with_leads(ectopic[at], n_leads) for at in rng.integers(len(ectopic), size=2)]
        rows = np.zeros((n_leads, round(duration_s * FS_HZ)))
        marks = np.full((len(script.beats_s), 8), np.nan)
        self._add_ventricles(rows, marks, script, own, foci)
        self._add_p_waves(rows, marks, script, own, other)
        self._add_atrial_waves(rows, script)
        left_out_of = set().union(*(donor.left_out_of for donor in (own, other, *foci)))
        return RebuiltEcg(rows.astype(np.float32), script, marks / FS_HZ, left_out_of)

    def _with_leads(self, donor: Donor, n_leads: int) -> Donor:
        rng, count = self._rng, len(donor.beat)
        mixing = np.eye(count)[np.resize(rng.permutation(count), n_leads)]
        mixing += rng.normal(0, 0.4 / count**0.5, mixing.shape) * (rng.random((n_leads, 1)) < 0.5)
        return donor._replace(beat=mixing @ donor.beat)

    def _add_ventricles(
        self, rows: np.ndarray, marks: np.ndarray, script: Script, own: Donor, foci: list[Donor]
    ) -> None:
        rng, times, n_beats = self._rng, script.beats_s * FS_HZ, len(script.beats_s)
        rr_s = np.diff(script.beats_s, prepend=2 * script.beats_s[0] - script.beats_s[1])
        # QT follows the last interval a little, and the recent rate more.
        felt_s = np.minimum(0.3 * rr_s + 0.7 * gaussian_filter1d(rr_s, 3), 1.4)
        breath = np.sin(
            script.beats_s[:, None] * rng.uniform(1.2, 2.2) + rng.uniform(0, 7, len(rows))
        )
        gains = (
            1 + rng.uniform(0, 0.12) * breath + rng.uniform(0, 0.04) * rng.normal(size=breath.shape)
        )

        onset, offset, end = own.marks[[QRS_ONSET, QRS_OFFSET, T_OFFSET]] + [-2, 0, 2 * _MARGIN]
        width = np.exp(rng.normal(0, 0.1)) * np.clip(gaussian_filter1d(rr_s, 2) / 0.3, 0.7, 1)
        is_early = (script.labels == "S") | ((script.rhythms == AF) & (rr_s < 0.45))
        aberrant = is_early & (rng.random(n_beats) < rng.choice([0, 0, 0, 0.15, 0.5]))
        if rng.random() < 0.2:
            aberrant = script.rhythms == SVT
        width *= np.where(aberrant, rng.uniform(1.05, 1.35), 1)
        qt = (
            (end - onset)
            * np.exp(rng.normal(0, 0.05))
            * (felt_s / own.rr_s) ** rng.uniform(0.35, 0.5)
        )
        qt = np.minimum(qt, 1.1 * FS_HZ * felt_s)
        places = np.column_stack([onset * width, offset * width, onset * width + qt])
        places[:, 2] = np.maximum(places[:, 2], places[:, 1] + 15)
        places += times[:, None]
        wave = _cut(own.beat, onset, end)
        wave[:, round(offset - onset) :] *= np.linspace(
            1, np.exp(rng.normal(0, 0.3)), wave.shape[1] - round(offset - onset)
        )
        knots = np.array([0, offset - round(onset), wave.shape[1] - 1.0])
        is_v = script.labels == "V"
        gains[aberrant] *= rng.uniform(0.7, 1.25, len(rows))
        _add(rows, wave, knots, places[~is_v], gains[~is_v])
        marks[~is_v, QRS_ONSET], marks[~is_v, QRS_OFFSET] = places[~is_v, 0] + 2, places[~is_v, 1]
        marks[~is_v, T_OFFSET] = (places[:, 2] - 2 * _MARGIN * qt / (end - onset))[~is_v]

        focus = rng.random(n_beats) < rng.choice([0, 0, 0.3])
        first, last = _VENTRICULAR_SPAN
        for donor, chosen in zip(foci, (is_v & ~focus, is_v & focus), strict=True):
            ends = np.maximum(last * np.minimum(felt_s / 0.6, 1) ** 0.7, 45)
            places = times[:, None] + np.column_stack([np.full((n_beats, 2), [first, 25]), ends])
            knots = np.array([0.0, 25 - first, last - first])
            _add(rows, _cut(donor.beat, first, last), knots, places[chosen], gains[chosen])

    def _add_p_waves(
        self, rows: np.ndarray, marks: np.ndarray, script: Script, own: Donor, other: Donor
    ) -> None:
        rng, n_beats = self._rng, len(script.beats_s)
        rr_s = np.diff(script.beats_s, prepend=2 * script.beats_s[0] - script.beats_s[1])
        size = np.exp(rng.normal(-0.15, 0.45)) * (0.1 if rng.random() < 0.04 else 1)

        def add(donor: Donor, ends: np.ndarray, length: float, gains: np.ndarray) -> np.ndarray:
            onset, offset = donor.marks[[P_ONSET, P_OFFSET]]
            wave = _cut(
                donor.beat, onset - _MARGIN, min(offset + _MARGIN, donor.marks[QRS_ONSET] - 1)
            )
            knots = np.array([0, wave.shape[1] - 1.0])
            stretch = length / (offset - onset)
            places = ends[:, None] - length + stretch * (knots - _MARGIN)
            scatter = 1 + rng.uniform(0.03, 0.2) * rng.normal(size=(len(ends), len(rows)))
            _add(rows, wave, knots, places, size * gains * scatter)
            return ends[:, None] - length * np.array([1, np.nan, 0])

        length = (own.marks[P_OFFSET] - own.marks[P_ONSET]) * np.exp(rng.normal(0, 0.08))
        segment = max(own.marks[QRS_ONSET] - own.marks[P_OFFSET], 2) * np.exp(rng.normal(0, 0.3))
        haste = min(np.median(rr_s) / 0.55, 1)
        length, segment = length * haste**0.4, segment * haste
        onsets = np.where(
            np.isnan(marks[:, QRS_ONSET]), script.beats_s * FS_HZ - 12, marks[:, QRS_ONSET]
        )
        ends = onsets - segment + rng.normal(0, rng.uniform(0.2, 1), n_beats)
        is_sinus = (script.rhythms == SINUS) & (script.labels == "N")
        marks[is_sinus, :3] = add(own, ends[is_sinus], length, np.ones(len(rows)))
        add(own, script.blocked_s * FS_HZ - 12 - segment, length, np.ones(len(rows)))
        if rng.random() < 0.25:  # coarse AF often leaves something like a P wave before a beat
            like_p = (script.rhythms == AF) & (rng.random(n_beats) < rng.uniform(0.3, 0.9))
            shifted = ends[like_p] - rng.uniform(0, rng.uniform(8, 25), like_p.sum())
            add(other, shifted, 0.8 * length, rng.uniform(0.2, 0.9, len(rows)))
        # The sinus node goes on through ventricular beats.
        passed = np.flatnonzero(
            (script.rhythms[1:] == SINUS) & (script.labels[1:] == "V") & is_sinus[:-1]
        )
        if is_sinus.sum() > 3:
            add(own, ends[passed] + np.median(rr_s[is_sinus]) * FS_HZ, length, np.ones(len(rows)))

        focus = rng.random(n_beats) < rng.choice([0, 0.4])
        is_atrial = (script.labels == "S") & np.isin(script.rhythms, [SINUS, SVT])
        for chosen in (is_atrial & focus, is_atrial & ~focus):
            if (script.rhythms[chosen] == SVT).any() and rng.random() < 0.6:
                # Re-entry through the node: the P wave hides in the QRS, or follows it.
                hidden = is_atrial & (script.rhythms == SVT)
                add(own, onsets[hidden] + rng.uniform(15, 45), 0.7 * length, -np.ones(len(rows)))
                return
            gains = rng.uniform(0.4, 1.2, len(rows)) * rng.choice([1, 1, -1], len(rows))
            shifted = np.minimum(ends + rng.normal(0, 5), onsets - 1)[chosen]
            donor = own if rng.random() < 0.3 else other
            marks[chosen, :3] = add(donor, shifted, length * rng.uniform(0.7, 1.05), gains)

    def _add_atrial_waves(self, rows: np.ndarray, script: Script) -> None:
        rng, times_s = self._rng, np.arange(rows.shape[1]) / FS_HZ
        sizes = {AF: (0.004, 0.09), FLUTTER: (0.018, 0.1)}
        for rhythm, (least, most) in sizes.items():
            if (is_own := script.rhythms == rhythm).any():
                following = np.minimum(np.searchsorted(script.beats_s, times_s), len(is_own) - 1)
                waves = atrial_waves(
                    *rows.shape, rng, None if rhythm == AF else script.flutter_cycle_s
                )
                rms = np.exp(
                    rng.uniform(np.log(least), np.log(most)) + rng.normal(0, 0.45, (len(rows), 1))
                )
                rows += rms * waves * gaussian_filter1d(is_own[following].astype(float), 8)
