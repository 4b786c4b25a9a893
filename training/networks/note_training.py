"""Trains a note network on the shards, going on from earlier weights."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from tonewire.plugins.detectors.default.networks.grid import NOTES
from tonewire.plugins.detectors.default.networks.layout import Head

from ..dataset.batches import Batch, batches
from ..dataset.shards import QUANTISATION, Clip, read_clips
from ..dataset.targets import SPEECH
from ..scenes.table import Part
from .notes import NoteNetwork, name_of
from .trainer import COMPUTE_TYPE, Trainer, export, restore, seeded

_HEAD_WEIGHTS = {Head.ONSET: 1.0, Head.FRAME: 0.25, Head.LEVEL: 1.2, Head.RECENT_ONSET: 0.55, Head.AGE: 0.15}
_AUXILIARY_TARGETS = [Head.ONSET, Head.FRAME, SPEECH, Head.FRAME]  # the last is for the offline candidate head
_AUXILIARY_WEIGHTS = torch.tensor([0.3, 0.08, 0.08, 0.02])
_RESET_STEPS = 8  # how often one lane's state is cleared, so that the network also starts well from nothing


@dataclass(frozen=True, kw_only=True)
class BatchShape:
    lanes: int
    steps: int
    columns: int


_SHAPES = {False: BatchShape(lanes=12, steps=56, columns=240), True: BatchShape(lanes=6, steps=100, columns=144)}


@dataclass(frozen=True)
class Phase:
    """A stretch of training, which ends in a checkpoint."""

    until: int  # a step of its round
    parts: tuple[Part, ...]  # whose clips are drawn; twice as often, for a part that is named twice
    all_notes: bool = False  # whether no note is left out of a batch, as in use


@dataclass(frozen=True, kw_only=True)
class Round:
    """One rise and fall of the learning rate."""

    rate: float
    decay_from: int
    phases: tuple[Phase, ...]


class _Loss:
    """The loss on each next batch. A causal network's state is carried from each chunk of a lane to the next."""

    def __init__(self, source: Iterator[Batch], model: NoteNetwork) -> None:
        self._source, self._calls = source, 0
        sizes = 2 * [model.note_lstm.hidden_size] + 2 * [model.context_lstm.hidden_size]
        shapes = [] if model.offline else [(_SHAPES[False].lanes, len(NOTES), size) for size in sizes]
        self._states = [torch.zeros(shape, dtype=COMPUTE_TYPE) for shape in shapes]

    def __call__(self, model: nn.Module) -> Tensor:
        features, lanes, notes, targets, weights = map(torch.from_numpy, vars(next(self._source)).values())
        self._calls += 1
        if self._calls % _RESET_STEPS == 0:
            for state in self._states:
                state[0] = 0
        before = [state[lanes, notes][None] for state in self._states] or None
        heads, auxiliary, after = model(features.to(COMPUTE_TYPE).div_(QUANTISATION), lanes, notes, before)
        for state, new in zip(self._states, after, strict=False):
            state[lanes, notes] = new.detach()[0]
        total = _heads_loss(heads.float(), targets, weights) + _auxiliary_loss(auxiliary.float(), targets, weights)
        return total / (len(features) * (lanes[-1] + 1))


def _heads_loss(logits: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    count = logits.shape[-1]
    scales = torch.tensor([0 if head == Head.LEVEL else _HEAD_WEIGHTS[head] for head in list(Head)[:count]])
    entropy = binary_cross_entropy_with_logits(
        logits, targets[..., :count], weights[..., :count] * scales, reduction="sum"
    )
    level_errors = smooth_l1_loss(logits[..., Head.LEVEL], targets[..., Head.LEVEL], reduction="none", beta=0.3)
    return entropy + _HEAD_WEIGHTS[Head.LEVEL] * (level_errors * weights[..., Head.LEVEL]).sum()


def _auxiliary_loss(logits: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    count = logits.shape[-1]
    targets, weights = (
        torch.stack([part[..., head] for head in _AUXILIARY_TARGETS[:count]], -1) for part in (targets, weights)
    )
    return binary_cross_entropy_with_logits(logits, targets, weights * _AUXILIARY_WEIGHTS[:count], reduction="sum")


def _loss_on(clips: list[Clip], model: NoteNetwork, *, seed: int, all_notes: bool) -> _Loss:
    shape = _SHAPES[model.offline]
    if all_notes:
        shape = replace(shape, columns=shape.lanes * len(NOTES))
    source = batches(np.random.default_rng(seed), clips, **vars(shape), offline=model.offline)
    return _Loss(source, model)


def train(work: Path, rounds: Sequence[Round], *, offline: bool) -> None:
    """Go on from the weights in `work/start`, and write the moving average after each phase into `work/checkpoints`."""
    seeded(0)
    name, done = name_of(offline=offline), 0
    weights = work / "start" / f"{name}.npz"
    (work / "checkpoints").mkdir(exist_ok=True)
    for each in rounds:
        model, steps = restore(NoteNetwork(offline=offline), weights), each.phases[-1].until
        trainer = Trainer(model, work / f"{name}-{done}.state", rate=each.rate, decay_from=each.decay_from, steps=steps)
        for phase in each.phases:
            weights = work / "checkpoints" / f"{name}-{done + phase.until}.npz"
            if trainer.step <= phase.until and not weights.exists():
                clips = [clip for part in phase.parts for clip in read_clips(work, part)]
                trainer.run(
                    _loss_on(clips, model, seed=done + phase.until, all_notes=phase.all_notes), until=phase.until
                )
                export(trainer.average, weights)
        done += steps
