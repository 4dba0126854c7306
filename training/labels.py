"""Fit the beat labels: python -m training.labels [--fold N]

Features come from the detectors and delineators that never saw each record, so that they are as
unsure as they will be on a new person.
"""

from pathlib import Path

import numpy as np
import torch
from torch import nn

from benchmarks.databases import HELD_OUT, held_out_models, reference_beats
from cohort.dsp.streaming import lead_rows
from cohort.ecg.beats.detector import detect
from cohort.ecg.beats.labels import FITTED_LABELS, label_features
from cohort.ecg.blocks import blocks_of
from cohort.ecg.intervals import relative_rr
from cohort.ecg.scoring.marks import match
from cohort.ecg.waves.default_delineator import read_waves
from cohort.io.recording import open_recording
from cohort.simulate.ecg import Heart, simulate_ecg
from cohort.simulate.rhythm import simulate_beats
from training.fitting import Layer, as_image, fit, parse_options, save, training_records

Examples = tuple[np.ndarray, np.ndarray]


class Labeller(nn.Module):
    def __init__(self, n_features: int) -> None:
        super().__init__()
        self.hidden, self.labels = (
            Layer(n_features, 48, 1),
            Layer(48, len(FITTED_LABELS), 1, output=True),
        )

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return self.labels(nn.functional.dropout(self.hidden(features), 0.3, self.training))[
            0, :, 0
        ].T


def _labelled(
    rows: np.ndarray, fs_hz: float, reference_s: np.ndarray, labels: np.ndarray, models: Path
) -> Examples:
    beats_s = detect(rows, fs_hz, models).beats_s
    features = label_features(beats_s, read_waves(rows, fs_hz, beats_s, models=models))
    found, reference = match(beats_s, reference_s)
    # Paced beats are told apart later; here they only must not be V.
    return features[found], np.argmax(labels[reference, None] == FITTED_LABELS, axis=1)


def _with_fusion_beats(
    rows: np.ndarray, fs_hz: float, beats_s: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray]:
    """Blend one of the record's V beats into some normal ones. Few people have real fusion beats."""
    rng, marks = np.random.default_rng(len(beats_s)), np.round(beats_s * fs_hz).astype(int)
    whole = (marks > fs_hz) & (marks < rows.shape[1] - fs_hz)
    donors = marks[whole & (labels == "V")]
    hosts = np.flatnonzero(whole & (labels == "N") & (np.abs(relative_rr(beats_s) - 0.95) < 0.15))
    if len(donors) < 3 or len(hosts) < 100:
        return None, labels
    rows, labels, span = (
        rows.copy(),
        labels.copy(),
        np.arange(round(-0.1 * fs_hz), round(0.45 * fs_hz)),
    )
    fade, v_share = (
        np.clip(np.minimum(span - span[0], span[-1] - span) / (0.03 * fs_hz), 0, 1),
        rng.uniform(0.35, 0.8),
    )
    for host in rng.choice(hosts, len(hosts) // 8, replace=False):
        own, other = (rows[:, at + span] for at in (marks[host], rng.choice(donors)))
        change = (other - other[:, :1]) - (own - own[:, :1])
        rows[:, marks[host] + span] += (v_share + rng.uniform(-0.1, 0.1)) * fade * change
        labels[host] = "F"
    return rows, labels


def recorded(record: Path) -> Examples:
    """From both leads together, and from each alone."""
    beats, parts = reference_beats(record), []
    for block in blocks_of(open_recording(record)):
        rows, times_s = lead_rows(block.signal_mv), beats["time_s"].to_numpy() - block.origin_s
        parts += [
            _labelled(
                own, block.fs_hz, times_s, beats["label"].to_numpy(str), held_out_models(record)
            )
            for own in (rows, rows[:1], rows[1:])
        ]
        fused, labels = _with_fusion_beats(rows, block.fs_hz, times_s, beats["label"].to_numpy(str))
        if fused is not None:
            parts.append(_labelled(fused, block.fs_hz, times_s, labels, held_out_models(record)))
    return _joined(parts)


def simulated(seed: int) -> Examples:
    rng, duration_s = np.random.default_rng(seed), 60
    beats = simulate_beats(
        duration_s,
        rate_bpm=rng.uniform(50, 95),
        atrial_premature_share=0.08,
        ventricular_premature_share=0.08,
        af_spans_s=[(0, duration_s)] * (rng.random() < 0.3),
        seed=seed,
    )
    leads = rng.choice(["I", "II", "III", "V1", "V2", "V5"], rng.integers(1, 4), replace=False)
    ecg = simulate_ecg(beats, duration_s, heart=Heart().varied(rng), leads=leads, seed=seed)
    times_s, labels = beats["time_s"].to_numpy(), beats["label"].to_numpy(str)
    return _labelled(lead_rows(ecg.signal_mv), ecg.fs_hz, times_s, labels, HELD_OUT / "fold0")


def _joined(parts: list[Examples]) -> Examples:
    return np.concatenate([f for f, _ in parts]), np.concatenate([c for _, c in parts])


def main() -> None:
    options = parse_options(default_steps=1500)
    rng = np.random.default_rng(0)
    records = [r for name in ("mitdb", "cpsc2021") for r in training_records(name, options.fold)]
    sets = [*map(recorded, records), _joined([simulated(seed) for seed in range(40)])]
    features, classes = _joined(sets)
    # A record's thousandth beat of a class teaches less than another record's tenth.
    odds = np.concatenate([np.bincount(own)[own] ** -0.45 for _, own in sets])
    drawn = iter(rng.choice(len(odds), (options.steps, 512), p=odds / odds.sum()))
    network = Labeller(features.shape[1])

    def loss() -> torch.Tensor:
        batch = next(drawn)
        noisy = features[batch] + rng.normal(0, 0.12, features[batch].shape)
        return nn.functional.cross_entropy(
            network(as_image(noisy[None])), torch.from_numpy(classes[batch])
        )

    fit(network, loss, options.steps, rate=1e-2)
    # Undo a part of the drawing's bias towards rare classes.
    shares = np.bincount(classes) / len(classes) / (np.bincount(classes, odds) / odds.sum())
    network.labels.convolution.bias.data += torch.from_numpy(0.5 * np.log(shares)).float()
    save(network, options.models / "labels.npz")


if __name__ == "__main__":
    main()
