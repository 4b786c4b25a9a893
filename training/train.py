"""Train the default detector: python -m training.train CORPUS/train WORK_FOLDER"""

from __future__ import annotations

import argparse
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from torch.utils.data import DataLoader, Dataset

from tonewire.engines.neural.features import NOTES, PLACES
from tonewire.engines.neural.layout import NEIGHBOURS, POLY, SOUNDING

from . import bank
from .clips import Studio, read_takes
from .model import Model, State, export, optimisers_for, restore, take_step

CLIPS, CROP_HOPS, POOL = 6, 80, 1500
OUTPUT_WEIGHTS = torch.tensor([1, 1, 1, 0.5, 0.25, 0.2])


class Clips(Dataset):
    def __init__(self, studio: Studio, seed: int) -> None:
        self.studio, self.seed = studio, seed

    def __getitem__(self, index: int) -> list[Tensor]:
        clip = self.studio.clip((self.seed, index))
        return [torch.from_numpy(part).half() for part in (clip.planes, clip.targets, clip.weights)]


def choose_notes(rng: Generator, active: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The notes worth computing, and weights that make up for those left out (priority sampling).

    Most of the 88 are plainly silent, so taking the sounding ones and their look-alikes triples the pace.
    """
    interest = np.ones(len(NOTES) + 1)
    interest[NEIGHBOURS[active]] = 3
    interest[NEIGHBOURS[active][:, [0, 4, 5, 8, 12, 13]]] = 12  # a semitone, an octave and a twelfth away
    interest = np.where(active, 1e4, interest[:-1])
    priority = interest / rng.random(len(NOTES))
    ranked = np.argsort(-priority)
    cut = priority[ranked[count]] if count < len(NOTES) else 0
    return ranked[:count], np.clip(cut / interest[ranked[:count]], 1, 12)


def batch(rng: Generator, pool: Sequence[list[Tensor]], count: int) -> list[Tensor]:
    """Features, notes, targets and weights."""
    crops = []
    for index in rng.integers(len(pool), size=CLIPS):
        latest = len(pool[index][0]) - CROP_HOPS
        start = int(np.clip(rng.integers(-latest // 4, latest + 20), 0, latest))
        planes, targets, weights = (part[start : start + CROP_HOPS] for part in pool[index])
        notes, share = choose_notes(rng, (targets[..., SOUNDING].amax(0) > 0).numpy(), count)
        weights = weights[:, notes].float() * torch.from_numpy(share).float()[:, None]
        weights[: 6 if start else 0] = 0  # it joins in mid-sound, knowing nothing
        features = torch.from_numpy(planes.float().numpy().take(PLACES[notes], axis=1))
        crops.append((features, torch.from_numpy(notes), targets[:, notes].float(), weights))
    return [torch.stack(part, dim=int(part[0].dim() > 1)) for part in zip(*crops, strict=True)]


def loss_of(verdicts: Tensor, opinions: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    weights, early = weights * OUTPUT_WEIGHTS, [POLY, SOUNDING]
    final = binary_cross_entropy_with_logits(verdicts, targets, weights, reduction="sum")
    first = binary_cross_entropy_with_logits(opinions, targets[..., early], weights[..., early], reduction="sum")
    return (final + 0.4 * first) / (CLIPS * CROP_HOPS)


def carried(state: State) -> State:
    """Half the clips start from where another ended, so that the memory stays sound for hours."""
    keep = (torch.arange(state[0][0].shape[1]) < state[0][0].shape[1] // 2)[:, None]
    return tuple(tuple(part.detach() * keep for part in pair) for pair in state)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="labelled takes: the corpus's train folder")
    parser.add_argument("work", type=Path, help="for the sample bank, checkpoints and weights.npz")
    parser.add_argument("--steps", type=int, default=28000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rate", type=float, default=4e-3)
    parser.add_argument("--start-from", type=Path, help="weights to go on from")
    args = parser.parse_args()
    torch.manual_seed(args.seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    args.work.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(args.seed)
    studio = Studio(bank.load(args.work / "bank.pickle"), read_takes(args.recordings))
    loader = DataLoader(Clips(studio, args.seed), None, sampler=range(10**9), num_workers=1, prefetch_factor=16)
    fresh = ([part.clone() for part in clip] for clip in loader)  # copied out of shared memory
    pool = deque((next(fresh) for _ in range(100)), POOL)

    model = restore(Model(), args.start_from) if args.start_from else Model()
    average, optimisers = AveragedModel(model, multi_avg_fn=get_ema_multi_avg_fn(0.997)), optimisers_for(model)
    state, losses, started = None, [], time.monotonic()
    for step in range(1, args.steps + 1):
        if step % 5 < 3:
            pool.append(next(fresh))
        done = step / args.steps
        features, notes, targets, weights = batch(rng, pool, 22 if done < 0.95 else len(NOTES))
        state = carried(state) if state and state[0][0].shape[1] == notes.numel() else None
        verdicts, opinions, state = model(features, notes, state)
        loss = loss_of(verdicts, opinions, targets, weights)
        take_step(model, optimisers, loss, args.rate * min(step / 100, 1, 0.02 + (1 - done) / 0.7))
        average.update_parameters(model)
        losses.append(loss.item())
        if step % 500 == 0 or step == args.steps:
            print(f"step {step}: loss {np.mean(losses[-500:]):.4f}, {time.monotonic() - started:.0f} s", flush=True)
            export(average.module, args.work / "weights.npz")


if __name__ == "__main__":
    main()
