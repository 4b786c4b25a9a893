"""Clips into batches, and the loss."""

from __future__ import annotations

import argparse
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits
from torch.utils.data import DataLoader, Dataset

from tonewire.engines.neural.features import NOTES, PLACES
from tonewire.engines.neural.layout import NEIGHBOURS, POLY, SOUNDING

from . import bank
from .clips import Studio, read_takes

POOL = 1500
GENTLE_RATE, GENTLE_AVERAGE = 1.2e-3, 0.998  # for --again
OUTPUT_WEIGHTS = torch.tensor([1, 1, 1, 0.5, 0.25, 0.2])


class Clips(Dataset):
    def __init__(self, studio: Studio, seed: int) -> None:
        self.studio, self.seed = studio, seed

    def __getitem__(self, index: int) -> list[Tensor]:
        clip = self.studio.clip((self.seed, index))
        return [torch.from_numpy(part).half() for part in (clip.planes, clip.targets, clip.weights)]


def stage_arguments(description: str | None, *, steps: int, seed: int, first: bool = False) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("recordings", type=Path, help="labelled takes: the corpus's train folder")
    parser.add_argument("work", type=Path, help="holds the sample bank, and each stage's weights")
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--seed", type=int, default=seed)
    if not first:
        parser.add_argument("--again", type=Path, metavar="WEIGHTS", help="go on from this stage's own, more gently")
    return parser.parse_args()


def start_clips(
    recordings: Path, work: Path, seed: int, kinds: dict, make: type[Studio] = Studio
) -> tuple[Iterator[list[Tensor]], deque[list[Tensor]]]:
    """Fresh clips from another process, and a pool that holds the first of them."""
    work.mkdir(parents=True, exist_ok=True)
    studio = make(bank.load(work / "bank.pickle"), read_takes(recordings), kinds)
    loader = DataLoader(Clips(studio, seed), None, sampler=range(10**9), num_workers=1, prefetch_factor=16)
    fresh = ([part.clone() for part in clip] for clip in loader)  # copied out of shared memory
    return fresh, deque((next(fresh) for _ in range(100)), POOL)


def choose_notes(rng: Generator, sounding: Tensor, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The notes worth computing, and weights that make up for those left out (priority sampling).

    Most of the 88 are plainly silent, so taking the sounding ones and their look-alikes triples the pace.
    """
    active, interest = (sounding.amax(0) > 0).numpy(), np.ones(len(NOTES) + 1)
    interest[NEIGHBOURS[active]] = 3
    interest[NEIGHBOURS[active][:, [0, 4, 5, 8, 12, 13]]] = 12  # a semitone, an octave and a twelfth away
    interest = np.where(active, 1e4, interest[:-1])
    priority = interest / rng.random(len(NOTES))
    ranked = np.argsort(-priority)
    cut = priority[ranked[count]] if count < len(NOTES) else 0
    return ranked[:count], np.clip(cut / interest[ranked[:count]], 1, 12)


def crop(clip: list[Tensor], hops: slice, notes: np.ndarray, share: np.ndarray) -> list[Tensor]:
    """Features, notes, targets and weights."""
    planes, targets, weights = (part[hops] for part in clip)
    features = torch.from_numpy(planes.float().numpy().take(PLACES[notes], axis=1))
    weights = weights[:, notes].float() * torch.from_numpy(share).float()[:, None]
    return [features, torch.from_numpy(notes), targets[:, notes].float(), weights]


def stacked(crops: list[list[Tensor]]) -> list[Tensor]:
    return [torch.stack(part, dim=int(part[0].dim() > 1)) for part in zip(*crops, strict=True)]


def loss_of(verdicts: Tensor, opinions: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    weights, early = weights * OUTPUT_WEIGHTS, [POLY, SOUNDING]
    final = binary_cross_entropy_with_logits(verdicts, targets, weights, reduction="sum")
    first = binary_cross_entropy_with_logits(opinions, targets[..., early], weights[..., early], reduction="sum")
    return (final + 0.4 * first) / targets.shape[:2].numel()
