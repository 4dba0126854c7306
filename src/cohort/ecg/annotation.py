"""Beats, waves, quality and episodes of a whole signal, block by block."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohort.arrays import Flags, Floats
from cohort.dsp.streaming import lead_rows
from cohort.ecg.beat_reading import Reading, read_block, read_panels
from cohort.ecg.beats.detector import Detection, detect
from cohort.ecg.beats.detector_network import FRAME, FS_HZ
from cohort.ecg.beats.panels import Panel, find_panels, without_padding
from cohort.ecg.beats.quality import assess
from cohort.ecg.blocks import Block, Signal, blocks_of
from cohort.ecg.hum import HumTally
from cohort.ecg.parameters import Method
from cohort.ecg.rhythm.episode_detection import (
    Findings,
    detect_episodes,
    fast_ventricular_runs_s,
    labels_within_episodes,
)
from cohort.ecg.rhythm.fibrillation_signs import band_shares, sizes_by_second
from cohort.ecg.rhythm.spans import inside
from cohort.ecg.rhythm.ventricular_network import STEPS_PER_S, VF, ventricular_evidence
from cohort.ecg.waves.delineation import waves_table

QUALITY_S = 10
_VENTRICULAR_LEADS, _SUSPECT_LOGIT = 3, -2.5


class Annotation(NamedTuple):
    """The four tables of a record, which `docs/outputs.md` describes."""

    beats: pd.DataFrame
    waves: pd.DataFrame
    episodes: pd.DataFrame
    quality: pd.DataFrame


class Annotator:
    """Feed it every block in order. Waves come back at once, so a week need not fit in memory."""

    def __init__(self, signal: Signal, method: Method, beats: pd.DataFrame | None = None) -> None:
        """`beats`, with `time_s` in order and `label`, replace detection."""
        self._signal, self._method, self._supplied = signal, method, beats
        self._times_s: list[Floats] = [np.empty(0)]
        self._labels = [np.empty(0, "U1")]
        self._quality = [np.empty((len(signal.lead_channels), 0))]
        self._unreadable = [np.empty(0, bool)]
        self._v_probability: list[Floats] = [np.empty(0)]
        self._rhythms: list[Floats] = [np.empty((0, 4), np.float32)]
        self._ventricular: list[Floats] = [np.empty((3, 0, STEPS_PER_S), np.float32)]
        self._band_shares: list[Floats] = [np.empty(0, np.float32)]
        self._sizes: list[Floats] = [np.empty((len(signal.lead_channels), 0), np.float32)]
        self._n_beats, self._last_beat_s = 0, -np.inf

    def add(self, block: Block) -> pd.DataFrame:
        """Return the block's rows of the waves table."""
        method, fs_hz = self._method, block.fs_hz
        signal_mv = without_padding(block.signal_mv, fs_hz)
        rows = lead_rows(signal_mv)
        detection = detect(rows, fs_hz, method.models)
        quality = assess(signal_mv, fs_hz, detection)
        panels = find_panels(signal_mv, fs_hz, detection)
        if self._supplied is None:
            beats_s = _detected_beats(signal_mv, fs_hz, detection, panels, method)
            times_s = block.origin_s + beats_s
            own = block.owns_detected(times_s, self._last_beat_s)
        else:
            span_s = block.origin_s + np.array([0, len(block.signal_mv) / fs_hz])
            near = self._supplied[slice(*self._supplied["time_s"].searchsorted(span_s))]
            times_s = near["time_s"].to_numpy()
            beats_s, own = times_s - block.origin_s, block.owns(times_s)

        if panels:
            read = read_panels(signal_mv, fs_hz, beats_s, panels, method)
        else:
            read = read_block(signal_mv, rows, fs_hz, beats_s, detection, quality, method)
        self._labels.append(read.labels[own])
        self._v_probability.append(read.v_probability[own])
        self._rhythms.append(read.rhythms[own])

        first = round(block.start_s - block.origin_s)
        seconds = slice(first, first + int(np.ceil(block.end_s - block.start_s)))
        self._quality.append(quality.by_lead[:, seconds].astype(np.float32))
        self._unreadable.append(quality.unreadable[seconds])
        clearest = np.argsort(-quality.by_lead.mean(axis=1), kind="stable")[:_VENTRICULAR_LEADS]
        is_suspect = _suspect_seconds(detection, beats_s, read, len(quality.unreadable))
        evidence = ventricular_evidence(rows[clearest], fs_hz, is_suspect, method.models)
        self._ventricular.append(evidence[:, seconds])
        self._band_shares.append(band_shares(rows, fs_hz, evidence[VF].any(axis=1))[seconds])
        self._sizes.append(sizes_by_second(rows, fs_hz, len(is_suspect))[:, seconds])
        self._times_s.append(times_s[own])
        self._last_beat_s = times_s[own].max(initial=self._last_beat_s)
        self._n_beats += int(own.sum())
        return self.waves(block.origin_s + read.marks_s[own], self._n_beats - int(own.sum()))

    def waves(self, marks_s: Floats | None = None, first_beat: int = 0) -> pd.DataFrame:
        """Without marks, return the waves table's columns."""
        leads, channels = self._signal.leads, self._signal.lead_channels
        if marks_s is None:
            marks_s = np.empty((0, len(leads), 8))
        return waves_table(marks_s, leads, channels, first_beat)

    def findings(self) -> Findings:
        return Findings(
            np.concatenate(self._times_s),
            np.concatenate(self._labels),
            np.concatenate(self._v_probability),
            np.concatenate(self._rhythms),
            np.concatenate(self._ventricular, axis=1),
            np.concatenate(self._band_shares),
            np.concatenate(self._sizes, axis=1),
            np.concatenate(self._unreadable),
            self._signal.n_samples / self._signal.fs_hz,
        )

    def beats_and_episodes(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Episodes rest on our own labels, since supplied ones are often all N."""
        found = self.findings()
        times_s, labels, episodes = found.beats_s, found.labels, detect_episodes(found)
        if self._supplied is None:
            labels = labels_within_episodes(times_s, labels, episodes)
        else:
            labels = self._supplied["label"].to_numpy()[
                self._supplied["time_s"].searchsorted(times_s)
            ]
        return pd.DataFrame({"time_s": times_s, "label": pd.array(labels, dtype="str")}), episodes

    def quality(self) -> pd.DataFrame:
        by_second = np.concatenate(self._quality, axis=1)
        n_leads, n_seconds = by_second.shape
        starts_s = np.arange(0, n_seconds, QUALITY_S)
        means = np.add.reduceat(by_second, starts_s, axis=1) / np.diff(starts_s, append=n_seconds)
        ends_s = np.minimum(starts_s + QUALITY_S, self._signal.n_samples / self._signal.fs_hz)
        keys = self.waves(np.empty((len(starts_s), n_leads, 8)))[["channel", "lead"]]
        return keys.assign(
            start_s=np.repeat(starts_s, n_leads).astype(float),
            end_s=np.repeat(ends_s, n_leads),
            quality=means.T.ravel(),
        )


def annotate_signal(
    signal: Signal,
    method: Method,
    beats: pd.DataFrame | None = None,
    chunk_s: float | None = None,
    hum: HumTally | None = None,
) -> Annotation:
    annotator = Annotator(signal, method, beats)
    blocks = blocks_of(signal, chunk_s, hum=hum)
    parts = [annotator.add(block) for block in blocks] or [annotator.waves()]
    waves = pd.concat(parts, ignore_index=True)
    found, episodes = annotator.beats_and_episodes()
    return Annotation(found, waves, episodes, annotator.quality())


def beat_times(signal: Signal, method: Method, hum: HumTally | None = None) -> Iterator[Floats]:
    """Yield each block's beats, and nothing else."""
    last_beat_s = -np.inf
    for block in blocks_of(signal, hum=hum):
        signal_mv, fs_hz = without_padding(block.signal_mv, block.fs_hz), block.fs_hz
        detection = detect(lead_rows(signal_mv), fs_hz, method.models)
        panels = find_panels(signal_mv, fs_hz, detection)
        times_s = block.origin_s + _detected_beats(signal_mv, fs_hz, detection, panels, method)
        times_s = times_s[block.owns_detected(times_s, last_beat_s)]
        last_beat_s = times_s.max(initial=last_beat_s)
        yield times_s


def _suspect_seconds(detection: Detection, beats_s: Floats, read: Reading, n_seconds: int) -> Flags:
    """Where the detector or the labels see any sign of VT or VF."""
    times_s = np.flatnonzero(detection.ventricular > _SUSPECT_LOGIT) * FRAME / FS_HZ
    runs_s = fast_ventricular_runs_s(beats_s, read.labels, read.v_probability)
    times_s = np.append(times_s, beats_s[inside(beats_s, runs_s)])
    return np.bincount(times_s.astype(int), minlength=n_seconds)[:n_seconds] > 0


def _detected_beats(
    signal_mv: Floats, fs_hz: float, detection: Detection, panels: list[Panel], method: Method
) -> Floats:
    if not all(panel.in_step for panel in panels):
        signal_mv = signal_mv[
            :, [lead for panel in panels if panel.in_step for lead in panel.leads]
        ]
        detection = detect(lead_rows(signal_mv), fs_hz, method.models)
    if method.detector == "default":
        return detection.beats_s
    from cohort.ecg.beats.pan_tompkins import pan_tompkins

    # The first lead, as the method's users expect, unless another is clearly better.
    quality = detection.readable.sum(axis=1)
    return pan_tompkins(signal_mv[:, np.argmax(quality >= 0.9 * quality.max())], fs_hz)
