"""Train the note network from nothing, on short crops: python -m training.crops CORPUS/train WORK_FOLDER"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from tonewire.engines.neural.features import NOTES
from tonewire.engines.neural.layout import SOUNDING

from .batches import choose_notes, crop, loss_of, stacked, stage_arguments, start_clips
from .clips import KINDS
from .model import Model, State, export, optimisers_for, seed_all, take_step

CLIPS, HOPS = 6, 80


def batch(rng: Generator, pool: Sequence[list[Tensor]], count: int) -> list[Tensor]:
    crops = []
    for index in rng.integers(len(pool), size=CLIPS):
        clip = pool[index]
        latest = len(clip[0]) - HOPS
        start = int(np.clip(rng.integers(-latest // 4, latest + 20), 0, latest))
        hops = slice(start, start + HOPS)
        crops.append(crop(clip, hops, *choose_notes(rng, clip[1][hops, :, SOUNDING], count)))
        crops[-1][3][: 6 if start else 0] = 0  # no blame while it joins in mid-sound, knowing nothing
    return stacked(crops)


def carried(state: State) -> State:
    """Half the crops start from where another ended."""
    keep = (torch.arange(state[0][0].shape[1]) < state[0][0].shape[1] // 2)[:, None]
    return tuple(tuple(part.detach() * keep for part in pair) for pair in state)


def main() -> None:
    args = stage_arguments(__doc__, steps=28000, seed=0, first=True)
    rng = seed_all(args.seed)
    fresh, pool = start_clips(args.recordings, args.work, args.seed, KINDS)
    model = Model()
    average, optimisers = AveragedModel(model, multi_avg_fn=get_ema_multi_avg_fn(0.997)), optimisers_for(model)
    state, losses = None, []
    for step in range(1, args.steps + 1):
        if step % 5 < 3:
            pool.append(next(fresh))
        done = step / args.steps
        features, notes, targets, weights = batch(rng, pool, 22 if done < 0.95 else len(NOTES))
        state = carried(state) if state and state[0][0].shape[1] == notes.numel() else None
        verdicts, opinions, state = model(features, notes, state)
        loss = loss_of(verdicts, opinions, targets, weights)
        take_step(model, optimisers, loss, 4e-3 * min(step / 100, 1, 0.02 + (1 - done) / 0.7))
        average.update_parameters(model)
        losses.append(loss.item())
        if step % 500 == 0 or step == args.steps:
            print(f"step {step}: loss {np.mean(losses[-500:]):.4f}", flush=True)
            export(average.module, args.work / "crops.npz")


if __name__ == "__main__":
    main()
