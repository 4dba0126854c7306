"""What the training scripts share: layers that fold into plain convolutions, and the loop."""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from torch import nn

from benchmarks.databases import HELD_OUT, N_FOLDS, fold_of, records
from cohort.ecg.networks import SHIPPED_MODELS

Batch = TypeVar("Batch")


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
        self.normalisation = None if output else nn.BatchNorm2d(n_out, momentum=0.02)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        features = self.convolution(features)
        if self.normalisation is not None:
            features = self.normalisation(features)
        return features if self.is_output else features.relu_()

    def load(self, weights: np.ndarray, biases: np.ndarray) -> None:
        """Take saved arrays, in which the normalisation is already folded."""
        self.normalisation = None
        self.convolution.weight = nn.Parameter(torch.from_numpy(weights).float()[:, :, None])
        self.convolution.bias = nn.Parameter(torch.from_numpy(biases))

    def arrays(self) -> dict[str, np.ndarray]:
        convolution = self.convolution
        if self.normalisation is not None:
            convolution = nn.utils.fuse_conv_bn_eval(convolution, self.normalisation)
        return {
            "weights": convolution.weight.detach().numpy()[:, :, 0].astype(np.float16),
            "biases": convolution.bias.detach().numpy(),
            "dilation": np.array(convolution.dilation[1]),
        }


def as_image(batch: np.ndarray) -> torch.Tensor:
    """Turn (sample, time, channel) into what a `Layer` takes."""
    return torch.from_numpy(np.ascontiguousarray(batch, np.float32))[:, None].permute(0, 3, 1, 2)


def known_loss(logits: torch.Tensor, targets: np.ndarray) -> torch.Tensor:
    wanted = torch.from_numpy(targets).float()
    known = wanted.isfinite().float()
    return nn.functional.binary_cross_entropy_with_logits(logits, wanted.nan_to_num(), known)


def reused(
    make_batch: Callable[[], Batch], rng: np.random.Generator, uses: float
) -> Iterator[Batch]:
    """Making a batch takes longer than learning from it, so each is drawn about `uses` times."""
    pool: list[Batch] = []
    while True:
        if len(pool) < 200 or rng.random() < 1 / uses:
            pool.append(make_batch())
            del pool[:-1000]
        yield pool[rng.integers(len(pool))]


def parse_options(default_steps: int, *, can_refine: bool = False) -> argparse.Namespace:
    parser = argparse.ArgumentParser()
    parser.add_argument("--fold", type=int, choices=range(N_FOLDS), help="leave this fold out")
    parser.add_argument("--steps", type=int, default=default_steps)
    if can_refine:
        parser.add_argument("--refine", action="store_true", help="go on from the saved model")
    options = parser.parse_args()
    options.models = SHIPPED_MODELS if options.fold is None else HELD_OUT / f"fold{options.fold}"
    one_thread()
    return options


def one_thread() -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


def training_records(database: str, fold: int | None) -> list[Path]:
    return [record for record in records(database) if fold_of(record) != fold]


def fit(
    network: nn.Module, loss_of_a_batch: Callable[[], torch.Tensor], steps: int, rate: float
) -> None:
    network.to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=0.02, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, rate, total_steps=steps, pct_start=0.1
    )
    started, losses = time.monotonic(), []
    for step in range(1, steps + 1):
        loss = loss_of_a_batch()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True)
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
        if step % max(steps // 10, 1) == 0:
            print(
                f"step {step}: loss {np.mean(losses):.4f}, {time.monotonic() - started:.0f} s",
                flush=True,
            )
            losses.clear()


def save(network: nn.Module, path: Path) -> None:
    network.eval()
    path.parent.mkdir(parents=True, exist_ok=True)
    layers = {name: layer.arrays() for name, layer in network.named_children()}
    np.savez_compressed(
        path, **{f"{n}.{k}": a for n, own in layers.items() for k, a in own.items()}
    )
