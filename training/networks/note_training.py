"""Trains a note network on the shards."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from tonewire.engines.neural.grid import NOTES
from tonewire.engines.neural.layout import Head

from ..dataset.batches import Batch, batches
from ..dataset.shards import QUANTISATION, Clip, read_clips
from ..dataset.targets import SPEECH
from ..runtime import cached
from .notes import NoteNetwork, name_of
from .trainer import COMPUTE_TYPE, Trainer, export, seeded

_HEAD_WEIGHTS = {Head.ONSET: 1.0, Head.FRAME: 0.25, Head.LEVEL: 1.2, Head.RECENT_ONSET: 0.4, Head.AGE: 0.15}
_AUXILIARY_TARGETS = [Head.ONSET, Head.FRAME, SPEECH, Head.FRAME]  # the last is for the offline candidate head
_AUXILIARY_WEIGHTS = torch.tensor([0.3, 0.08, 0.08, 0.02])
_RESET_STEPS = 8  # how often one lane's state is cleared, so that the network also starts well from nothing
_FINE_TUNING_WEIGHT = 2  # how much likelier each of those clips is to be drawn
_VALIDATION_BATCHES = 100


@dataclass(frozen=True, kw_only=True)
class Schedule:
    offline: bool
    lanes: int
    chunk_steps: int
    columns: int
    rate: float
    decay_from: int
    fine_tuning_from: int  # from here on the clips of the hardest kinds are added
    all_notes_from: int  # from here on no note is left out, as in use
    steps: int


class _Loss:
    """The loss on each next batch. A causal network's state is carried from each chunk of a lane to the next."""

    def __init__(self, source: Iterator[Batch], model: NoteNetwork, schedule: Schedule) -> None:
        self._source, self._calls = source, 0
        sizes = 2 * [model.note_lstm.hidden_size] + 2 * [model.context_lstm.hidden_size]
        shapes = [] if schedule.offline else [(schedule.lanes, len(NOTES), size) for size in sizes]
        self._states = [torch.zeros(shape, dtype=COMPUTE_TYPE) for shape in shapes]

    def __call__(self, model: nn.Module) -> Tensor:
        features, lanes, notes, targets, weights = map(torch.from_numpy, vars(next(self._source)).values())
        self._calls += 1
        if self._calls % _RESET_STEPS == 0:
            for state in self._states:
                state[0] = 0
        before = [state[lanes, notes][None] for state in self._states] or None
        heads, auxiliary, after = model(features.to(COMPUTE_TYPE).mul_(1 / QUANTISATION), lanes, notes, before)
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


def _validation_loss(work: Path, weights: nn.Module, schedule: Schedule) -> float:
    shape = {"lanes": schedule.lanes, "steps": schedule.chunk_steps, "columns": schedule.lanes * len(NOTES)}
    source = batches(np.random.default_rng(0), read_clips(work, "validation"), **shape, offline=schedule.offline)
    model = copy.deepcopy(weights).to(COMPUTE_TYPE)
    loss = _Loss(source, model, schedule)
    with torch.no_grad():
        return float(np.mean([loss(model).item() for _ in range(_VALIDATION_BATCHES)]))


def train(work: Path, schedule: Schedule) -> None:
    """Write the weights into `work`, going on from the last checkpoint if there is one.

    They are the moving average, at the end of whichever stage has the lowest validation loss.
    """
    seeded(0)
    name, model, clips = (
        name_of(offline=schedule.offline),
        NoteNetwork(offline=schedule.offline),
        read_clips(work, "training"),
    )
    checkpoint = work / f"{name}.checkpoint"
    trainer = Trainer(model, checkpoint, rate=schedule.rate, decay_from=schedule.decay_from, steps=schedule.steps)

    def run_stage(clips: list[Clip], columns: int, until: int) -> tuple[float, nn.Module]:
        shape = {"lanes": schedule.lanes, "steps": schedule.chunk_steps, "columns": columns}
        source = batches(np.random.default_rng(trainer.step), clips, **shape, offline=schedule.offline)
        trainer.run(_Loss(source, model, schedule), until=until)
        loss = _validation_loss(work, trainer.average, schedule)
        print(f"{name} step {until}: validation loss {loss:.4f}", flush=True)
        return loss, copy.deepcopy(trainer.average)

    all_clips = clips + _FINE_TUNING_WEIGHT * read_clips(work, "fine_tuning")
    stages = {
        schedule.fine_tuning_from: (clips, schedule.columns),
        schedule.all_notes_from: (all_clips, schedule.columns),
        schedule.steps: (all_clips, schedule.lanes * len(NOTES)),
    }
    results = [cached(work / f"{name}.step{until}", run_stage, *stage, until) for until, stage in stages.items()]
    export(min(results, key=lambda result: result[0])[1], work / f"{name}.npz")
