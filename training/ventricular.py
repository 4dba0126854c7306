"""Fit the VT/VF network: python -m training.ventricular [--splits ...]"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from cohort.ecg.rhythm.ventricular_network import FRAME, GATE_STEPS, OTHER, STEPS_PER_S
from training.fitting import (
    Layer,
    add_stack,
    allowed_loss,
    as_image,
    fit,
    fused,
    halved,
    kept,
    save,
    splits_to_fit,
    through_stack,
    usable,
)
from training.ventricular_examples import Examples, VentricularExamples

_EXAMPLES_BY_LEADS = {1: 30_000, 2: 30_000, 3: 3000}
_LEADS_IN_A_BATCH = 48


class Ventricular(nn.Module):
    """`cohort.ecg.rhythm.ventricular_network.ventricular_evidence`, in torch."""

    def __init__(self) -> None:
        super().__init__()
        self.stem, self.shape, self.waves = Layer(FRAME, 32, 5), Layer(32, 32), Layer(64, 32)
        self._lead = add_stack(self, "lead", 32, [1, 2])
        self.gate = Layer(32, 1, 1, output=True)
        self.rhythm = Layer(64, 48)
        self._context = add_stack(self, "context", 48, [2, 4])
        self.classes = Layer(48, 3, output=True)

    def forward(self, frames: torch.Tensor, n_leads: int) -> torch.Tensor:
        features = through_stack(self.waves(halved(self.shape(self.stem(frames)))), self._lead)
        gates = functional.avg_pool1d(self.gate(features)[:, 0], GATE_STEPS, 1, GATE_STEPS // 2)
        features = functional.dropout2d(fused(features, gates, n_leads), 0.1, self.training)
        features = through_stack(self.rhythm(halved(features)), self._context)
        return self.classes(functional.dropout2d(features, 0.1, self.training))[:, :, 0]


def _all_examples() -> dict[int, Examples]:
    maker = VentricularExamples(np.random.default_rng(0))
    return {n_leads: maker.make(count, n_leads) for n_leads, count in _EXAMPLES_BY_LEADS.items()}


def _fit_split(examples: dict[int, Examples], split: str, steps: int) -> None:
    rng, network = np.random.default_rng(0), Ventricular()
    chosen = {n_leads: usable(own.left_out_of, split) for n_leads, own in examples.items()}

    def loss(_: float) -> torch.Tensor:
        n_leads = rng.choice([1, 2, 3], p=[0.35, 0.6, 0.05])
        batch = rng.choice(chosen[n_leads], _LEADS_IN_A_BATCH // n_leads)
        frames, allowed, is_true_alarm = (own[batch] for own in examples[n_leads][:3])
        frames = np.concatenate(frames) * rng.choice(
            np.float32([-1, 1]), (len(batch) * n_leads, 1, 1)
        )
        logits = network(as_image(frames.swapaxes(1, 2)), n_leads)
        # A true alarm has a second or more of VT or VF somewhere.
        either = functional.avg_pool1d(
            1 - logits[is_true_alarm].softmax(1)[:, [OTHER]], STEPS_PER_S + 1, 1
        )
        missed = -(either.amax((1, 2)) + 0.01).log().sum() / len(batch)
        return allowed_loss(logits, allowed, smoothing=0.02) + 0.25 * missed

    fit(network, loss, steps, decay=0.1)
    save(network, split, "ventricular")


def main() -> None:
    examples = kept("ventricular", _all_examples)
    for split, steps in splits_to_fit(default_steps=2500):
        _fit_split(examples, split, steps)


if __name__ == "__main__":
    main()
