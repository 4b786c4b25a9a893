"""The chord networks in PyTorch, and their training on what the note networks hear in the shards."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from tonewire.engines.chords import chroma
from tonewire.engines.chords.decoder import NO_CHORD
from tonewire.engines.dsp.resample import HOP_SECONDS
from tonewire.engines.theory.chords import BASIC_QUALITIES, HARMONIES
from tonewire.plugins.detectors.default.networks.layout import OFFLINE_STEP_HOPS, Head, conditioning

from ..dataset.shards import CHORD_HOPS, Clip, read_clips
from ..runtime import cached
from .inference import NoteOutputs
from .trainer import COMPUTE_TYPE, Trainer, export, restore, seeded

EITHER = -100  # the target where any answer will do
_RINGING_SECONDS = 0.4  # after a chord ends, its sound may linger
_FIRST_NOTES_SECONDS = 0.06  # after it starts, the causal network cannot know it yet
_CLIPS_IN_A_ROW, _BATCH_ROWS, _CROP_STEPS = 2, 12, 200
_LEARNING_RATE = 1.5e-3
_CHANNEL_NOISE = 0.15
_LABEL_SMOOTHING = 0.03
_SPECTRUM_ONLY_ROWS = 2  # of a batch, which stand for a detector that hears one note


class ChordNetwork(nn.Module):
    def __init__(self, *, offline: bool) -> None:
        super().__init__()
        hidden, units = 64, 48
        self.input = nn.Linear(12 * chroma.CHANNELS, hidden)
        self.lstm = nn.LSTM(hidden, units, bidirectional=offline)
        self.head = nn.Linear(hidden + units * (2 if offline else 1), len(BASIC_QUALITIES) + 1)

    def forward(self, features: Tensor) -> Tensor:
        """From shape (steps, clips, CHANNELS, 12) to logits for each of HARMONIES and, last, for no chord."""
        steps, clips = features.shape[:2]
        from_roots = features[..., chroma.FROM_ROOT].transpose(2, 3).reshape(steps, clips * 12, -1)
        hidden = self.input(from_roots).relu()
        logits = self.head(torch.cat([hidden, self.lstm(hidden)[0]], -1)).view(steps, clips, 12, -1)
        return torch.cat([logits[..., :-1].transpose(2, 3).flatten(2), logits[..., -1:].mean(2)], -1)


@dataclass
class Examples:
    features: np.ndarray  # (clips, steps, CHANNELS, 12)
    targets: np.ndarray  # (clips, steps)


def _targets(clip: Clip, *, offline: bool) -> np.ndarray:
    times, targets = (CHORD_HOPS + 1) * HOP_SECONDS, np.full(len(CHORD_HOPS), NO_CHORD)
    notes_sounding = sum(
        ((times > label.onset) & (times < label.offset) for label in clip.labels), np.zeros(len(times))
    )
    targets[notes_sounding > 1] = EITHER
    for chord in clip.chords or []:
        targets[(times > chord.start) & (times < chord.end + _RINGING_SECONDS)] = EITHER
        start = chord.start + (0 if offline else _FIRST_NOTES_SECONDS)
        targets[(times > start) & (times < chord.end)] = HARMONIES.index(chord.harmony)
    return targets


def _make_examples(work: Path, offline: bool) -> Examples:
    clips = [clip for clip in read_clips(work) if clip.spectral_chroma is not None]
    network, features = NoteOutputs(work, offline=offline), []
    for number, clip in enumerate(clips):
        hops, outputs = network(clip, conditioning(poly=number % 2 == 0, excitation="any"))
        # An offline step stands for a moment a little before its frame ends.
        steps = np.searchsorted(hops, CHORD_HOPS - (OFFLINE_STEP_HOPS if offline else 0), "right") - 1
        notes = chroma.note_chroma(outputs[np.maximum(steps, 0), Head.FRAME])
        features.append(np.concatenate([notes, clip.spectral_chroma], axis=1))
    return Examples(np.stack(features), np.stack([_targets(clip, offline=offline) for clip in clips]))


def name_of(*, offline: bool) -> str:
    return "chords_offline" if offline else "chords_causal"


def _random_batch(features: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
    """Crops that run from one clip into another, at other tempos, with each channel's gain varied."""
    clips, length = torch.randint(len(features), (_BATCH_ROWS, _CLIPS_IN_A_ROW)), targets.shape[1]
    speeds = torch.empty(_BATCH_ROWS).uniform_(-0.4, 0.25).exp()
    starts = torch.randint(-length // 3, length - 50, (_BATCH_ROWS,)).clamp(min=0)
    steps = (starts + torch.arange(_CROP_STEPS)[:, None] * speeds).long()
    chosen = clips[torch.arange(_BATCH_ROWS), steps // length], steps % length
    seen = features[chosen] * torch.exp(_CHANNEL_NOISE * torch.randn(_BATCH_ROWS, chroma.CHANNELS, 12))
    seen[:, :_SPECTRUM_ONLY_ROWS, : chroma.NOTE_CHANNELS] = 0
    return seen, targets[chosen]


def train(work: Path, checkpoints: tuple[int, ...], *, offline: bool) -> None:
    """Go on from the weights in `work/start`, on what the note network of the same kind in `work` hears."""
    seeded(0)
    name = name_of(offline=offline)
    stored = cached(work / f"{name}.examples", _make_examples, work, offline)
    features, targets = torch.from_numpy(stored.features), torch.from_numpy(stored.targets)

    def loss_of(model: nn.Module) -> Tensor:
        seen, wanted = _random_batch(features, targets)
        logits = model(seen.to(COMPUTE_TYPE)).float().flatten(0, 1)
        return cross_entropy(logits, wanted.flatten(), ignore_index=EITHER, label_smoothing=_LABEL_SMOOTHING)

    model, steps = restore(ChordNetwork(offline=offline), work / "start" / f"{name}.npz"), checkpoints[-1]
    trainer = Trainer(model, work / f"{name}.state", rate=_LEARNING_RATE, decay_from=steps // 5, steps=steps)
    for until in checkpoints:
        if trainer.step <= until:
            trainer.run(loss_of, until=until)
            export(trainer.average, work / "checkpoints" / f"{name}-{until}.npz")
