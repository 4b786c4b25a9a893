"""The network in PyTorch. `tonewire.engines.neural.network` plays the same weights in NumPy."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from tonewire.engines.neural.features import NOTES, PLACES
from tonewire.engines.neural.layout import NEIGHBOURS, OUTPUTS

State = tuple[tuple[Tensor, Tensor], tuple[Tensor, Tensor]]


class Model(nn.Module):
    """Each note first judges alone ("began", "sounding"), then again knowing the others' opinions."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(PLACES.shape[1], 80)
        self.second = nn.Linear(80, 48)
        self.alone = nn.LSTM(48, 48)
        self.opinion = nn.Linear(48, 2)
        self.join = nn.Linear(48 + 2 * (NEIGHBOURS.shape[1] + 3), 48)
        self.together = nn.LSTM(48, 16)
        self.verdict = nn.Linear(48 + 16, OUTPUTS)
        with torch.no_grad():
            self.opinion.bias.fill_(-4)
            self.verdict.bias.fill_(-4)

    def forward(self, features: Tensor, notes: Tensor, state: State | None = None) -> tuple[Tensor, Tensor, State]:
        """`features` is (hops, clips, K, F) for the K `notes` (clips, K) of each clip; the rest count as silent."""
        hops, clips, count, _ = features.shape
        hidden = self.second(self.first(features.flatten(1, 2)).relu_()).relu_()
        hidden, alone = self.alone(hidden, state and state[0])
        opinions = self.opinion(hidden).view(hops, clips, count, 2)
        others = self.others(opinions.detach().sigmoid(), notes).flatten(1, 2)
        joined = self.join(torch.cat([hidden, others], -1)).relu_()
        memory, together = self.together(joined, state and state[1])
        verdicts = self.verdict(torch.cat([joined, memory], -1)).view(hops, clips, count, OUTPUTS)
        return verdicts, opinions, (alone, together)

    @staticmethod
    def others(chances: Tensor, notes: Tensor) -> Tensor:
        hops, clips = chances.shape[:2]
        clip = torch.arange(clips)[:, None]
        keyboard = chances.new_zeros(clips, len(NOTES) + 1, hops, 2)
        keyboard[clip, notes] = chances.permute(1, 2, 0, 3)
        near = keyboard[clip[..., None], torch.from_numpy(NEIGHBOURS)[notes]].permute(3, 0, 1, 2, 4).flatten(3)
        best = chances.amax(2, keepdim=True).expand_as(chances)
        rest = torch.log1p(chances.sum(2, keepdim=True) - chances)
        return torch.cat([near, chances, best, rest], -1)


def export(model: nn.Module, path: Path) -> None:
    np.savez_compressed(path, **{name: weights.numpy() for name, weights in model.state_dict().items()})


def restore(model: nn.Module, path: Path) -> nn.Module:
    model.load_state_dict({name: torch.from_numpy(array) for name, array in np.load(path).items()})
    return model


def optimisers_for(model: nn.Module) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, and AdamW for the biases and the outputs."""
    hidden = {name: p for name, p in model.named_parameters() if p.dim() == 2 and len(p) >= 16}
    others = [p for name, p in model.named_parameters() if name not in hidden]
    return [
        torch.optim.Muon(hidden.values(), weight_decay=0.02, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, weight_decay=0),
    ]


def take_step(model: nn.Module, optimisers: list[torch.optim.Optimizer], loss: Tensor, rate: float) -> None:
    loss.backward()
    nn.utils.clip_grad_norm_(model.parameters(), 1.0)
    for optimiser in optimisers:
        optimiser.param_groups[0]["lr"] = rate
        optimiser.step()
        optimiser.zero_grad()


def seed_all(seed: int) -> np.random.Generator:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    return np.random.default_rng(seed)
