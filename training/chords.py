"""Train the two chord networks on what their note networks hear: python -m training.chords WORK_FOLDER"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from tonewire.engines.dsp.resample import HOP, HOP_SECONDS
from tonewire.engines.neural import chroma
from tonewire.engines.neural.features import NOTES, PLACES
from tonewire.engines.neural.hindsight import STEP, Hindsight
from tonewire.engines.neural.layout import SOUNDING
from tonewire.engines.theory.chords import HARMONIES, QUALITIES

from . import bank, players
from .chance import happens, pick
from .clips import COUNT, HOPS, SECONDS, Studio, frames_of, planes_of
from .comping import accompany
from .model import Model, export, optimisers_for, restore, seed_all, take_step
from .players import Label

NONE, EITHER = len(HARMONIES), -100
STEPS = np.arange(chroma.STEP_HOPS - 1, HOPS, chroma.STEP_HOPS)

Ear = Callable[[Generator, np.ndarray, list[Label]], np.ndarray]  # the chance that each note sounds, at each step


class ChordModel(nn.Module):
    """Each root judges its own qualities, and votes for "no chord"."""

    def __init__(self, hindsight: bool) -> None:
        super().__init__()
        self.first = nn.Linear(12 * chroma.CHANNELS, 64)
        self.memory = nn.LSTM(64, 48)
        self.memory_back = nn.LSTM(64, 48) if hindsight else None
        self.verdict = nn.Linear(64 + 48 + 48 * hindsight, len(QUALITIES) + 1)

    def forward(self, rows: Tensor) -> Tensor:
        steps, clips = rows.shape[:2]
        hidden = self.first(rows[..., chroma.FROM_ROOT].transpose(2, 3).reshape(steps, clips * 12, -1)).relu()
        back = [self.memory_back(hidden.flip(0))[0].flip(0)] if self.memory_back else []
        logits = self.verdict(torch.cat([hidden, self.memory(hidden)[0], *back], -1)).view(steps, clips, 12, -1)
        return torch.cat([logits[..., :-1].transpose(2, 3).flatten(2), logits[..., -1:].mean(2)], -1)


def live_ear(work: Path) -> Ear:
    model = restore(Model(), work / "weights.npz")

    @torch.no_grad()
    def hear(rng: Generator, audio: np.ndarray, labels: list[Label]) -> np.ndarray:
        heard, planes = planes_of(rng, audio, labels)
        state, parts = None, []
        for part in np.array_split(planes, 8):
            features = torch.from_numpy(part.take(PLACES, axis=1))[:, None]
            verdicts, _, state = model(features, torch.arange(len(NOTES))[None], state)
            parts.append(verdicts[:, 0, :, SOUNDING].sigmoid().numpy())
        return np.concatenate(parts)[np.searchsorted(heard, STEPS, "right") - 1]

    return hear


def file_ear(work: Path) -> Ear:
    network = Hindsight(440.0, work / "hindsight.npz")

    def hear(_rng: Generator, audio: np.ndarray, _labels: list[Label]) -> np.ndarray:
        padded = np.pad(audio, COUNT).astype(np.float32)
        stretches = network.hear(lambda start, end: padded[COUNT + start : COUNT + end], COUNT // STEP)
        return np.concatenate(list(stretches))[(STEPS + 1 - chroma.STEP_HOPS) * HOP // STEP, -1]

    return hear


def make_clip(studio: Studio, ear: Ear, seed: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The chroma at each step, and the chord."""
    rng, answers, times = np.random.default_rng(seed), np.full(len(STEPS), NONE), (STEPS + 1) * HOP_SECONDS
    if happens(rng, 0.12):
        audio, labels = studio.play(rng, pick(rng, {"sustained": 3, "blown": 1, "sung": 1, "ringing": 3, "noise": 2}))
        answers[sum((times > x.onset) & (times < x.offset) for x in labels) + 0 * answers > 1] = EITHER
    else:
        family = pick(rng, {"guitar": 5, "string": 2.5, "piano": 1.5, "keys": 0.5, "organ": 0.5})
        fretted, rings = family in ("guitar", "string"), family != "organ"
        if family == "string":
            voice = players.string(rng)
        else:
            voice = players.sampler(rng, studio.instrument(rng, family), rings)
        notes, chords = accompany(rng, SECONDS, fretted)
        audio, labels = players.perform(rng, notes, voice, COUNT, rings=rings, fretted=fretted)
        for start, end, harmony in chords:
            answers[(times > start) & (times < end + 0.4)] = EITHER
            answers[(times > start) & (times < end)] = HARMONIES.index(harmony)
    audio, labels = studio.record(rng, audio, labels)
    sounding = ear(rng, audio, labels)
    fold, frames = chroma.Chroma(), frames_of(audio, chroma.SPAN)[STEPS]
    return np.stack([fold(*pair) for pair in zip(frames, sounding, strict=True)]), answers


def train(rows: Tensor, answers: Tensor, steps: int, hindsight: bool) -> ChordModel:
    model, losses = ChordModel(hindsight), []
    optimisers = optimisers_for(model)
    for step in range(1, steps + 1):
        chosen, start = torch.randint(len(rows), (12,)), max(0, int(torch.randint(-40, 50, ())))
        seen, wanted = (part[chosen, start : start + 100].transpose(0, 1) for part in (rows, answers))
        seen[:, :2, : chroma.NOTE_CHANNELS] = 0  # as with a detector that hears one note
        seen *= torch.exp(0.15 * torch.randn(12, chroma.CHANNELS, 12))
        loss = cross_entropy(model(seen).flatten(0, 1), wanted.flatten(), ignore_index=EITHER)
        take_step(model, optimisers, loss, 4e-3 * min(step / 50, 1.01 - step / steps))
        losses.append(loss.item())
        if step % 500 == 0:
            print(f"step {step}: loss {np.mean(losses[-500:]):.4f}", flush=True)
    return model


EARS = {"chords": live_ear, "chords_hindsight": file_ear}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="holds weights.npz and hindsight.npz, and gets theirs")
    parser.add_argument("--only", choices=EARS, help="when the other's note network has not changed")
    parser.add_argument("--clips", type=int, default=2400)
    parser.add_argument("--steps", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    studio = Studio(bank.load(args.work / "bank.pickle"), [])
    for name in [args.only] if args.only else EARS:
        seed_all(args.seed)
        ear = EARS[name](args.work)
        clips = zip(*(make_clip(studio, ear, (args.seed, 1, n)) for n in range(args.clips)), strict=True)
        rows, answers = (torch.from_numpy(np.stack(part)) for part in clips)
        export(train(rows, answers, args.steps, hindsight=EARS[name] is file_ear), args.work / f"{name}.npz")


if __name__ == "__main__":
    main()
