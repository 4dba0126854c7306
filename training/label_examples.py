"""Sequences of beats for the labelling network, as the detector and the delineator give them.

Those two are always the ones that never saw the person, so that they are as unsure as they will be
on a new one.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from benchmarks.databases import HELD_OUT, N_FOLDS, fold_of, records, reference_rhythms
from cohort.ecg.beat_reading import lead_weights
from cohort.ecg.beats.beat_features import beat_features
from cohort.ecg.beats.detector import detect
from cohort.ecg.beats.labels import AF, FITTED_LABELS, FLUTTER, SINUS, SVT
from cohort.ecg.intervals import relative_rr
from cohort.ecg.rhythm.spans import inside, runs, spans_of
from cohort.ecg.scoring.marks import match
from cohort.ecg.waves.default_delineator import read_waves
from cohort.simulate.ecg import Heart, simulate_ecg
from cohort.simulate.rhythm import simulate_beats, with_tachycardia
from training.labelled_records import FS_HZ, Source, excerpt, header_says, other_leads, sources
from training.noises import Noises, qrs_height
from training.rebuilt_hearts import RebuiltHearts
from training.recorders import as_recorded
from training.rhythm_scripts import steady_svt

_RHYTHM_BY_LABEL = {"AFIB": AF, "AFL": FLUTTER, "SVTA": SVT}
_RHYTHM_BY_LABEL |= dict.fromkeys(
    ("N", "NSR", "SBR", "B", "T", "AB", "BI", "BII", "NOD", "P"), SINUS
)
_ALL = np.ones(4, bool)


class Sequence(NamedTuple):
    overall: np.ndarray
    by_lead: np.ndarray
    allowed: np.ndarray
    """The labels and then the rhythms that the reference allows, shape (8, n_beats)."""
    left_out_of: set[str]
    origin: str
    """The database and the record, or what made it."""


class Known(NamedTuple):
    """What the labels allow for each reference beat: shape (n_beats, 4)."""

    labels: np.ndarray
    rhythms: np.ndarray


def _one_of_each(labels: np.ndarray, rhythms: np.ndarray) -> Known:
    """An unclassified or paced beat is not V. A rhythm of -1 is unknown."""
    allowed = labels[:, None] == FITTED_LABELS
    allowed[labels == "Q"] = [True, True, False, True]
    allowed[np.isin(rhythms, [AF, FLUTTER]) & (labels == "S"), 0] = True
    return Known(allowed, (rhythms[:, None] == np.arange(4)) | (rhythms[:, None] < 0))


def _rhythms_at(times_s: np.ndarray, record: Path) -> np.ndarray:
    spans, rhythms = reference_rhythms(record), np.full(len(times_s), -1)
    for label, rhythm in _RHYTHM_BY_LABEL.items():
        rhythms[inside(times_s, spans_of(spans, label))] = rhythm
    return rhythms if len(spans) else np.full(len(times_s), SINUS)


def _known(record: Path, source: Source) -> Known:
    database, labels = record.parent.name, source.labels
    if database == "ludb":
        rhythm = (
            AF
            if header_says(record, "fibrillation")
            else FLUTTER
            if header_says(record, "flutter")
            else SINUS
        )
        known = _one_of_each(np.full(len(labels), "N"), np.full(len(labels), rhythm))
        known.labels[:] |= header_says(record, "extrasystol") or header_says(record, "pacing")
        return known
    if database != "svdb":
        return _one_of_each(labels, _rhythms_at(source.beats_s, record))
    # svdb has AF but no label for it. So a rhythm is known only where it is regular, or where
    # S beats break into regular N beats, or alternate with them.
    is_regular = median_filter(np.abs(np.nan_to_num(relative_rr(source.beats_s) - 1)), 15) < 0.04
    log_rr = np.log(np.diff(source.beats_s, prepend=source.beats_s[0] - 1))
    plain = np.flatnonzero((labels == "N") & np.roll(labels == "N", 1))
    changes = median_filter(np.abs(np.diff(log_rr[plain])), 15)
    is_steady = np.interp(np.arange(len(labels)), plain[1:], changes) < 0.05
    is_sinus = is_steady & maximum_filter1d(labels == "S", 21)
    is_sinus |= is_regular | (uniform_filter1d((labels == "S").astype(float), 21) > 0.25)
    known = _one_of_each(labels, np.where(is_sinus, SINUS, -1))
    for first, stop in runs(labels == "S"):
        if stop - first >= 3:
            known.rhythms[first:stop] = [stop - first < 8, False, False, True]
    return known


def _with_fusion_beats(source: Source, rng: np.random.Generator) -> Source:
    """Blend the record's V beats into some normal ones. Few people have real fusion beats."""
    marks, labels, rows = (
        np.round(source.beats_s * FS_HZ).astype(int),
        source.labels.copy(),
        source.rows.copy(),
    )
    whole = (marks > FS_HZ) & (marks < rows.shape[1] - FS_HZ)
    donors = marks[whole & (labels == "V")]
    hosts = np.flatnonzero(
        whole & (labels == "N") & (np.abs(relative_rr(source.beats_s) - 0.95) < 0.15)
    )
    span, v_share = np.arange(round(-0.1 * FS_HZ), round(0.45 * FS_HZ)), rng.uniform(0.35, 0.75)
    fade = np.clip(np.minimum(span - span[0], span[-1] - span) / (0.03 * FS_HZ), 0, 1)
    for host in rng.choice(hosts, len(hosts) // 12, replace=False) if len(donors) >= 3 else ():
        own, other = (rows[:, at + span] for at in (marks[host], rng.choice(donors)))
        change = (other - other[:, :1]) - (own - own[:, :1])
        rows[:, marks[host] + span] += (v_share + rng.uniform(-0.1, 0.1)) * fade * change
        labels[host] = "F"
    return source._replace(rows=rows, labels=labels)


class LabelExamples:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._noises, self._hearts = rng, Noises(FS_HZ, rng), RebuiltHearts(rng)

    def recorded(self, database: str, n_excerpts: int) -> Iterator[Sequence]:
        """Each record as it is, and excerpts of any length from other leads and recorders."""
        rng, found = self._rng, sources(database)
        for record in records(database):
            source, origin = found[record.name], f"{database}/{record.name}"
            known, fold = _known(record, source), fold_of(record)
            starts_s = np.arange(0, max(source.duration_s - 300, 1), 600)
            for start_s in starts_s:
                part, own = _part(source, known, start_s, min(620, source.duration_s - 0.02), 1.0)
                yield from _sequence(part.rows, FS_HZ, part, own, fold, origin)
            rare_s = source.beats_s[np.isin(source.labels, [*"SV"])]
            for _ in range(n_excerpts):
                duration_s = min(rng.choice([10, 10, 60, 150, 300]), source.duration_s - 0.1)
                start_s = (
                    rng.choice(rare_s if len(rare_s) and rng.random() < 0.6 else source.beats_s)
                    - duration_s * rng.random()
                )
                part, own = _part(source, known, start_s, duration_s, np.exp(rng.normal(0, 0.12)))
                if duration_s > 50 and rng.random() < 0.12:
                    part = _with_fusion_beats(part, rng)
                    own.labels[part.labels == "F"] = FITTED_LABELS == "F"
                yield from self._spoiled(part, own, fold, origin)

    def ventricular(self, n_excerpts: int) -> Iterator[Sequence]:
        """vfdb has no beat labels, but the beats in its VT are V, and its rhythm labels name AF."""
        rng, found = self._rng, sources("vfdb")
        for record in records("vfdb"):
            source, fold = found[record.name], fold_of(record)
            beats_s = detect(source.rows, FS_HZ, HELD_OUT / f"fold{fold}").beats_s
            in_vt, rhythms = inside(beats_s, source.vt_s), _rhythms_at(beats_s, record)
            known = _one_of_each(
                np.full(len(beats_s), "V"), np.where(rhythms == SINUS, -1, rhythms)
            )
            known.labels[~in_vt] = True
            known.rhythms[in_vt, SVT] = False
            source = source._replace(beats_s=beats_s, labels=np.where(in_vt, "V", "Q"))
            telling_s = beats_s[in_vt | (rhythms > SINUS)]
            for time_s in rng.choice(telling_s, n_excerpts) if len(telling_s) else ():
                part, own = _part(
                    source, known, time_s - 150 * rng.random(), 150, np.exp(rng.normal(0, 0.08))
                )
                yield from self._spoiled(part, own, fold, f"vfdb/{record.name}")

    def rebuilt(self) -> Iterator[Sequence]:
        rng = self._rng
        fold, duration_s = rng.integers(N_FOLDS), rng.choice([10, 40, 110, 110])
        script = self._hearts.scripts.draw(fold, duration_s)
        if rng.random() < 0.03:
            script = steady_svt(rng.uniform(180, 325), duration_s, rng)
        ecg = self._hearts.ecg(fold, script, duration_s, 3)
        source = Source(ecg.rows, ecg.left_out_of, script.beats_s, script.labels)
        yield from self._spoiled(
            source, _one_of_each(script.labels, script.rhythms), fold, "rebuilt"
        )

    def simulated(self) -> Iterator[Sequence]:
        rng, duration_s = self._rng, 90
        seed, (s_share, v_share) = int(rng.integers(2**30)), rng.choice([0, 0.05, 0.15, 0.4], 2)
        beats = simulate_beats(
            duration_s,
            rate_bpm=rng.uniform(50, 100),
            variability=rng.uniform(0.01, 0.06),
            atrial_premature_share=s_share,
            ventricular_premature_share=v_share,
            af_spans_s=[np.sort(rng.uniform(-20, 110, 2))] * (rng.random() < 0.4),
            seed=seed,
        )
        if rng.random() < 0.25:
            beats = with_tachycardia(
                beats, 30, 30 + rng.choice([1, 4, 30]), rng.uniform(80, 190), rng
            )
        ecg = simulate_ecg(
            beats, duration_s, heart=Heart().varied(rng), leads=["I", "II", "V1", "V5"], seed=seed
        )
        labels = beats["label"].to_numpy("U1")
        source = Source(ecg.signal_mv.T, set(), beats["time_s"].to_numpy(), labels)
        yield from self._spoiled(
            source, _one_of_each(labels, np.where(beats["in_af"], AF, SINUS)), 0, "simulated"
        )

    def _spoiled(self, source: Source, known: Known, fold: int, origin: str) -> Iterator[Sequence]:
        rng = self._rng
        rows = other_leads(source.rows, rng.choice([1, 2, 2]), rng)
        length, everywhere = rows.shape[1], rng.random() < 0.12
        knots = np.arange(0, length + 999, rng.integers(250, 4000))
        for row in rows:
            least = 0.0 if "/" in origin else np.exp(rng.uniform(np.log(0.003), np.log(0.04)))
            is_noisy = rng.random(len(knots)) < (1 if everywhere else rng.choice([0, 0, 0.15, 0.5]))
            levels = least + is_noisy * np.exp(
                rng.uniform(np.log(0.02), np.log(0.2 if everywhere else 0.6), len(knots))
            )
            noise = np.concatenate([self._noises.draw(15_000) for _ in range(length // 15_000 + 1)])
            row += (
                qrs_height(row, FS_HZ)
                * np.interp(np.arange(length), knots, levels)
                * noise[:length]
            )
        yield from _sequence(*as_recorded(rows, FS_HZ, rng), source, known, fold, origin)


def _part(
    source: Source, known: Known, start_s: float, duration_s: float, speed: float
) -> tuple[Source, Known]:
    part = excerpt(
        source._replace(labels=np.arange(len(source.labels))), start_s, duration_s, speed
    )
    kept = part.labels
    return part._replace(labels=source.labels[kept]), Known(known.labels[kept], known.rhythms[kept])


def _sequence(
    rows: np.ndarray, fs_hz: float, source: Source, known: Known, fold: int, origin: str
) -> Iterator[Sequence]:
    models = HELD_OUT / f"fold{fold}"
    detection = detect(rows, fs_hz, models)
    beats_s = detection.beats_s
    if min(len(beats_s), len(source.beats_s)) < 4:
        return
    readings = read_waves(rows, fs_hz, beats_s, None, lead_weights(detection.readable), models)
    features = beat_features(beats_s, readings, detection.readable_at(beats_s))
    # A false beat should at least not pass for an ectopic one.
    labels = np.tile(FITTED_LABELS == "N", (len(beats_s), 1))
    found, reference = match(beats_s, source.beats_s)
    labels[found] = known.labels[reference]
    rhythms = known.rhythms[
        np.searchsorted(source.beats_s, beats_s - 0.15).clip(0, len(source.beats_s) - 1)
    ]
    allowed = np.column_stack([labels, rhythms])
    if not origin.startswith("vfdb"):
        allowed[inside(beats_s, source.no_beats_known_s)] = True
    allowed[inside(beats_s, source.vf_s)] = True
    yield Sequence(
        *(own.astype(np.float16) for own in features), allowed.T, source.left_out_of, origin
    )
