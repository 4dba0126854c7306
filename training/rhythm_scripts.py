"""When beats fall and what they are, for simulated ECGs.

The timing is that of real people in ltafdb, which has labels but no signal. Rhythms that it lacks,
such as flutter, are spliced in.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.databases import fold_of, records, reference_beats, reference_rhythms
from cohort.ecg.beats.labels import AF, FLUTTER, SINUS, SVT
from cohort.ecg.rhythm.spans import inside, spans_of
from training.fitting import kept

_LONGEST_GAP_S = 6


class Script(NamedTuple):
    beats_s: np.ndarray
    labels: np.ndarray
    rhythms: np.ndarray
    """What the atria do at each beat."""
    flutter_cycle_s: float = np.nan
    """The length of a flutter wave, where there are any."""
    blocked_s: np.ndarray = np.empty(0)
    """When a beat would have come, had its P wave been conducted."""


def _labelled_day(record: Path) -> Script:
    beats, spans = reference_beats.__wrapped__(record), reference_rhythms(record)
    beats_s, labels = beats["time_s"].to_numpy(), beats["label"].to_numpy("U1")
    rhythms = np.where(inside(beats_s, spans_of(spans, "AFIB")), AF, SINUS).astype(np.int8)
    return Script(beats_s, np.where(labels == "Q", "N", labels), rhythms)


class Scripts:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        days = kept("ltafdb", lambda: [(fold_of(r), _labelled_day(r)) for r in records("ltafdb")])
        self._places: dict[tuple[int, str], list[tuple[Script, np.ndarray]]] = {}
        for fold, day in days:
            is_s = day.labels == "S"
            flags = {
                "sinus": day.rhythms == SINUS,
                "af": day.rhythms == AF,
                "edge": np.diff(day.rhythms, prepend=day.rhythms[0]) != 0,
                "atrial": is_s,
                "run": is_s & np.roll(is_s, 1) & np.roll(is_s, 2),
                "ventricular": day.labels == "V",
            }
            for name, own in flags.items():
                if own.sum() >= (4 if name == "edge" else 20):
                    places = np.flatnonzero(own)
                    places = places[:: len(places) // 5000 + 1]
                    self._places.setdefault((fold, name), []).append((day, places))

    def draw(self, fold: int, duration_s: float, spliced_share: float = 0.4) -> Script:
        """Beats from a little before 0 to a little after `duration_s`."""
        rng = self._rng
        if rng.random() > spliced_share:
            shares = {"sinus": 0.17, "af": 0.15, "edge": 0.25, "atrial": 0.2, "run": 0.11}
            shares["ventricular"] = 1 - sum(shares.values())
            return self._excerpt(fold, duration_s, rng.choice([*shares], p=[*shares.values()]))
        script = self._excerpt(fold, duration_s, rng.choice(["sinus", "sinus", "atrial"]))
        splices = {_with_svt: 0.3, _with_flutter: 0.25, _with_regular_af: 0.07, _with_vt: 0.13}
        splices |= {_sinus_tachycardia: 0.12, _with_block: 0.07, _with_late_atrial_beats: 0.06}
        script = rng.choice([*splices], p=[*splices.values()])(script, duration_s, rng)
        near = script.beats_s < duration_s + 2
        return Script(*(own[near] for own in script[:3]), *script[3:])

    def _excerpt(self, fold: int, duration_s: float, about: str) -> Script:
        rng, choices = self._rng, self._places[fold, about]
        while True:
            day, places = choices[rng.integers(len(choices))]
            speed = np.exp(rng.normal(0, 0.1))
            start_s = day.beats_s[rng.choice(places)] - speed * duration_s * rng.uniform(0.1, 0.9)
            first, stop = np.searchsorted(
                day.beats_s, start_s + speed * np.array([-2, duration_s + 2])
            )
            beats_s = (day.beats_s[first:stop] - start_s) / speed
            rr_s = np.diff(beats_s, prepend=-3, append=duration_s + 3)
            if len(beats_s) > 4 and 0.19 < rr_s.min() <= rr_s.max() < _LONGEST_GAP_S:
                return Script(
                    beats_s, day.labels[first:stop].copy(), day.rhythms[first:stop].copy()
                )


def _spliced(
    script: Script,
    duration_s: float,
    rr_s: np.ndarray,
    label: str,
    rhythm: int,
    rng: np.random.Generator,
    whole_share: float = 0.45,
) -> Script:
    """Put a run in: for the whole time, or from or up to some beat."""
    beats_s, n_beats = script.beats_s, len(script.beats_s)
    at = 0 if rng.random() < whole_share else rng.integers(0.8 * n_beats) + 1
    start_s = beats_s[at - 1] if at else -2.0
    run_s = start_s + np.cumsum(rr_s)
    if rng.random() < (0.6 if at else 0.25):
        run_s = run_s[: max(np.searchsorted(run_s, rng.uniform(start_s, duration_s)), 3)]
    resumed_s = run_s[-1] + np.median(np.diff(beats_s)) * rng.uniform(0.9, 1.7)
    run = (run_s, np.full(len(run_s), label), np.full(len(run_s), rhythm, np.int8))
    after = (beats_s[at:] - beats_s[at] + resumed_s, script.labels[at:], script.rhythms[at:])
    parts = zip(script[:3], run, after, strict=True)
    return Script(*(np.concatenate([own[:at], middle, last]) for own, middle, last in parts))


def _steady(rr_s: float, duration_s: float, jitter: float, rng: np.random.Generator) -> np.ndarray:
    count = int(1.3 * (duration_s + 4) / rr_s)
    drift = rng.uniform(0, 0.04) * np.sin(np.arange(count) / rng.uniform(5, 60) + rng.uniform(0, 7))
    return rr_s * (1 + drift + jitter * rng.normal(size=count).clip(-2, 2))


def steady_svt(rate_bpm: float, duration_s: float, rng: np.random.Generator) -> Script:
    rr_s = _steady(60 / rate_bpm, duration_s, rng.choice([0.004, 0.01, 0.025]), rng)
    return Script(np.cumsum(rr_s) - 2, np.full(len(rr_s), "S"), np.full(len(rr_s), SVT, np.int8))


def _with_svt(script: Script, duration_s: float, rng: np.random.Generator) -> Script:
    rate_bpm = rng.uniform(125, 200) if rng.random() < 0.6 else rng.uniform(200, 320)
    rr_s = _steady(60 / rate_bpm, duration_s, rng.choice([0.004, 0.01, 0.025]), rng)
    if rng.random() < 0.3:
        rr_s = rr_s[: rng.integers(3, 20)]
        return _spliced(script, duration_s, rr_s, "S", SVT, rng, whole_share=0)
    return _spliced(script, duration_s, rr_s, "S", SVT, rng)


def _with_vt(script: Script, duration_s: float, rng: np.random.Generator) -> Script:
    rr_s = _steady(60 / rng.uniform(95, 200), duration_s, rng.choice([0.01, 0.03, 0.08]), rng)
    if rng.random() < 0.7:
        rr_s = rr_s[: rng.integers(3, 14)]
        return _spliced(script, duration_s, rr_s, "V", SINUS, rng, whole_share=0)
    return _spliced(script, duration_s, rr_s, "V", SINUS, rng, whole_share=0.1)


def _with_flutter(script: Script, duration_s: float, rng: np.random.Generator) -> Script:
    cycle_s, count = rng.uniform(0.17, 0.29), int(3.2 * (duration_s + 4))
    ratios = [
        (2,),
        (2,),
        (3,),
        (4,),
        (4,),
        (2, 4),
        (2, 3, 4),
        (2, 2, 2, 3),
        (3, 4, 4, 5),
        (4, 4, 6),
    ]
    conduction = rng.choice(ratios[rng.integers(len(ratios))], count)
    # After a longer interval the node conducts sooner.
    delays_s = -rng.uniform(0, 0.03) * conduction + rng.normal(0, rng.uniform(0.002, 0.012), count)
    rr_s = cycle_s * conduction + np.diff(delays_s, prepend=delays_s[0])
    spliced = _spliced(script, duration_s, rr_s, "N", FLUTTER, rng, whole_share=0.6)
    return spliced._replace(flutter_cycle_s=cycle_s)


def _with_regular_af(script: Script, duration_s: float, rng: np.random.Generator) -> Script:
    rr_s = _steady(60 / rng.uniform(40, 120), duration_s, rng.uniform(0.01, 0.07), rng)
    return _spliced(script, duration_s, rr_s, "N", AF, rng)


def _sinus_tachycardia(_: Script, duration_s: float, rng: np.random.Generator) -> Script:
    rr_s = _steady(60 / rng.triangular(100, 115, 185), duration_s, rng.uniform(0.003, 0.02), rng)
    beats_s = np.cumsum(rr_s * np.linspace(1, rng.uniform(1, 1 + duration_s / 400), len(rr_s))) - 2
    return Script(beats_s, np.full(len(rr_s), "N"), np.full(len(rr_s), SINUS, np.int8))


def _with_block(script: Script, _: float, rng: np.random.Generator) -> Script:
    numbers, period = np.arange(len(script.beats_s)), rng.integers(2, 7)
    is_blocked = numbers % period == 1
    if rng.random() < 0.4:
        is_blocked = np.abs(numbers - rng.integers(len(numbers)) - 0.25) < rng.uniform(0.5, 2.5)
    is_blocked &= (script.rhythms == SINUS) & (numbers > 0) & (numbers < len(numbers) - 1)
    return Script(*(own[~is_blocked] for own in script[:3]), blocked_s=script.beats_s[is_blocked])


def _with_late_atrial_beats(script: Script, _: float, rng: np.random.Generator) -> Script:
    """Ectopic beats that are hardly early, and so are known mostly by their P wave."""
    rr_s = np.diff(script.beats_s, prepend=script.beats_s[0])
    chosen = (rng.random(len(rr_s)) < rng.uniform(0.05, 0.3)) & (script.labels == "N")
    chosen &= script.rhythms == SINUS
    rr_s[chosen] *= rng.uniform(0.8, 0.96, chosen.sum())
    rr_s[np.roll(chosen, 1)] *= rng.uniform(1, 1.15)
    labels = np.where(chosen, "S", script.labels)
    return Script(script.beats_s[0] + np.cumsum(rr_s), labels, script.rhythms)
