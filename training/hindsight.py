"""Train the network for files, which looks both ways: python -m training.hindsight CORPUS/train WORK_FOLDER"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from tonewire.engines.neural.features import NOTES, PLACES, SPAN, Planes
from tonewire.engines.neural.layout import HINDSIGHT_OUTPUTS, NEIGHBOURS, POLY, STEP_SECONDS

from .batches import GENTLE_AVERAGE, GENTLE_RATE, choose_notes, crop, stacked, stage_arguments, start_clips
from .clips import HARDER_KINDS, Clip, Studio, frames_of
from .model import Model, export, optimisers_for, restore, seed_all, take_step

CLIPS, STEPS, COUNT = 5, 112, 22
# Only by looking ahead can a soft change of bow be told from a waver.
KINDS = HARDER_KINDS | {"rebowed": (14, (1, 0.5, 0.1))}
PEAK_SECONDS = 0.05  # an onset's target falls to nothing this far to either side
OUTPUT_WEIGHTS = torch.tensor([1, 1, 1, 0.3])


class Hindsight(nn.Module):
    """The live network, with a second memory at each stage that runs backwards."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(PLACES.shape[1], 80)
        self.second = nn.Linear(80, 48)
        self.glimpse = nn.Linear(48, 1)  # whether a note is worth the rest
        self.alone, self.alone_back = nn.LSTM(48, 48), nn.LSTM(48, 32)
        self.opinion = nn.Linear(48 + 32, 2)
        self.join = nn.Linear(48 + 32 + 2 * (NEIGHBOURS.shape[1] + 3), 48)
        self.together, self.together_back = nn.LSTM(48, 16), nn.LSTM(48, 16)
        self.verdict = nn.Linear(48 + 32, HINDSIGHT_OUTPUTS)
        with torch.no_grad():
            for layer in (self.glimpse, self.opinion, self.verdict):
                layer.bias.fill_(-4)

    def forward(self, features: Tensor, notes: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        shape = (*features.shape[:3], -1)
        seen = self.second(self.first(features.flatten(1, 2)).relu_()).relu_()
        hidden = torch.cat([self.alone(seen)[0], self.alone_back(seen.flip(0))[0].flip(0)], -1)
        opinions = self.opinion(hidden).view(shape)
        others = Model.others(opinions.detach().sigmoid(), notes).flatten(1, 2)
        joined = self.join(torch.cat([hidden, others], -1)).relu_()
        memories = [self.together(joined)[0], self.together_back(joined.flip(0))[0].flip(0)]
        return self.verdict(torch.cat([joined, *memories], -1)).view(shape), opinions, self.glimpse(seen).view(shape)


class FileStudio(Studio):
    def clip(self, seed: tuple[int, ...]) -> Clip:
        audio, labels, trust = self.take(np.random.default_rng(seed))
        planes = Planes(16)
        rows = np.concatenate([planes(part).copy() for part in frames_of(audio, SPAN)[1::2].reshape(-1, 16, SPAN)])
        targets, now = np.zeros((len(rows), len(NOTES), HINDSIGHT_OUTPUTS), np.float32), np.arange(len(rows))
        for label in labels:  # a step's time is the start of its 20 ms
            target, age = targets[:, label.midi - NOTES[0]], now * STEP_SECONDS - label.onset
            target[:, :-1] = np.maximum(target[:, :-1], 1 - np.abs(age[:, None]) / PEAK_SECONDS)
            target[(age >= 0) & (age < label.offset - label.onset), -1] = 1
        return Clip(rows, targets, np.ones_like(targets) * np.array([*trust, 1], np.float32))


def batch(rng: Generator, pool: Sequence[list[Tensor]]) -> list[Tensor]:
    crops = []
    for index in rng.integers(len(pool), size=CLIPS):
        clip = pool[index]
        latest = len(clip[0]) - STEPS
        start = int(np.clip(rng.integers(-latest // 3, latest + 20), 0, latest))
        steps = slice(start, start + STEPS)
        crops.append(crop(clip, steps, *choose_notes(rng, clip[1][steps, :, -1], COUNT)))
        crops[-1][3][: 4 if start else 0] = crops[-1][3][-4:] = 0  # no blame where it cannot see one way
    return stacked(crops)


def loss_of(outputs: Sequence[Tensor], targets: Tensor, weights: Tensor) -> Tensor:
    weights, columns = weights * OUTPUT_WEIGHTS, (slice(None), [POLY, -1], [-1])
    losses = (
        share * binary_cross_entropy_with_logits(output, targets[..., kept], weights[..., kept], reduction="sum")
        for output, kept, share in zip(outputs, columns, (1, 0.4, 0.1), strict=True)
    )
    return sum(losses) / targets.shape[:2].numel()


def main() -> None:
    args = stage_arguments(__doc__, steps=13000, seed=2)
    rng = seed_all(args.seed)
    fresh, pool = start_clips(args.recordings, args.work, args.seed, KINDS, FileStudio)
    model, (rate, decay) = Hindsight(), (GENTLE_RATE, GENTLE_AVERAGE) if args.again else (3e-3, 0.995)
    if args.again:
        restore(model, args.again)
    else:
        live = restore(Model(), args.work / "crops.npz")
        for name in ("first", "second", "alone"):
            getattr(model, name).load_state_dict(getattr(live, name).state_dict())
    average, optimisers = AveragedModel(model, multi_avg_fn=get_ema_multi_avg_fn(decay)), optimisers_for(model)
    losses = []
    for step in range(1, args.steps + 1):
        if step % 5 < 3:
            pool.append(next(fresh))
        features, notes, targets, weights = batch(rng, pool)
        loss = loss_of(model(features, notes), targets, weights)
        take_step(model, optimisers, loss, rate * min(step / 100, 1, 0.02 + (1 - step / args.steps) / 0.8))
        average.update_parameters(model)
        losses.append(loss.item())
        if step % 200 == 0 or step == args.steps:
            print(f"step {step}: loss {np.mean(losses[-200:]):.4f}", flush=True)
            export(average.module, args.work / "hindsight.npz")


if __name__ == "__main__":
    main()
