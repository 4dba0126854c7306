"""Fit the default delineator: python -m training.delineator [--fold N], then again with --refine

Labels scatter, so a network that only fits them pulls every duration towards the usual one.
The second run undoes that.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from cohort.ecg.waves.delineator_network import AFTER, BEFORE, TRAITS
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET
from training.delineator_examples import SOURCES, DelineatorExamples
from training.fitting import Layer, as_image, fit, known_loss, parse_options, reused, save

_PLACES = torch.arange(0, BEFORE + AFTER, 2) + 0.5 - BEFORE
# How much an error of one sample matters, and how widely a target is spread, for each mark.
_MARK_WEIGHTS = torch.tensor([1.2, 0.6, 1.2, 1.2, 1.2, 0.3, 0.4, 0.8])
_TARGET_SPREADS = torch.tensor([1.5, 1.5, 1.5, 1.2, 1.2, 3.0, 2.0, 2.0])


def _halved(features: torch.Tensor) -> torch.Tensor:
    size, width, _, length = features.shape
    return features.permute(0, 2, 3, 1).reshape(size, 1, length // 2, 2 * width).permute(0, 3, 1, 2)


def _doubled(features: torch.Tensor) -> torch.Tensor:
    size, width, _, length = features.shape
    return features.permute(0, 2, 3, 1).reshape(size, 1, 2 * length, width // 2).permute(0, 3, 1, 2)


class Delineator(nn.Module):
    """`cohort.ecg.waves.delineator_network.read_beats`, in torch."""

    def __init__(self) -> None:
        super().__init__()
        self.fine1, self.fine2, self.fine3 = Layer(6, 16, 5), Layer(16, 16), Layer(16, 16)
        self.middle1, self.middle2, self.middle3 = Layer(32, 24), Layer(24, 24), Layer(24, 24)
        self.coarse1, self.coarse2, self.coarse3 = Layer(48, 32), Layer(32, 32), Layer(32, 32)
        self.whole1, self.whole2, self.whole3 = (
            Layer(64, 48),
            Layer(48, 48, 3, 2),
            Layer(48, 48, 3, 4),
        )
        self.share_middle, self.share_coarse = Layer(24, 24, 1), Layer(32, 32, 1)
        self.share_whole = Layer(48, 48, 1)
        self.to_coarse, self.to_middle, self.to_fine = (
            Layer(48, 64, 1),
            Layer(32, 48, 1),
            Layer(24, 32, 1),
        )
        self.marks = Layer(16, 8, output=True)
        self.traits = Layer(48, len(TRAITS), 1, output=True)

    def forward(self, beats: torch.Tensor, n_leads: int) -> tuple[torch.Tensor, torch.Tensor]:
        def shared(layer: Layer, features: torch.Tensor) -> torch.Tensor:
            leads = features.permute(0, 2, 3, 1).unflatten(0, (-1, n_leads))
            message = layer(leads.mean(1).permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
            return (leads + message[:, None]).flatten(0, 1).permute(0, 3, 1, 2)

        fine = self.fine2(self.fine1(beats))
        middle = self.middle2(self.middle1(_halved(fine)))
        coarse = self.coarse2(shared(self.share_coarse, self.coarse1(_halved(middle))))
        whole = self.whole1(_halved(coarse))
        whole = shared(self.share_whole, whole + self.whole2(whole))
        whole = whole + self.whole3(whole)
        coarse = self.coarse3(coarse + _doubled(self.to_coarse(whole)))
        middle = self.middle3(shared(self.share_middle, middle + _doubled(self.to_middle(coarse))))
        fine = self.fine3(fine + _doubled(self.to_fine(middle)))
        return self.marks(fine)[:, :, 0].contiguous(), self.traits(whole).mean((2, 3))


def marks_loss(logits: torch.Tensor, targets: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """Return the loss, and each mark's error in samples (NaN where unknown)."""
    wanted, log_odds = targets.nan_to_num(), logits.log_softmax(-1)
    distances = ((_PLACES - wanted[..., None]) / _TARGET_SPREADS[:, None]).clamp(-8, 8)
    cross_entropy = -((-(distances**2) / 2).softmax(-1) * log_odds).sum(-1)
    found = log_odds.exp() @ _PLACES
    error = functional.huber_loss(found, wanted, reduction="none", delta=4.0) / 16
    loss = ((0.5 * cross_entropy + error) * _MARK_WEIGHTS * targets.isfinite()).mean()
    return loss, found - targets


def response_loss(errors: torch.Tensor) -> torch.Tensor:
    """Both halves of a paired batch must err alike in P duration, so that a change reads in full."""
    first, second = (errors[:, P_OFFSET] - errors[:, P_ONSET]).chunk(2)
    misread = (first - second)[(first - second).isfinite()]
    return functional.huber_loss(misread, torch.zeros_like(misread), reduction="sum") / len(first)


def main() -> None:
    options = parse_options(default_steps=15000, can_refine=True)
    rng, path = np.random.default_rng(int(options.refine)), options.models / "delineator.npz"
    examples, network = DelineatorExamples(options.fold, rng), Delineator()
    # QTDB's cardiologist marks limits a little apart from LUDB's. These offsets take that
    # up, so the network learns one convention, LUDB's, and gains nothing by telling sources apart.
    offsets, qtdb = torch.zeros(len(SOURCES), 8), SOURCES.index("qtdb")
    if options.refine:
        with np.load(path) as saved:
            for name, layer in network.named_children():
                layer.load(saved[f"{name}.weights"], saved[f"{name}.biases"])

    def make_batch() -> tuple[int, Sequence[np.ndarray]]:
        n_leads = rng.choice([1, 2, 3, 6, 12], p=[0.2, 0.5, 0.1, 0.1, 0.1])
        return n_leads, (examples.paired_batch if options.refine else examples.batch)(48, n_leads)

    batches = reused(make_batch, rng, uses=2.5)

    def loss() -> torch.Tensor:
        n_leads, (beats, marks, traits, sources) = next(batches)
        beats[..., :4] *= rng.choice(
            np.float32([-1, 1]), (1 if options.refine else len(beats), 1, 1)
        )
        logits, trait_logits = network(as_image(beats), n_leads)
        own, errors = marks_loss(logits, torch.from_numpy(marks).float() + offsets[sources])
        if (sources == qtdb).any():
            offsets[qtdb] += (
                0.004 * errors.detach()[sources == qtdb].clamp(-4, 4).nanmean(0).nan_to_num()
            )
        own = own + 2 * known_loss(trait_logits, traits)
        return own + 0.4 * response_loss(errors) if options.refine else own

    fit(
        network,
        loss,
        options.steps // 5 if options.refine else options.steps,
        2e-4 if options.refine else 6e-3,
    )
    save(network, path)


if __name__ == "__main__":
    main()
