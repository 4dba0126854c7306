"""Fit the VT/VF network: python -m training.ventricular [--subjects 0 1 ...]

Each of `--subjects` gives a model fitted without that subject of vfdb, and without one fold of
the other databases. With none, the shipped model is fitted on all.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn

from benchmarks.databases import N_FOLDS, fold_of, records, reference_rhythms, vf_models
from cohort.datasets.preset import VFDB_SUBJECTS
from cohort.dsp.streaming import lead_rows, resample_rows
from cohort.ecg.networks import SHIPPED_MODELS
from cohort.ecg.rhythm.ventricular_network import (
    CLASSES,
    FRAME,
    FS_HZ,
    NOISE,
    OTHER,
    VF,
    VT,
    network_input,
)
from cohort.io.recording import open_recording
from cohort.simulate.rhythm import fibrillation
from training.fitting import Layer, as_image, fit, one_thread, save
from training.noises import Noises
from training.random_hearts import random_ecg

_SOURCE_HZ, _LENGTH_S = 128, 8
_LENGTH, _N_STEPS = _LENGTH_S * _SOURCE_HZ, _LENGTH_S * FS_HZ // (2 * FRAME)
_UNKNOWN = -100
_CLASS_BY_RHYTHM = {"VT": VT, "VF": VF, "VFIB": VF, "VFL": VF, "NOISE": _UNKNOWN}
_SHARES = {("vfdb", VF): 0.26, ("vfdb", VT): 0.14, ("vfdb", OTHER): 0.25, ("mitdb", OTHER): 0.2}
_SHARES |= {
    ("ludb", OTHER): 0.04,
    ("simulated", OTHER): 0.03,
    ("simulated", VF): 0.02,
    ("noise", NOISE): 0.06,
}


class Ventricular(nn.Module):
    """`cohort.ecg.rhythm.ventricular_network.ventricular_evidence`, in torch."""

    def __init__(self) -> None:
        super().__init__()
        self.stem, self.shape, self.halved = Layer(FRAME, 24), Layer(24, 20), Layer(40, 20)
        self.context1, self.context2 = Layer(20, 20, dilation=2), Layer(20, 20, dilation=4)
        self.classes = Layer(20, len(CLASSES), output=True)

    def forward(self, frames: torch.Tensor) -> torch.Tensor:
        features = self.shape(self.stem(frames)).permute(0, 2, 3, 1)
        features = self.halved(features.reshape(len(frames), 1, -1, 40).permute(0, 3, 1, 2))
        for layer in (self.context1, self.context2):
            features = features + layer(features)
        return self.classes(nn.functional.dropout2d(features, 0.1, self.training))[:, :, 0]


@dataclass
class Source:
    database: str
    rows: np.ndarray
    classes: np.ndarray
    """One for each sample."""
    vfdb_subject: int = -1
    fold: int = -1


def _recorded(record: Path) -> Source:
    recording, database = open_recording(record), record.parent.name
    rows = resample_rows(
        lead_rows(recording.read()), recording.fs_hz, _SOURCE_HZ, corner_hz=50, span_s=0.06
    )
    classes = np.full(rows.shape[1], OTHER if database == "ludb" else _UNKNOWN, np.int8)
    for span in reference_rhythms(record).itertuples() if database != "ludb" else ():
        known = _CLASS_BY_RHYTHM.get(span.rhythm, OTHER)
        classes[int(span.onset_s * _SOURCE_HZ) : int(span.end_s * _SOURCE_HZ)] = known
    if database == "vfdb":
        return Source(database, rows, classes, vfdb_subject=VFDB_SUBJECTS[record.name])
    return Source(database, rows, classes, fold=fold_of(record))


def _sources(rng: np.random.Generator) -> list[Source]:
    sources = [_recorded(record) for name in ("vfdb", "mitdb", "ludb") for record in records(name)]
    length = 12 * _SOURCE_HZ
    for _ in range(100):
        waves = fibrillation(length, 2, _SOURCE_HZ, rng.uniform(3.5, 7), rng).T.astype(np.float32)
        sources.append(Source("simulated", waves, np.full(length, VF)))
        sources.append(
            Source("simulated", random_ecg(rng, 12, _SOURCE_HZ).rows, np.full(length, OTHER))
        )
    return [*sources, Source("noise", np.zeros((1, length), np.float32), np.full(length, NOISE))]


def _example(
    source: Source, centre: int, noises: Noises, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    speed = min(np.exp(rng.normal(0, 0.13)), (len(source.classes) - 2) / _LENGTH)
    start = np.clip(centre - rng.uniform(0, _LENGTH), 0, len(source.classes) - 2 - speed * _LENGTH)
    positions = start + speed * np.arange(_LENGTH)
    whole, fraction = positions.astype(int), positions % 1
    weights = rng.normal(0, 0.4, len(source.rows)) * (rng.random() < 0.3)
    weights[rng.integers(len(weights))] = 1
    lead = weights @ source.rows[:, whole[0] : whole[-1] + 2]
    row = lead[whole - whole[0]] * (1 - fraction) + lead[whole - whole[0] + 1] * fraction
    classes = source.classes[whole[:: _LENGTH // _N_STEPS] + _LENGTH // _N_STEPS // 2 - 2].astype(
        int
    )
    if source.database == "noise":
        return row + noises.draw(_LENGTH) * (rng.random() < 0.9), classes
    is_other = (classes == OTHER).all()
    level = np.exp(rng.uniform(np.log(0.02), np.log(1.5 if is_other else 0.35))) * (
        rng.random() < 0.5
    )
    return row + level * row.std() * noises.draw(_LENGTH), classes


def _examples(
    sources: list[Source], count: int, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    """Return inputs, classes, and each example's vfdb subject and fold."""
    noises, made = Noises(_SOURCE_HZ, rng), []
    for (database, wanted), share in _SHARES.items():
        own = [s for s in sources if s.database == database]
        places = [np.flatnonzero(source.classes[::32] == wanted) * 32 for source in own]
        # A subject with an hour of a rhythm must not drown one with a minute.
        odds = np.sqrt([len(found) for found in places])
        for index in rng.choice(len(own), round(share * count), p=odds / odds.sum()):
            centre = places[index][rng.integers(len(places[index]))]
            made.append(
                (
                    *_example(own[index], centre, noises, rng),
                    own[index].vfdb_subject,
                    own[index].fold,
                )
            )
    rows, classes, subjects, folds = map(np.array, zip(*made, strict=True))
    return (
        network_input(rows.astype(np.float32), _SOURCE_HZ).swapaxes(1, 2),
        classes,
        subjects,
        folds,
    )


def _fit_without(subject: int | None, examples: tuple[np.ndarray, ...], steps: int) -> None:
    frames, classes, subjects, folds = examples
    usable = np.arange(len(frames))
    if subject is not None:
        usable = usable[(subjects != subject) & (folds != subject % N_FOLDS)]
    one_thread()
    rng, network = np.random.default_rng(0), Ventricular()

    def loss() -> torch.Tensor:
        batch = usable[rng.integers(len(usable), size=64)]
        logits = network(
            as_image(frames[batch] * rng.choice(np.float32([-1, 1]), (len(batch), 1, 1)))
        )
        return nn.functional.cross_entropy(
            logits, torch.from_numpy(classes[batch]), label_smoothing=0.02
        )

    fit(network, loss, steps, rate=1e-2)
    save(network, (SHIPPED_MODELS if subject is None else vf_models(subject)) / "ventricular.npz")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--subjects", type=int, nargs="+", default=[None])
    parser.add_argument("--steps", type=int, default=2000)
    options, rng = parser.parse_args(), np.random.default_rng(0)
    examples = _examples(_sources(rng), 60_000, rng)
    for subject in options.subjects:
        _fit_without(subject, examples, options.steps)


if __name__ == "__main__":
    main()
