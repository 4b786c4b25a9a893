"""The rhythm and hand networks in PyTorch, and their training."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from tonewire.engines.rhythm.networks import HAND_HEAD_SHAPES, HEAD_SHAPES, LSTM_LAYERS, METERS

from .examples import LABELS, UNKNOWN

_LEARNING_RATE, _WEIGHT_DECAY = 6e-3, 0.05
_LOSS_WEIGHTS = {"meter": 0.7, "downbeat": 2, "joined": 1, "phase": 1, "interval": 0.5, "tempo": 0.3, "hand": 1}
_WEIGHT_STEP = 2**-10  # matrices are rounded to it, so that their files compress
_REPORT_EVERY = 500

Examples = tuple[np.ndarray, np.ndarray]  # the features and the labels of takes, end to end


class Network(nn.Module):
    """A dense layer, two two-way LSTMs, and heads."""

    input_size: int
    lstm_size: int
    head_shapes: dict[str, tuple[int, ...]]
    steps: int  # of training
    batch, window = 24, 128
    dropout = 0.1
    in_bfloat16 = bool(torch.cpu.get_capabilities().get("avx512_bf16"))  # which is faster by half

    def __init__(self, features: int) -> None:
        super().__init__()
        self.input = nn.Linear(features, self.input_size)
        for name, size in zip(LSTM_LAYERS, (self.input_size, 2 * self.lstm_size), strict=True):
            self.add_module(name, nn.LSTM(size, self.lstm_size, bidirectional=True))
        heads = {name: nn.Linear(2 * self.lstm_size, math.prod(shape)) for name, shape in self.head_shapes.items()}
        self.heads = nn.ModuleDict(heads)

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        """Return the logits for features of shape (steps, takes, features), with the first two axes merged."""
        hidden = self.input(features).relu()
        for name in LSTM_LAYERS:
            kept = nn.functional.dropout(torch.ones_like(hidden[0]), self.dropout, self.training)  # alike at every step
            hidden, _ = self.get_submodule(name)(hidden * kept)
        return {name: head(hidden).reshape(-1, *self.head_shapes[name]) for name, head in self.heads.items()}

    def labelled_logits(self, logits: dict[str, Tensor], labels: Tensor) -> dict[str, Tensor]:
        """Return the logits that the columns of `labels` are for, in their order."""
        return logits


class HandNetwork(Network):
    input_size, lstm_size, head_shapes = 96, 48, HAND_HEAD_SHAPES
    steps = 1500


class TextureNetwork(Network):
    input_size, lstm_size, head_shapes = 128, 96, HEAD_SHAPES
    steps = 3000

    def labelled_logits(self, logits: dict[str, Tensor], labels: Tensor) -> dict[str, Tensor]:
        """Return the logits for the true meter or kind of beat."""
        meters = labels[:, LABELS.index("meter")]
        is_compound = torch.tensor([meter.is_compound for meter in METERS]).long()[meters]
        rows = torch.arange(len(meters))
        logits["downbeat"] = logits["downbeat"][rows, meters]
        for name in ("phase", "interval", "tempo"):
            logits[name] = logits[name][rows, is_compound]
        return {name: logits[name] for name in LABELS}


class LineNetwork(TextureNetwork):
    input_size, lstm_size = 96, 64
    steps, batch, window = 3500, 16, 96
    dropout, in_bfloat16 = 0, False


def train(kind: type[Network], training: Examples, validation: Examples, path: Path) -> None:
    """Train a network from nothing, and store its weights in half precision."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(0)
    network = kind(training[0].shape[1])
    steps, window = kind.steps, kind.window
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY, betas=(0.9, 0.98), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, _LEARNING_RATE, total_steps=steps, pct_start=0.05, anneal_strategy="linear", cycle_momentum=False
    )
    for step in range(1, steps + 1):
        losses = _losses(network.train(), training, rng.integers(len(training[0]) - window, size=kind.batch))
        optimiser.zero_grad()
        sum(_LOSS_WEIGHTS[name] * loss for name, loss in losses.items()).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimiser.step()
        schedule.step()
        if step % _REPORT_EVERY == 0 or step == steps:
            with torch.no_grad():
                losses = _losses(network.eval(), validation, np.arange(0, len(validation[0]) - window, window))
            print(f"{path.stem}, step {step}:", *(f"{name} {loss:.3f}" for name, loss in losses.items()), flush=True)
    np.savez_compressed(path, **{name: _rounded(each.numpy()) for name, each in network.state_dict().items()})


def _rounded(weights: np.ndarray) -> np.ndarray:
    return (np.round(weights / _WEIGHT_STEP) * _WEIGHT_STEP if weights.ndim > 1 else weights).astype(np.float16)


def _losses(network: Network, examples: Examples, starts: np.ndarray) -> dict[str, Tensor]:
    """Return each head's cross entropy over the windows at `starts`."""
    features, labels = (torch.from_numpy(each[np.add.outer(np.arange(network.window), starts)]) for each in examples)
    labels = labels.long().flatten(0, 1)
    with torch.autocast("cpu", enabled=network.in_bfloat16):
        logits = network.labelled_logits(network(features.float()), labels)
    return {
        name: nn.functional.cross_entropy(logits[name].float(), truth, ignore_index=UNKNOWN)
        for name, truth in zip(logits, labels.T, strict=True)
    }
