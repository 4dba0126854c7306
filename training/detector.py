"""Fit the beat detector: python -m training.detector [--fold N]"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from cohort.ecg.beats.detector_network import FRAME, GATE_FRAMES, STEPS_PER_FRAME
from training.detector_examples import DetectorExamples
from training.fitting import Layer, as_image, fit, known_loss, parse_options, reused, save


class Detector(nn.Module):
    """`cohort.ecg.beats.detector_network.weigh_evidence`, in torch."""

    def __init__(self, width: int = 16) -> None:
        super().__init__()
        self.stem = Layer(FRAME, 32)
        self.lead1 = Layer(32, width)
        self.lead2 = Layer(width, width, dilation=3)
        self.verdicts = Layer(width, 3, 1, output=True)
        self.context1 = Layer(width, width, dilation=2)
        self.context2 = Layer(width, width, dilation=6)
        self.context3 = Layer(width, width, dilation=13)
        self.beats = Layer(width, STEPS_PER_FRAME, output=True)

    def forward(self, frames: torch.Tensor, n_leads: int) -> tuple[torch.Tensor, torch.Tensor]:
        leads = self.lead1(self.stem(frames))
        leads = leads + self.lead2(leads)
        readable, gate, slow_gate = self.verdicts(leads).unbind(1)
        gate = gate + functional.avg_pool1d(slow_gate, GATE_FRAMES, 1, GATE_FRAMES // 2)
        weights = gate.unflatten(0, (-1, n_leads)).softmax(1)[..., None]
        fused = (leads.permute(0, 2, 3, 1).unflatten(0, (-1, n_leads)) * weights).sum(1)
        fused = fused.permute(0, 3, 1, 2)
        for layer in (self.context1, self.context2, self.context3):
            fused = fused + layer(fused)
        return self.beats(fused).permute(0, 2, 3, 1).flatten(1), readable[:, 0]


def main() -> None:
    options = parse_options(default_steps=6000)
    rng = np.random.default_rng(0)
    examples, network = DetectorExamples(options.fold, rng), Detector()

    def make_batch() -> tuple[int, list[np.ndarray]]:
        n_leads = rng.choice([1, 2, 3], p=[0.35, 0.55, 0.1])
        return n_leads, examples.batch(32, n_leads)

    batches = reused(make_batch, rng, uses=1 / 0.35)

    def loss() -> torch.Tensor:
        n_leads, (frames, beats, readable) = next(batches)
        signs = rng.choice(np.float32([-1, 1]), (len(frames), 1, 1))
        beat_logits, readable_logits = network(as_image(signs * frames), n_leads)
        return 10 * known_loss(beat_logits, beats) + 0.3 * known_loss(readable_logits, readable)

    fit(network, loss, options.steps, rate=1e-2)
    save(network, options.models / "detector.npz")


if __name__ == "__main__":
    main()
