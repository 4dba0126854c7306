"""Batches for the delineator: labelled beats, with their waves stretched, scaled and spoiled."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.databases import LEFT_OUT_DATABASES, records
from cohort.ecg.waves import delineator_network
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, P_PEAK, QRS_OFFSET, QRS_ONSET, T_OFFSET
from training import labelled_beats
from training.labelled_beats import AFTER, BEFORE, Beat
from training.noises import Noises
from training.rebuilt_hearts import RebuiltHearts

SOURCES = ("ludb", "qtdb", "simulated", "rebuilt", "mitdb", "svdb", "cpsc2021")
_SHARES_BY_LEADS = {
    2: [0.24, 0.27, 0.07, 0.12, 0.18, 0.1, 0.02],
    4: [0.72, 0, 0.13, 0.15, 0, 0, 0],
    12: [0.92, 0, 0, 0.08, 0, 0, 0],
}
# A graft is left out of fitting together with the beat that it is put on.
_GRAFT_SOURCES = {
    "mitdb": ("qtdb", "mitdb", "mitdb"),
    "svdb": ("ludb", "svdb"),
    "cpsc2021": ("ludb",),
}
_TIMES = np.arange(-BEFORE, AFTER, dtype=np.float32)
_WINDOW = np.arange(-delineator_network.BEFORE, delineator_network.AFTER)
_KNOTS = [P_ONSET, P_OFFSET, QRS_ONSET, QRS_OFFSET, T_OFFSET]
_USUAL_KNOTS = np.array([-48.0, -23, -11, 12, 88])
# SD of the log of each stretch: before P, P, PR segment, QRS, ST and T, after T.
_STRETCHES = np.array([0.15, 0.17, 0.3, 0.12, 0.13, 0.2])


class Examples(NamedTuple):
    rows: np.ndarray
    """Shape (n_examples, n_copies, n_leads, time). Copies differ only in the length of the P wave."""
    marks: np.ndarray
    traits: np.ndarray
    sources: np.ndarray
    left_out_of: np.ndarray


class DelineatorExamples:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, hearts = rng, RebuiltHearts(rng)
        makers = {
            "ludb": (labelled_beats.delineated, 36),
            "qtdb": (labelled_beats.delineated, 90),
            "mitdb": (labelled_beats.classified, 400),
            "svdb": (labelled_beats.classified, 200),
            "cpsc2021": (labelled_beats.classified, 60),
        }
        self._beats = {
            name: [beat for record in records(name) for beat in make(record, rng, count)]
            for name, (make, count) in makers.items()
        }
        self._beats["simulated"] = [
            b for _ in range(1500) for b in labelled_beats.simulated(rng, 3)
        ]
        self._beats["rebuilt"] = [
            b for _ in range(2500) for b in labelled_beats.rebuilt(hearts, rng, 4)
        ]

    def make(self, count: int, n_leads: int, *, paired: bool) -> Examples:
        rng = self._rng
        shares = next(own for most, own in _SHARES_BY_LEADS.items() if n_leads <= most)
        sources, examples = rng.choice(len(SOURCES), count, p=shares), []
        for source in sources:
            stretches = np.exp(rng.normal(0, 0.08) * np.array([1, -1])) if paired else [1.0]
            state, copies = rng.bit_generator.state, []
            for stretch in stretches:
                rng.bit_generator.state = state
                copies.append(self._varied(SOURCES[source], n_leads, stretch))
            examples.append(copies)
        arrays = (
            np.array([[getattr(copy, part) for copy in copies] for copies in examples], np.float32)
            for part in ("rows", "marks", "traits")
        )
        return Examples(*arrays, sources, np.array([copies[0].left_out_of for copies in examples]))

    def _drawn(self, source: str) -> Beat:
        return self._beats[source][self._rng.integers(len(self._beats[source]))]

    def _varied(self, source: str, n_leads: int, p_stretch: float) -> Beat:
        rng, whole_beat = self._rng, self._drawn(source)
        leads = rng.permutation(len(whole_beat.rows))[:n_leads]
        beat = Beat(
            whole_beat.rows[leads],
            whole_beat.marks[leads],
            whole_beat.traits[leads],
            whole_beat.left_out_of,
        )
        if source in _GRAFT_SOURCES and rng.random() < (
            0.7 if beat.traits[0, delineator_network.VENTRICULAR] == 1 else 0.4
        ):
            beat = self._grafted(beat, source)
        elif rng.random() < 0.25:
            other = whole_beat.rows[rng.integers(len(whole_beat.rows), size=n_leads)]
            beat.rows += (
                rng.uniform(-0.4, 0.4) * other * (beat.rows.std(1) / (other.std(1) + 1e-9))[:, None]
            )
        rows, marks = beat.rows, beat.marks
        known = np.isfinite(marks[:, _KNOTS])
        knots = np.where(
            known.any(0), np.nansum(marks[:, _KNOTS], 0) / np.maximum(known.sum(0), 1), _USUAL_KNOTS
        )
        knots = np.maximum.accumulate(knots - np.arange(5)) + np.arange(5)
        for first, last, marked in (
            (knots[0], knots[1], known[:, 0].any()),
            (knots[3], knots[4], known[:, 4].any()),
        ):
            if marked and rng.random() < 0.5:
                rows = self._rescaled(rows, first, last)
        if known[:, 0].any() and rng.random() < 0.07:
            rows, marks[:, P_PEAK] = self._notched(rows, knots[0], knots[1]), np.nan
            p_stretch *= rng.uniform(1.1, 1.5)

        old = np.concatenate([[-BEFORE], knots, [AFTER]])
        lengths = np.diff(old) * np.exp(
            rng.normal(0, _STRETCHES * rng.choice([0.4, 1])) + rng.normal(0, 0.05)
        )
        lengths[1] *= p_stretch
        new = np.concatenate([[0], np.cumsum(lengths)])
        new += rng.normal(0, rng.choice([2, 7])) - np.interp(0, old, new)
        # Smoothed, so that no kink in the stretch gives a wave's limit away.
        source = gaussian_filter1d(np.interp(_TIMES, new, old), 4, mode="nearest")
        at = np.clip(source[_WINDOW + BEFORE] + BEFORE, 0, len(_TIMES) - 1.001)
        whole, fraction = at.astype(int), at % 1
        rows = rows[:, whole] * (1 - fraction) + rows[:, whole + 1] * fraction
        marks = np.interp(marks, source, _TIMES)
        marks[(marks < _WINDOW[1]) | (marks > _WINDOW[-3])] = np.nan
        return replace(beat, rows=rows, marks=marks)

    def _grafted(self, beat: Beat, source: str) -> Beat:
        """Put another beat's P wave, or lack of one, before the QRS.

        Otherwise the network learns that a wide QRS means no P wave, without looking.
        """
        rng, rows = self._rng, beat.rows
        donors = (self._drawn(rng.choice(_GRAFT_SOURCES[source])) for _ in range(99))
        donor = next(
            own for own in donors if own.left_out_of & beat.left_out_of - set(LEFT_OUT_DATABASES)
        )
        leads = rng.integers(len(donor.rows), size=len(rows))
        gains = np.ptp(rows, axis=1) / (np.ptp(donor.rows[leads], axis=1) + 1e-9)
        graft = np.roll(donor.rows[leads], -rng.integers(3, 14), axis=1)
        graft *= (gains * rng.uniform(0.4, 1.1))[:, None]
        seam = BEFORE - 21
        graft += (rows[:, seam] - graft[:, seam])[:, None]
        own = np.clip((np.arange(rows.shape[1]) - seam + 4) / 8, 0, 1)
        traits = beat.traits.copy()
        traits[:, delineator_network.P_PRESENT] = donor.traits[leads, delineator_network.P_PRESENT]
        traits[:, delineator_network.FLUTTER] = np.nan
        return Beat(
            own * rows + (1 - own) * graft, beat.marks, traits, beat.left_out_of | donor.left_out_of
        )

    def _rescaled(self, rows: np.ndarray, first: float, last: float) -> np.ndarray:
        """Scale or invert one wave."""
        span, wave = _wave(rows, first, last)
        gains = np.exp(self._rng.normal(0, 0.4, (len(rows), 1))) * self._rng.choice([1, 1, 1, -1])
        rows[:, span] += (gains - 1) * wave
        return rows

    def _notched(self, rows: np.ndarray, first: float, last: float) -> np.ndarray:
        """Split a P wave into two humps, as interatrial block does, keeping its limits."""
        rng, (span, wave) = self._rng, _wave(rows, first, last)
        places = np.arange(wave.shape[1])
        rows[:, span] -= wave
        for anchor in (3, places[-1] - 3):
            hump = [
                np.interp(anchor + (places - anchor) / share, places, own)
                for share in [rng.uniform(0.48, 0.7)]
                for own in wave
            ]
            signs = np.where(rng.random((len(rows), 1)) < 0.25 * (anchor > 3), -1, 1)
            rows[:, span] += signs * rng.uniform(0.45, 1, (len(rows), 1)) * hump
        return rows


def _wave(rows: np.ndarray, first: float, last: float) -> tuple[slice, np.ndarray]:
    """Return where a wave lies, and what it adds to the line that joins its surroundings."""
    span = slice(max(int(first) + BEFORE - 3, 0), int(last) + BEFORE + 4)
    wave = rows[:, span] - rows[:, span][:, :1]
    return span, wave - wave[:, -1:] * np.linspace(0, 1, wave.shape[1])


def spoiled(rows: np.ndarray, noises: Noises, rng: np.random.Generator) -> np.ndarray:
    """Add noise to `Examples.rows`, the same to every copy."""
    n_examples, _, n_leads, length = rows.shape
    shape, by_example = (n_examples, 1, n_leads, 1), rng.random((n_examples, 1, 1, 1))
    noise = np.array([noises.draw(length) for _ in range(n_examples * n_leads)])
    slight = np.exp(rng.uniform(np.log(0.001), np.log(0.03), shape))
    heavy = np.exp(
        rng.uniform(np.log(0.025), np.log(0.16), by_example.shape) + rng.normal(0, 0.2, shape)
    )
    levels = np.where(by_example < 0.4, 0, np.where(by_example < 0.85, slight, heavy))
    levels[(rng.random(shape) < 0.03) & (n_leads > 1)] = 0.25
    slopes = rng.normal(0, 0.1, shape) * (rng.random(shape) < 0.4)
    added = levels * noise.reshape(*shape[:3], length) + slopes * np.linspace(-1, 1, length)
    heights = np.ptp(rows[:, :1], axis=3, keepdims=True)
    return ((rows + heights * added) * rng.choice([-1, 1], shape)).astype(np.float32)
