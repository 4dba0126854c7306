"""Fit the network for the limits of an average P wave: python -m training.p_limits

It learns the default delineator's limits only loosely. Most of its loss is that two views of one
wave, stretched by a known amount, must differ in duration by just that amount.
"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from cohort.ecg.waves.p_network import N_INPUTS, PLACES, USUAL_SAMPLES, network_input
from training.fitting import SHIPPED, Layer, add_stack, as_image, fit, kept, save, through_stack
from training.p_limit_examples import all_waves, paired_views

_WIDTH, _DILATIONS = 32, (1, 2, 4, 8, 1)
_STEPS, _PAIRS_IN_A_BATCH = 9000, 32
_REPEAT_WEIGHT = 5.0
_PLACES = torch.from_numpy(PLACES).float()


class PLimits(nn.Module):
    """The network of `cohort.ecg.waves.p_network.steady_p_limits`, in torch."""

    def __init__(self) -> None:
        super().__init__()
        self.first = Layer(N_INPUTS, _WIDTH, 5)
        self._middle = add_stack(self, "middle", _WIDTH, _DILATIONS)
        self.limits = Layer(_WIDTH, 2, output=True)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        logits = self.limits(through_stack(self.first(features), self._middle))[:, :, 0]
        return logits.softmax(-1) @ _PLACES


def main() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    waves, rng, network = kept("p_limits", all_waves), np.random.default_rng(0), PLimits()

    def loss(share_done: float) -> torch.Tensor:
        views = paired_views(waves, _PAIRS_IN_A_BATCH, rng)
        found = network(as_image(network_input(views.slopes, views.qrs_onsets).T))
        wanted = torch.from_numpy(views.limits).float()
        first, second = (found.diff().clamp(min=2) / wanted.diff()).log().chunk(2)
        repeating = USUAL_SAMPLES * functional.smooth_l1_loss(first, second, beta=0.01)
        placing = functional.smooth_l1_loss(found, wanted)
        return placing + _REPEAT_WEIGHT * min(10 * share_done, 1) * repeating

    fit(network, loss, _STEPS, rate=0.015, decay=0.05)
    save(network, SHIPPED, "p_limits")


if __name__ == "__main__":
    main()
