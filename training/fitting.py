"""What the training scripts share: layers that fold into plain convolutions, and the loop."""

import argparse
import os
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from torch import nn

from benchmarks.databases import HELD_OUT, SPLITS
from cohort.ecg.networks import SHIPPED_MODELS

SHIPPED = "shipped"
KEPT_EXAMPLES = Path("build/examples")
# Of the Newton-Schulz iteration in Muon (Jordan et al. 2024).
_ORTHOGONALISING = (3.4445, -4.7750, 2.0315)

_HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()

Kept = TypeVar("Kept")


class Layer(nn.Module):
    """A convolution; unless it is an `output`, also batch normalisation and a rectifier."""

    def __init__(
        self, n_in: int, n_out: int, n_taps: int = 3, dilation: int = 1, *, output: bool = False
    ) -> None:
        super().__init__()
        # As an image of height 1 with channels last, which torch runs fastest on a CPU.
        self.convolution = nn.Conv2d(
            n_in,
            n_out,
            (1, n_taps),
            padding=(0, dilation * (n_taps // 2)),
            dilation=(1, dilation),
            bias=output,
        )
        self.is_output = output
        self.normalisation = None if output else nn.BatchNorm2d(n_out, momentum=0.01)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        with torch.autocast("cpu", enabled=_HAS_BFLOAT16 and not self.is_output):
            features = self.convolution(features.float() if self.is_output else features)
        return features if self.normalisation is None else self.normalisation(features).relu_()

    def arrays(self) -> dict[str, np.ndarray]:
        convolution = self.convolution
        if self.normalisation is not None:
            convolution = nn.utils.fuse_conv_bn_eval(convolution, self.normalisation)
        return {
            "weights": convolution.weight.detach().numpy()[:, :, 0].astype(np.float16),
            "biases": convolution.bias.detach().numpy(),
            "dilation": np.array(convolution.dilation[1]),
        }


def add_stack(network: nn.Module, name: str, width: int, dilations: Sequence[int]) -> list[Layer]:
    """Add layers as `cohort.ecg.networks.through_stack` looks for them."""
    layers = [Layer(width, width, dilation=dilation) for dilation in dilations]
    for number, layer in enumerate(layers, 1):
        network.add_module(f"{name}{number}", layer)
    return layers


def through_stack(features: torch.Tensor, layers: list[Layer]) -> torch.Tensor:
    for layer in layers:
        features = features + layer(features)
    return features


def as_image(batch: np.ndarray) -> torch.Tensor:
    """Turn (sample, time, channel) into what a `Layer` takes."""
    return torch.from_numpy(np.ascontiguousarray(batch, np.float32))[:, None].permute(0, 3, 1, 2)


def halved(features: torch.Tensor) -> torch.Tensor:
    """Half the steps, with twice the channels."""
    size, width, _, length = features.shape
    return features.permute(0, 2, 3, 1).reshape(size, 1, length // 2, 2 * width).permute(0, 3, 1, 2)


def by_lead(features: torch.Tensor, n_leads: int) -> torch.Tensor:
    """Turn an image of all examples' leads into (example, lead, 1, time, channel)."""
    return features.permute(0, 2, 3, 1).unflatten(0, (-1, n_leads))


def fused(features: torch.Tensor, gates: torch.Tensor, n_leads: int) -> torch.Tensor:
    """`cohort.ecg.networks.fused`, in torch. `gates` has shape (example and lead, 1, time)."""
    weights = gates.unflatten(0, (-1, n_leads)).softmax(1)[..., None].to(features.dtype)
    return (by_lead(features, n_leads) * weights).sum(1).permute(0, 3, 1, 2)


def known_loss(logits: torch.Tensor, targets: np.ndarray) -> torch.Tensor:
    wanted = torch.from_numpy(targets).float()
    known = wanted.isfinite().float()
    return nn.functional.binary_cross_entropy_with_logits(logits, wanted.nan_to_num(), known)


def allowed_loss(
    logits: torch.Tensor,
    allowed: np.ndarray,
    weights: np.ndarray | float = 1.0,
    smoothing: float = 0.0,
) -> torch.Tensor:
    """Cross-entropy for labels that may allow several classes, which lie along the second axis."""
    flags, log_shares = torch.from_numpy(allowed), logits.log_softmax(1)
    losses = -log_shares.masked_fill(~flags, -30).logsumexp(1) - smoothing * log_shares.mean(1)
    return (losses * ~flags.all(1) * torch.as_tensor(weights)).mean()


def kept(name: str, make: Callable[[], Kept]) -> Kept:
    """Examples take minutes to make, and serve every split. Delete the file to make them anew."""
    file = KEPT_EXAMPLES / f"{name}.pickle"
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        part = file.with_suffix(f".{os.getpid()}")  # another script may be making the same
        part.write_bytes(pickle.dumps(make()))
        part.rename(file)
    return pickle.loads(file.read_bytes())


def usable(left_out_of: Sequence[set[str]], split: str) -> np.ndarray:
    """The numbers of the examples that a split may be fitted on."""
    return np.flatnonzero([split not in own for own in left_out_of])


def splits_to_fit(default_steps: int) -> Iterator[tuple[str, int]]:
    """Yield each split that the command line names, and the number of steps."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--splits", nargs="+", choices=[*SPLITS, SHIPPED])
    parser.add_argument("--steps", type=int, default=default_steps)
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    for split in options.splits or [*SPLITS, SHIPPED]:
        print(split, flush=True)
        torch.manual_seed(0)
        yield split, options.steps


def _orthogonal(step: torch.Tensor) -> torch.Tensor:
    """Torch's own Muon takes no convolutions, and works in a format that most CPUs must emulate."""
    first, second, third = _ORTHOGONALISING
    matrix = step.flatten(1) / (step.norm() + 1e-12)
    for _ in range(4):
        square = matrix @ matrix.T
        factor = torch.addmm(square, square, square, beta=second, alpha=third)
        matrix = torch.addmm(matrix, factor, matrix, beta=first)
    return matrix.view(step.shape)


def fit(
    network: nn.Module,
    loss_of_a_batch: Callable[[float], torch.Tensor],
    steps: int,
    rate: float = 0.02,
    decay: float = 0.03,
) -> None:
    """Muon for the hidden weights, and Adam for the rest. The loss is told the share of steps done."""
    network.to(memory_format=torch.channels_last)
    layers = [own for own in network.modules() if isinstance(own, Layer) and not own.is_output]
    momenta = {
        layer.convolution.weight: torch.zeros_like(layer.convolution.weight) for layer in layers
    }
    adam = torch.optim.Adam([own for own in network.parameters() if own not in momenta], fused=True)
    started, losses = time.monotonic(), []
    for step in range(1, steps + 1):
        loss = loss_of_a_batch(step / steps)
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True)
        rate_now = rate * min(step / 50, 1, 1.3 * (1.005 - step / steps))
        adam.param_groups[0]["lr"] = rate_now / 4
        adam.step()
        with torch.no_grad():
            for weights, momentum in momenta.items():
                momentum.lerp_(weights.grad, 0.07)
                weights.mul_(1 - rate_now * decay)
                weights.sub_(_orthogonal(weights.grad.lerp(momentum, 0.93)), alpha=rate_now)
        losses.append(loss.item())
        if step % max(steps // 5, 1) == 0:
            took_s = time.monotonic() - started
            print(f"step {step}: loss {np.mean(losses):.4f}, {took_s:.0f} s", flush=True)
            losses.clear()


def save(network: nn.Module, split: str, name: str) -> None:
    network.eval()
    folder = SHIPPED_MODELS if split == SHIPPED else HELD_OUT / split
    folder.mkdir(parents=True, exist_ok=True)
    layers = {key: layer.arrays() for key, layer in network.named_children()}
    arrays = {f"{key}.{part}": own[part] for key, own in layers.items() for part in own}
    np.savez_compressed(folder / f"{name}.npz", **arrays)
