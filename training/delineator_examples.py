"""Batches for the delineator: labelled beats, with their waves stretched, scaled and spoiled."""

import numpy as np
from scipy.ndimage import convolve1d, gaussian_filter1d

from cohort.ecg.waves import delineator_network
from cohort.ecg.waves.beat_groups import FS_HZ
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET, T_OFFSET
from training import labelled_beats
from training.fitting import training_records
from training.labelled_beats import AFTER, BEFORE, Beat
from training.noises import Noises

SOURCES = ("ludb", "qtdb", "simulated", "mitdb", "cpsc2021")
_SHARES_BY_LEADS = {2: [0.32, 0.28, 0.1, 0.27, 0.03], 4: [0.85, 0, 0.15, 0, 0], 12: [1, 0, 0, 0, 0]}
_TIMES = np.arange(-BEFORE, AFTER, dtype=np.float32)
_WINDOW = np.arange(-delineator_network.BEFORE, delineator_network.AFTER)
_KNOTS = [P_ONSET, P_OFFSET, QRS_ONSET, QRS_OFFSET, T_OFFSET]
_USUAL_KNOTS = np.array([-48.0, -23, -11, 12, 88])
# SD of the log of each stretch: before P, P, PR segment, QRS, ST and T, after T.
_STRETCHES = np.array([0.15, 0.17, 0.3, 0.12, 0.13, 0.2])


class DelineatorExamples:
    def __init__(self, fold: int | None, rng: np.random.Generator) -> None:
        self._rng, self._noises = rng, Noises(FS_HZ, rng, low_pass_hz=42)
        makers = {
            "ludb": (labelled_beats.delineated, 24),
            "qtdb": (labelled_beats.delineated, 60),
            "mitdb": (labelled_beats.classified, 400),
            "cpsc2021": (labelled_beats.classified, 60),
        }
        self._beats = {
            name: [
                beat for record in training_records(name, fold) for beat in make(record, rng, count)
            ]
            for name, (make, count) in makers.items()
        }
        self._beats["simulated"] = [
            beat for _ in range(2000) for beat in labelled_beats.simulated(rng, 2)
        ]

    def batch(
        self, size: int, n_leads: int, p_stretches: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return inputs (size, time, channel), marks, traits and the source of `size` leads."""
        rng = self._rng
        shares = next(s for most, s in _SHARES_BY_LEADS.items() if n_leads <= most)
        sources = rng.choice(len(SOURCES), size // n_leads, p=shares)
        pools = [self._beats[SOURCES[source]] for source in sources]
        stretches = np.ones(len(pools)) if p_stretches is None else p_stretches
        varied = [
            self._varied(pool[rng.integers(len(pool))], n_leads, s)
            for pool, s in zip(pools, stretches, strict=True)
        ]
        rows, marks, traits = (
            np.array([getattr(b, part) for b in varied]) for part in ("rows", "marks", "traits")
        )
        inputs = delineator_network.network_input(self._spoiled(rows.astype(np.float32)))
        inputs = inputs.reshape(*inputs.shape[:2], -1).transpose(2, 1, 0)
        return inputs, marks.reshape(-1, 8), traits.reshape(-1, 3), np.repeat(sources, n_leads)

    def paired_batch(self, size: int, n_leads: int) -> list[np.ndarray]:
        """A batch whose second half is its first again, but for the length of each P wave."""
        stretches = np.exp(self._rng.normal(0, 0.08, size // 2 // n_leads))
        state, halves = self._rng.bit_generator.state, []
        for own in (stretches, 1 / stretches):
            self._rng.bit_generator.state = state
            halves.append(self.batch(size // 2, n_leads, own))
        return [np.concatenate(parts) for parts in zip(*halves, strict=True)]

    def _varied(self, beat: Beat, n_leads: int, p_stretch: float) -> Beat:
        rng = self._rng
        leads = rng.permutation(len(beat.rows))[:n_leads]
        rows, marks = beat.rows[leads], beat.marks[leads]
        traits = beat.traits[leads]
        if np.isnan(marks).all() and rng.random() < 0.5:
            rows, traits = self._grafted(rows, traits)
        elif rng.random() < 0.25:
            other = beat.rows[rng.integers(len(beat.rows), size=n_leads)]
            rows = (
                rows
                + rng.uniform(-0.4, 0.4) * other * (rows.std(1) / (other.std(1) + 1e-9))[:, None]
            )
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
        return Beat(rows, marks, traits)

    def _grafted(self, rows: np.ndarray, traits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Put another beat's P wave, or lack of one, before the QRS.

        Otherwise the network learns that a wide QRS means no P wave, without looking.
        """
        rng = self._rng
        pool = self._beats[rng.choice(["ludb", "qtdb", "mitdb", "mitdb"])]
        donor = pool[rng.integers(len(pool))]
        leads = rng.integers(len(donor.rows), size=len(rows))
        gains = np.ptp(rows, axis=1) / (np.ptp(donor.rows[leads], axis=1) + 1e-9)
        graft = np.roll(donor.rows[leads], -rng.integers(3, 14), axis=1)
        graft *= (gains * rng.uniform(0.4, 1.1))[:, None]
        seam = BEFORE - 21
        graft += (rows[:, seam] - graft[:, seam])[:, None]
        own = np.clip((np.arange(rows.shape[1]) - seam + 4) / 8, 0, 1)
        return own * rows + (1 - own) * graft, np.column_stack(
            [donor.traits[leads, 0], traits[:, 1:]]
        )

    def _rescaled(self, rows: np.ndarray, first: float, last: float) -> np.ndarray:
        """Scale or invert one wave about the line that joins its surroundings."""
        start, stop = max(int(first) + BEFORE - 3, 0), min(int(last) + BEFORE + 3, len(_TIMES) - 1)
        wave = rows[:, start : stop + 1]
        chord = wave[:, :1] + (wave[:, -1:] - wave[:, :1]) * np.linspace(0, 1, wave.shape[1])
        gains = np.exp(self._rng.normal(0, 0.4, (len(rows), 1))) * self._rng.choice([1, 1, 1, -1])
        rows = rows.copy()
        rows[:, start : stop + 1] = chord + gains * (wave - chord)
        return rows

    def _spoiled(self, rows: np.ndarray) -> np.ndarray:
        rng, shape = self._rng, (*rows.shape[:2], 1)
        blurred = rng.random(len(rows)) < 0.2
        rows[blurred] = convolve1d(rows[blurred], [0.25, 0.5, 0.25], mode="nearest")
        heights = np.ptp(rows, axis=2, keepdims=True)
        noise = np.array([self._noises.draw(rows.shape[2]) for _ in range(heights.size)]).reshape(
            rows.shape
        )
        levels = np.exp(rng.uniform(np.log(0.001), np.log(0.04), shape)) * (
            rng.random((len(rows), 1, 1)) < 0.6
        )
        if rows.shape[1] > 1:
            levels[rng.random(shape) < 0.03] = 0.25
        slopes = rng.normal(0, 0.1, shape) * (rng.random(shape) < 0.4)
        rows = rows + heights * (levels * noise + slopes * np.linspace(-1, 1, rows.shape[2]))
        return (rows * rng.choice([-1, 1], shape)).astype(np.float32)
