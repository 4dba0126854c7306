"""Fit the beat detector's two networks: python -m training.detector [--splits ...]"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from cohort.ecg.beats.detector_network import (
    FRAME,
    GATE_FRAMES,
    STEPS_PER_FRAME,
    careful_input,
    network_input,
)
from training.detector_examples import DetectorExamples, Examples
from training.fitting import (
    Layer,
    add_stack,
    as_image,
    fit,
    fused,
    kept,
    known_loss,
    save,
    splits_to_fit,
    through_stack,
    usable,
)

_EXAMPLES_BY_LEADS = {1: 90_000, 2: 40_000, 3: 5000}
_LEADS_IN_A_BATCH = 36


class Detector(nn.Module):
    """`cohort.ecg.beats.detector_network.weigh_evidence`, in torch."""

    def __init__(
        self, n_in: int, stem: int, width: int, in_lead: Sequence[int], in_context: Sequence[int]
    ) -> None:
        """The last two are the dilations of the layers before and after the leads are joined."""
        super().__init__()
        self.stem, self.shape = Layer(n_in, stem), Layer(stem, width)
        self._lead = add_stack(self, "lead", width, in_lead)
        self.verdicts = Layer(width, 3, 1, output=True)
        self._context = add_stack(self, "context", width, in_context)
        self.beats = Layer(width, STEPS_PER_FRAME + 1, output=True)

    def forward(self, frames: torch.Tensor, n_leads: int) -> tuple[torch.Tensor, ...]:
        leads = through_stack(self.shape(self.stem(frames)), self._lead)
        readable, gate, slow_gate = self.verdicts(leads).unbind(1)
        if n_leads > 1:
            gate = gate + functional.avg_pool1d(slow_gate, GATE_FRAMES, 1, GATE_FRAMES // 2)
            leads = fused(leads, gate, n_leads)
        logits = self.beats(through_stack(leads, self._context))[:, :, 0]
        return logits[:, :STEPS_PER_FRAME].mT.flatten(1), readable[:, 0], logits[:, STEPS_PER_FRAME]


def _all_examples() -> dict[int, Examples]:
    maker = DetectorExamples(np.random.default_rng(0))
    return {n_leads: maker.make(count, n_leads) for n_leads, count in _EXAMPLES_BY_LEADS.items()}


def _fit_split(examples: dict[int, Examples], split: str, steps: int) -> None:
    rng = np.random.default_rng(0)
    allowed = {n_leads: usable(own.left_out_of, split) for n_leads, own in examples.items()}
    quick = Detector(FRAME, 32, 16, [3], [2, 6, 13])
    careful = Detector(2 * FRAME, 64, 48, [1], [2, 4, 7, 12, 20, 3])

    def loss(_: float) -> torch.Tensor:
        n_leads = rng.choice([1, 2, 3], p=[0.55, 0.4, 0.05])
        batch = rng.choice(allowed[n_leads], _LEADS_IN_A_BATCH // n_leads)
        scaled, beats, readable, ventricular = (
            own[batch].astype(np.float32) for own in examples[n_leads][:4]
        )
        scaled *= rng.choice(np.float32([-1, 1]), (len(batch), n_leads, 1))
        first = quick(as_image(network_input(np.concatenate(scaled)).T), n_leads)
        inputs = [
            careful_input(*own) for own in zip(scaled, first[0].detach().numpy(), strict=True)
        ]
        second = careful(as_image(np.concatenate([own.T for own in inputs])), n_leads)
        return (
            10 * (known_loss(first[0], beats) + known_loss(second[0], beats))
            + 0.6 * known_loss(first[1], np.concatenate(readable))
            + 0.6 * known_loss(first[2], ventricular)
        )

    fit(nn.ModuleList([quick, careful]), loss, steps)
    save(quick, split, "detector")
    save(careful, split, "careful_detector")


def main() -> None:
    examples = kept("detector", _all_examples)
    for split, steps in splits_to_fit(default_steps=8000):
        _fit_split(examples, split, steps)


if __name__ == "__main__":
    main()
