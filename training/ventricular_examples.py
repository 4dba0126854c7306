"""Stretches of VT, VF, other rhythms and artefacts, for the ventricular network."""

from typing import NamedTuple

import numpy as np

from benchmarks.databases import N_FOLDS
from cohort.ecg.rhythm.spans import inside, merged_spans, runs, without_spans
from cohort.ecg.rhythm.ventricular_network import OTHER, STEPS_PER_S, VF, VT, network_input
from cohort.simulate.rhythm import fibrillation
from training.labelled_records import FS_HZ, Source, excerpt, other_leads, sources, with_beats
from training.noises import Noises
from training.rebuilt_hearts import RebuiltHearts, atrial_waves
from training.recorders import as_recorded
from training.rhythm_scripts import steady_svt

DURATION_S = 12
_LENGTH = DURATION_S * FS_HZ
_STEPS_S = (np.arange(DURATION_S * STEPS_PER_S) + 0.5) / STEPS_PER_S
_ORGANISED = 0.78
"""The correlation of one cycle with the next."""
_SOMEWHERE = 3
"""In place of a class: VT or VF at a time that the label does not give."""
_SHARES = {
    **{("vfdb", VF): 0.14, ("vfdb", VT): 0.14, ("vfdb", OTHER): 0.11},
    **{("cudb", VF): 0.14, ("cudb", OTHER): 0.08},
    **{("mitdb", VT): 0.04, ("mitdb", OTHER): 0.05, ("svdb", VT): 0.01, ("svdb", OTHER): 0.04},
    **{("alarms", _SOMEWHERE): 0.04, ("alarms", OTHER): 0.08},
    **{
        ("rebuilt", VT): 0.03,
        ("rebuilt", OTHER): 0.06,
        ("simulated", VF): 0.015,
        ("noise", OTHER): 0.025,
    },
}


class Examples(NamedTuple):
    frames: np.ndarray
    """Shape (n_examples, n_leads, FRAME, n_frames)."""
    allowed: np.ndarray
    """The classes that the labels allow, shape (n_examples, 3, n_steps)."""
    is_true_alarm: np.ndarray
    left_out_of: np.ndarray


def _allowed(source: Source, times_s: np.ndarray) -> np.ndarray:
    """Where spans of VT and VF overlap, either will do."""
    in_vt, in_vf = inside(times_s, source.vt_s), inside(times_s, source.vf_s)
    return np.array([~in_vt & ~in_vf, in_vt, in_vf]) | inside(times_s, source.unknown_s)


def _with_disorganised_vt_as_either(source: Source) -> Source:
    """Half of what vfdb labels VT cannot be told from its VF.

    A network that is made to tell them apart learns to know the patients instead.
    """
    waves = network_input(source.rows, FS_HZ).swapaxes(1, 2).reshape(len(source.rows), -1)
    per_s, is_disorganised = waves.shape[1] // int(np.ceil(source.duration_s)), []
    for second in range(int(source.duration_s)):
        own = waves[:, max(second - 1, 0) * per_s : (second + 2) * per_s]
        lags = range(per_s // 6, per_s * 2 // 3)
        is_vt = inside(np.array([second + 0.5]), source.vt_s)[0]
        is_disorganised.append(
            is_vt
            and max(np.corrcoef(own[:, n:].ravel(), own[:, :-n].ravel())[0, 1] for n in lags)
            < _ORGANISED
        )
    either_s = without_spans(source.vt_s, runs(~np.array(is_disorganised)).astype(float))
    return source._replace(vf_s=merged_spans(np.concatenate([source.vf_s, either_s])))


class VentricularExamples:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._noises, hearts = rng, Noises(FS_HZ, rng), RebuiltHearts(rng)
        found = {
            name: [*sources(name).values()] for name in ("vfdb", "cudb", "mitdb", "svdb", "alarms")
        }
        found["vfdb"] = [*map(_with_disorganised_vt_as_either, found["vfdb"])]
        found["rebuilt"] = [self._rebuilt(hearts) for _ in range(3000)]
        waves = (
            fibrillation(_LENGTH + 250, 3, FS_HZ, rng.uniform(3.5, 8), rng).T for _ in range(200)
        )
        found["simulated"] = [Source(rows, set(), vf_s=np.array([[0, 99.0]])) for rows in waves]
        found["noise"] = [Source(np.zeros((1, 2 * _LENGTH)), set())]
        self._choices = {}
        for name, wanted in _SHARES:
            places = [(source, _places_s(source, name, wanted)) for source in found[name]]
            # A subject with an hour of a rhythm must not drown one with a minute.
            odds = np.array([len(own) for _, own in places]) ** 0.35
            self._choices[name, wanted] = places, np.cumsum(odds) / odds.sum()

    def _rebuilt(self, hearts: RebuiltHearts) -> Source:
        rng, duration_s = self._rng, DURATION_S + 2
        fold = rng.integers(N_FOLDS)
        script = hearts.scripts.draw(fold, duration_s, spliced_share=0.8)
        if rng.random() < 0.15:
            script = steady_svt(rng.uniform(170, 420), duration_s, rng)
        ecg = hearts.ecg(fold, script, duration_s, 3)
        return with_beats(ecg.rows, ecg.left_out_of, script.beats_s, script.labels)

    def make(self, count: int, n_leads: int) -> Examples:
        chosen = self._rng.choice(len(_SHARES), count, p=[*_SHARES.values()])
        made = [self._example(*[*_SHARES][at], n_leads) for at in chosen]
        return Examples(*map(np.array, zip(*made, strict=True)))

    def _example(
        self, name: str, wanted: int, n_leads: int
    ) -> tuple[np.ndarray, np.ndarray, bool, set[str]]:
        rng, (places, limits) = self._rng, self._choices[name, wanted]
        source, times_s = places[np.searchsorted(limits, rng.random())]
        start_s = rng.choice(times_s) - rng.uniform(0.1, 0.9) * DURATION_S
        speed = np.exp(rng.normal(-0.12, 0.16) if wanted == VT else rng.normal(0, 0.13))
        if wanted == _SOMEWHERE:
            start_s, speed = source.duration_s - DURATION_S - rng.uniform(0, 1), rng.uniform(1, 1.1)
        source = excerpt(source, start_s, DURATION_S, speed)
        allowed = _allowed(source, _STEPS_S)
        if speed < 0.9:  # slowed VT may no longer be fast
            allowed[OTHER] |= allowed[VT] & ~allowed[VF]
        if name == "cudb":  # where most VT has no label
            allowed[VT] |= allowed[OTHER] & (len(source.beats_s) > 1.9 * DURATION_S)
        rows = other_leads(source.rows, n_leads, rng)
        if wanted == VF and rng.random() < 0.3:  # VF looks much the same backwards
            rows, allowed = rows[:, ::-1].copy(), allowed[:, ::-1]
        if wanted == OTHER and allowed[OTHER].all() and rng.random() < 0.08:
            self._add_pause(rows)
        self._spoil(rows, name, is_ventricular=wanted != OTHER or not allowed[OTHER].all())
        frames = network_input(*as_recorded(rows, FS_HZ, rng))
        return frames.astype(np.float16), allowed, wanted == _SOMEWHERE, source.left_out_of

    def _add_pause(self, rows: np.ndarray) -> None:
        """The input is scaled by its local size, so the noise in a pause looks as large as VF."""
        rng = self._rng
        distances = np.abs(np.arange(_LENGTH) - rng.integers(_LENGTH)) - rng.uniform(300, 1500)
        for row in rows:
            size = row.std() * np.exp(rng.uniform(-4, -1.5))
            row -= np.median(row)
            row *= np.clip(distances / 100, 0, 1)
            row += size * self._noises.draw(_LENGTH)

    def _spoil(self, rows: np.ndarray, name: str, *, is_ventricular: bool) -> None:
        rng, spared = self._rng, self._rng.integers(len(rows))
        for lead, row in enumerate(rows):
            size = np.std(row - np.convolve(row, np.ones(125) / 125, "same")) + 1e-6 * (
                rng.random() < 0.9
            )
            level = np.exp(rng.uniform(np.log(0.02), np.log(0.4 if is_ventricular else 1.5)))
            row += (
                size
                * (1 if name == "noise" else level * (rng.random() < 0.45))
                * self._noises.draw(_LENGTH)
            )
            if name in ("alarms", "noise"):
                continue
            during = np.convolve(
                np.abs(np.arange(_LENGTH) - rng.integers(_LENGTH)) < rng.uniform(150, 2000),
                np.ones(50) / 50,
                "same",
            )
            if lead != spared and rng.random() < 0.25:
                row *= 1 - during * (rng.random() < 0.3)
                row += size * np.exp(rng.uniform(0, 2.5)) * during * self._artefact(is_ventricular)
            elif not is_ventricular and rng.random() < 0.08:
                row += size * rng.uniform(0.4, 1.6) * during * self._artefact(is_ventricular)

    def _artefact(self, is_ventricular: bool) -> np.ndarray:
        """Rubbing an electrode, or shivering, makes waves as regular as those of VT."""
        rng = self._rng
        if is_ventricular or rng.random() < 0.5:
            return self._noises.draw(_LENGTH)
        return atrial_waves(
            1, _LENGTH, rng, rng.uniform(0.15, 0.5) if rng.random() < 0.5 else None
        )[0]


def _places_s(source: Source, name: str, wanted: int) -> np.ndarray:
    times_s = np.arange(0.5, source.duration_s, 0.5)
    if name == "alarms":
        times_s = times_s[times_s > source.duration_s - 16]
    allowed = _allowed(source, times_s)
    is_sure = allowed.sum(axis=0) == 1
    return times_s[~is_sure if wanted == _SOMEWHERE else is_sure & allowed[wanted]]
