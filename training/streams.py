"""Go on training the note network on unbroken streams: python -m training.streams CORPUS/train WORK_FOLDER

Short crops teach it quickly, but leave its memory untrained for what comes after the first second.
Here each lane plays whole clips one after another, and no note's memory is ever cleared on purpose.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from tonewire.engines.neural.features import NOTES
from tonewire.engines.neural.layout import SOUNDING

from .batches import GENTLE_AVERAGE, GENTLE_RATE, choose_notes, crop, loss_of, stacked, stage_arguments, start_clips
from .clips import HARDER_KINDS
from .model import Model, export, optimisers_for, restore, seed_all, take_step

LANES, HOPS = 8, 64


def lane(rng: Generator, pool: Sequence[list[Tensor]], count: int) -> Iterator[list[Tensor]]:
    while True:
        clip = pool[rng.integers(len(pool))]
        notes, share = choose_notes(rng, clip[1][..., SOUNDING], count)
        # A clip begins in digital silence, which would be a cue to forget. Skip that where no note is lost.
        first = 16 * (not clip[1][:20, :, SOUNDING].any() and rng.random() < 0.7)
        for start in range(first, len(clip[0]) - HOPS + 1, HOPS):
            yield crop(clip, slice(start, start + HOPS), notes, share)


def main() -> None:
    args = stage_arguments(__doc__, steps=12000, seed=1)
    rng = seed_all(args.seed)
    fresh, pool = start_clips(args.recordings, args.work, args.seed, HARDER_KINDS)
    model = restore(Model(), args.again or args.work / "crops.npz")
    rate, decay = (GENTLE_RATE, GENTLE_AVERAGE) if args.again else (2e-3, 0.995)
    average, optimisers = AveragedModel(model, multi_avg_fn=get_ema_multi_avg_fn(decay)), optimisers_for(model)
    sizes = (model.alone.hidden_size, model.together.hidden_size)
    memory = [[torch.zeros(LANES, len(NOTES), size) for _ in range(2)] for size in sizes]
    lanes, losses, each = [lane(rng, pool, 30) for _ in range(LANES)], [], torch.arange(LANES)[:, None]
    for step in range(1, args.steps + 1):
        if step % 5 < 3:
            pool.append(next(fresh))
        if step == round(0.95 * args.steps):
            lanes = [lane(rng, pool, len(NOTES)) for _ in range(LANES)]
        if step % 10 == 0:  # it must still start well from nothing
            for part in (*memory[0], *memory[1]):
                part[0] = 0
        features, notes, targets, weights = stacked([next(playing) for playing in lanes])
        state = tuple(tuple(part[each, notes].flatten(0, 1)[None] for part in pair) for pair in memory)
        verdicts, opinions, state = model(features, notes, state)
        for part, new in zip((*memory[0], *memory[1]), (*state[0], *state[1]), strict=True):
            part[each, notes] = new.detach().view(LANES, notes.shape[1], -1)
        loss = loss_of(verdicts, opinions, targets, weights)
        take_step(model, optimisers, loss, rate * min(step / 100, 1.01 - step / args.steps))
        average.update_parameters(model)
        losses.append(loss.item())
        if step % 200 == 0 or step == args.steps:
            print(f"step {step}: loss {np.mean(losses[-200:]):.4f}", flush=True)
            export(average.module, args.work / "weights.npz")


if __name__ == "__main__":
    main()
