"""Fit the default delineator: python -m training.delineator [--splits ...]

Labels scatter, so a network that only fits them pulls every duration towards the usual one.
The last steps undo that, with pairs of beats that differ only in the length of the P wave.
"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from benchmarks.databases import LEFT_OUT_DATABASES
from cohort.ecg.waves.beat_groups import FS_HZ
from cohort.ecg.waves.delineator_network import AFTER, BEFORE, TRAITS, network_input
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET
from training.delineator_examples import SOURCES, DelineatorExamples, Examples, spoiled
from training.fitting import (
    Layer,
    as_image,
    by_lead,
    fit,
    halved,
    kept,
    known_loss,
    save,
    splits_to_fit,
    usable,
)
from training.noises import Noises

_SHARE_BY_LEADS = {1: 0.14, 2: 0.42, 3: 0.07, 6: 0.1, 12: 0.27}
_LEADS_IN_A_BATCH, _LEADS_KEPT, _PAIRED_SHARE = 72, 600_000, 0.25
_PLACES = torch.arange(0, BEFORE + AFTER, 2) + 0.5 - BEFORE
# How much an error of one sample matters, and how widely a target is spread, for each mark.
_MARK_WEIGHTS = torch.tensor([1.2, 0.6, 1.2, 1.2, 1.2, 0.3, 0.4, 0.8])
_TARGET_SPREADS = torch.tensor([1.5, 1.5, 1.5, 1.2, 1.2, 3.0, 2.0, 2.0])


def _doubled(features: torch.Tensor) -> torch.Tensor:
    size, width, _, length = features.shape
    return features.permute(0, 2, 3, 1).reshape(size, 1, 2 * length, width // 2).permute(0, 3, 1, 2)


class Delineator(nn.Module):
    """`cohort.ecg.waves.delineator_network.read_beats`, in torch."""

    def __init__(self) -> None:
        super().__init__()
        fine, middle, coarse, whole = 16, 32, 48, 64
        self.fine1, self.fine2, self.fine3 = Layer(6, fine, 5), Layer(fine, fine), Layer(fine, fine)
        self.middle1, self.middle2, self.middle3 = (
            Layer(n, middle) for n in (2 * fine, middle, middle)
        )
        self.coarse1, self.coarse2, self.coarse3 = (
            Layer(n, coarse) for n in (2 * middle, coarse, coarse)
        )
        self.whole1 = Layer(2 * coarse, whole)
        self.whole2, self.whole3 = (Layer(whole, whole, dilation=n) for n in (2, 4))
        self.share_middle, self.share_coarse = Layer(middle, middle), Layer(coarse, coarse)
        self.share_whole = Layer(whole, whole, 1)
        self.to_coarse, self.to_middle = Layer(whole, 2 * coarse, 1), Layer(coarse, 2 * middle, 1)
        self.to_fine = Layer(middle, 2 * fine, 1)
        self.marks = Layer(fine, 8, output=True)
        self.traits = Layer(whole, len(TRAITS), 1, output=True)

    def forward(self, beats: torch.Tensor, n_leads: int) -> tuple[torch.Tensor, torch.Tensor]:
        def shared(layer: Layer, features: torch.Tensor) -> torch.Tensor:
            leads = by_lead(features, n_leads)
            message = layer(leads.mean(1).permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
            return (leads + message[:, None]).flatten(0, 1).permute(0, 3, 1, 2)

        fine = self.fine2(self.fine1(beats))
        middle = self.middle2(self.middle1(halved(fine)))
        coarse = self.coarse2(shared(self.share_coarse, self.coarse1(halved(middle))))
        whole = self.whole1(halved(coarse))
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


def _all_examples() -> dict[tuple[int, bool], Examples]:
    maker = DelineatorExamples(np.random.default_rng(0))
    return {
        (n_leads, paired): maker.make(
            round(_LEADS_KEPT * share * part / n_leads), n_leads, paired=paired
        )
        for n_leads, share in _SHARE_BY_LEADS.items()
        for paired, part in ((False, 1 - _PAIRED_SHARE), (True, _PAIRED_SHARE / 2))
    }


def _fit_split(examples: dict[tuple[int, bool], Examples], split: str, steps: int) -> None:
    rng, network = np.random.default_rng(0), Delineator()
    noises = Noises(FS_HZ, rng, low_pass_hz=42)
    allowed = {key: usable(own.left_out_of, split) for key, own in examples.items()}
    # QTDB's cardiologist marks limits a little apart from LUDB's. These offsets take that
    # up, so the network learns one convention, LUDB's, and gains nothing by telling sources apart.
    offsets, qtdb = torch.zeros(len(SOURCES), 8), SOURCES.index("qtdb")
    has_ludb = "ludb" not in LEFT_OUT_DATABASES.get(split, ())

    def loss(share_done: float) -> torch.Tensor:
        paired = share_done > 1 - _PAIRED_SHARE
        n_leads = rng.choice([*_SHARE_BY_LEADS], p=[*_SHARE_BY_LEADS.values()])
        if not has_ludb and rng.random() < 0.7:
            n_leads = min(n_leads, 2)  # the only real beats that are left have two
        own = examples[n_leads, paired]
        batch = rng.choice(allowed[n_leads, paired], _LEADS_IN_A_BATCH // n_leads // (1 + paired))
        rows, marks, traits = (
            np.concatenate(part.swapaxes(0, 1))
            for part in (spoiled(own.rows[batch], noises, rng), own.marks[batch], own.traits[batch])
        )
        sources = np.tile(np.repeat(own.sources[batch], n_leads), 1 + paired)
        inputs = network_input(rows)
        logits, trait_logits = network(as_image(inputs.reshape(*inputs.shape[:2], -1).T), n_leads)
        total, errors = marks_loss(
            logits, torch.from_numpy(np.concatenate(marks)) + offsets[sources]
        )
        if has_ludb and (sources == qtdb).any():
            offsets[qtdb] += (
                0.004 * errors.detach()[sources == qtdb].clamp(-4, 4).nanmean(0).nan_to_num()
            )
        total = total + 2 * known_loss(trait_logits, np.concatenate(traits))
        return total + 0.4 * response_loss(errors) if paired else total

    fit(network, loss, steps, rate=0.015, decay=0.05)
    save(network, split, "delineator")


def main() -> None:
    examples = kept("delineator", _all_examples)
    for split, steps in splits_to_fit(default_steps=8000):
        _fit_split(examples, split, steps)


if __name__ == "__main__":
    main()
