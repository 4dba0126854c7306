"""Fit the beat labels and rhythms: python -m training.labels [--splits ...]

Fit the detectors and delineators of the three folds first.
"""

import numpy as np
import torch
from scipy.ndimage import maximum_filter1d
from torch import nn
from torch.nn import functional

from training.fitting import (
    Layer,
    add_stack,
    allowed_loss,
    as_image,
    fit,
    fused,
    kept,
    save,
    splits_to_fit,
    through_stack,
    usable,
)
from training.label_examples import LabelExamples, Sequence

_SHARES = {
    "svdb": 0.31,
    "mitdb": 0.22,
    "rebuilt": 0.33,
    "cpsc2021": 0.05,
    "ludb": 0.03,
    "vfdb": 0.04,
    "simulated": 0.02,
}
_LONG, _SHORT, _BEATS_IN_A_BATCH = 96, 12, 3072
_RUN_WEIGHT = 2


class Labeller(nn.Module):
    """`cohort.ecg.beats.labels.sequence_logits`, in torch."""

    def __init__(self, n_overall: int, n_by_lead: int, width: int = 48) -> None:
        super().__init__()
        self.stem = Layer(n_by_lead, width, 1)
        self._lead = add_stack(self, "lead", width, [1])
        self.gates = Layer(width, 2, 5, output=True)
        self.joined = Layer(width + n_overall, width, 1)
        self._context = add_stack(self, "context", width, [1, 2, 4, 8, 16, 24])
        self.last = Layer(width, width)
        self.classes = Layer(width, 8, 1, output=True)

    def forward(self, overall: torch.Tensor, by_lead: torch.Tensor, n_leads: int) -> torch.Tensor:
        leads = through_stack(self.stem(by_lead), self._lead)
        halves = zip(leads.chunk(2, 1), self.gates(leads).unbind(1), strict=True)
        features = torch.cat(
            [*(fused(*own, n_leads) for own in halves), overall.to(leads.dtype)], 1
        )
        features = through_stack(
            self.joined(functional.dropout2d(features, 0.1, self.training)), self._context
        )
        return self.classes(self.last(features))[:, :, 0]


def _near_ventricular_pair(allowed: np.ndarray) -> np.ndarray:
    """The beats on which it turns whether there is a run of VT. Beats lie along the last axis."""
    is_v = (allowed[..., 2, :] | allowed[..., 3, :]) & ~allowed[..., 0, :]
    return maximum_filter1d(is_v & np.roll(is_v, 1, axis=-1), 4, origin=-1)


def _all_sequences() -> list[Sequence]:
    maker = LabelExamples(np.random.default_rng(0))
    counts = {"svdb": 60, "mitdb": 60, "cpsc2021": 20, "ludb": 6}
    sequences = [own for name, count in counts.items() for own in maker.recorded(name, count)]
    sequences += maker.ventricular(15)
    sequences += [own for _ in range(6000) for own in maker.rebuilt()]
    return sequences + [own for _ in range(150) for own in maker.simulated()]


class Batches:
    """Stretches of one length, about beats that are drawn the more often the rarer their kind is."""

    def __init__(self, sequences: list[Sequence], rng: np.random.Generator) -> None:
        self._rng, self._sequences = rng, sequences
        lengths = np.array([own.allowed.shape[1] for own in sequences])
        self._owners = np.repeat(np.arange(len(sequences)), lengths)
        self._places = np.concatenate([np.arange(length) for length in lengths])
        allowed = np.concatenate([own.allowed for own in sequences], axis=1)
        origins = np.unique([own.origin for own in sequences], return_inverse=True)[1]
        # A record's thousandth beat of a class teaches less than another record's tenth.
        kinds = 256 * origins[self._owners] + np.packbits(allowed, axis=0)[0]
        kinds = 2 * kinds + _near_ventricular_pair(allowed)
        databases = np.array([own.origin.partition("/")[0] for own in sequences])[self._owners]
        odds = np.bincount(kinds)[kinds] ** np.where(
            databases == "rebuilt", -0.1, -0.4
        ) * ~allowed.all(axis=0)
        for name in np.unique(databases):
            odds[databases == name] *= _SHARES[name] / odds[databases == name].sum()
        lengths = lengths[self._owners]
        fitting = {
            _LONG: lengths >= _LONG,
            _LONG // 3: lengths >= _LONG // 3,
            _SHORT: (lengths >= _SHORT) & (lengths < 30),
            _SHORT // 2: (lengths >= _SHORT // 2) & (lengths < _SHORT),
        }
        self._limits = {length: np.cumsum(odds * own) for length, own in fitting.items()}

    def draw(self, n_leads: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return overall features, features by lead and what is allowed, with beats along the last axis."""
        rng = self._rng
        length = rng.choice([*self._limits], p=[0.8, 0.08, 0.08, 0.04])
        limits, drawn = self._limits[length], []
        for beat in np.searchsorted(
            limits, limits[-1] * rng.random(min(_BEATS_IN_A_BATCH // length, 96))
        ):
            own = self._sequences[self._owners[beat]]
            start = min(
                max(self._places[beat] - rng.integers(length), 0), own.allowed.shape[1] - length
            )
            span, leads = (
                slice(start, start + length),
                np.resize(rng.permutation(own.by_lead.shape[1]), n_leads),
            )
            drawn.append(
                (
                    own.overall[:, span],
                    own.by_lead[:, leads, span].swapaxes(0, 1),
                    own.allowed[:, span],
                )
            )
        overall, by_lead, allowed = map(np.array, zip(*drawn, strict=True))
        return overall, np.concatenate(by_lead), allowed


def _fit_split(sequences: list[Sequence], split: str, steps: int) -> None:
    chosen = [sequences[at] for at in usable([own.left_out_of for own in sequences], split)]
    batches = Batches(chosen, np.random.default_rng(0))
    network = Labeller(len(chosen[0].overall), len(chosen[0].by_lead))

    def loss(_: float) -> torch.Tensor:
        *features, allowed = batches.draw(n_leads=2)
        # An offset for the whole stretch keeps the network from knowing a person by a feature's level.
        images = (as_image(own.swapaxes(1, 2)) for own in features)
        logits = network(*(own + 0.12 * torch.randn(*own.shape[:2], 1, 1) for own in images), 2)
        weights = np.where(_near_ventricular_pair(allowed), _RUN_WEIGHT, 1).astype(np.float32)
        of_labels = allowed_loss(logits[:, :4], allowed[:, :4], weights)
        return of_labels + 0.5 * allowed_loss(logits[:, 4:], allowed[:, 4:])

    fit(network, loss, steps, decay=0.1)
    save(network, split, "labels")


def main() -> None:
    sequences = kept("labels", _all_sequences)
    for split, steps in splits_to_fit(default_steps=2500):
        _fit_split(sequences, split, steps)


if __name__ == "__main__":
    main()
