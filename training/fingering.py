"""Train the model that chooses strings and frets, and install it: python -m training.fingering CORPUS/train

First each player in turn is left out, and the share of that player's notes that get the right string is printed.
Then it trains on all of them. The labels give no positions of the hand, so the likelihood sums over those.
"""

from __future__ import annotations

import argparse
import csv
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from tonewire.engines.notation.fingering.fretboard import Fretboard
from tonewire.engines.notation.fingering.lattice import POSITIONS, SHIFTS, Column, columns
from tonewire.engines.notation.fingering.search import WEIGHTS, Weights, choose_places
from tonewire.engines.transcription.performance import PlayedNote

from .music.guitar import OPEN_STRINGS

_GUITAR = Fretboard(OPEN_STRINGS)
_STRUM_GAP_SECONDS, _STRUM_SECONDS = 0.045, 0.1  # the most between two strings, and from the first to the last
_HIDDEN_UNITS = {"states": 24, "steps": 24, "shifts": 8}
_EXCERPT_COLUMNS = 24
_BATCHES = 4
_EPOCHS = 60
_LEARNING_RATE, _FINAL_RATE_SHARE = 0.04, 0.05
_WEIGHT_DECAY = 2e-3
_LEAST_SHARE = 0.02  # of a pitch's notes, on any string that has it
_TINY = 1e-20  # keeps the probability of a path above zero

Labelled = tuple[Column, np.ndarray]  # with which of its shapes are right


@dataclass(frozen=True)
class Take:
    player: str
    style: str  # "solo" or "comp"
    groups: list[list[PlayedNote]]
    strings: list[dict[int, int]]  # by group and MIDI number

    @classmethod
    def read(cls, path: Path) -> Take:
        player, _, style = path.name.split(".")[0].split("_")
        groups: list[list[PlayedNote]] = []
        strings: list[dict[int, int]] = []
        with path.open() as file:
            for row in sorted(csv.DictReader(file), key=lambda row: float(row["onset"])):
                note = PlayedNote(float(row["onset"]), float(row["offset"]), int(row["midi"]))
                if not groups or not _is_in_strum(note, groups[-1]):
                    groups.append([])
                    strings.append({})
                groups[-1].append(note)
                strings[-1][note.note] = int(row["string"])
        return cls(player, style, groups, strings)

    def excerpts(self) -> list[list[Labelled]]:
        """Return stretches of equal length that cover the take. Where no shape is right, the nearest counts."""
        labelled = []
        for column in columns(self.groups, _GUITAR):
            true = [self.strings[column.group][note] for note in column.struck]
            right = (np.array(column.shapes)[:, : len(true), 0] == true).sum(axis=1)
            labelled.append((column, right == right.max()))
        last = len(labelled) - _EXCERPT_COLUMNS
        starts = [*range(0, last, _EXCERPT_COLUMNS), last] if last >= 0 else []
        return [labelled[start : start + _EXCERPT_COLUMNS] for start in starts]


def _is_in_strum(note: PlayedNote, group: list[PlayedNote]) -> bool:
    return note.onset - group[-1].onset <= _STRUM_GAP_SECONDS and note.onset - group[0].onset <= _STRUM_SECONDS


class Batch:
    """Excerpts side by side, padded to one number of shapes. The masks say where the rows of features belong."""

    def __init__(self, excerpts: list[list[Labelled]]) -> None:
        cells = [cell for moment in zip(*excerpts, strict=True) for cell in moment]
        self.size = (_EXCERPT_COLUMNS, len(excerpts))
        shapes = max(max(column.steps.shape[:2]) for column, _ in cells)
        self.is_state = torch.zeros(len(cells), shapes, len(POSITIONS), dtype=torch.bool)
        self.is_step = torch.zeros(len(cells), shapes, shapes, dtype=torch.bool)
        self.is_right = torch.zeros(len(cells), shapes, 1)
        for index, (column, right) in enumerate(cells):
            self.is_state[index, : len(right)] = torch.from_numpy(column.reachable)
            self.is_step[index, : len(column.steps), : len(right)] = True
            self.is_right[index, : len(right), 0] = torch.from_numpy(right)
        self.states = _tensor([column.states for column, _ in cells])
        self.steps = _tensor([np.concatenate(column.steps) for column, _ in cells])
        self.shifts = _tensor([column.shifts[None] for column, _ in cells])


def _tensor(rows: list[np.ndarray]) -> Tensor:
    return torch.from_numpy(np.concatenate(rows, dtype=np.float32))


class Perceptron(nn.Module):
    def __init__(self, features: int, units: int) -> None:
        super().__init__()
        self.linear = nn.Parameter(torch.zeros(features))
        self.hidden = nn.Parameter(torch.randn(features, units) / (3 * features) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(units))
        self.output = nn.Parameter(0.01 * torch.randn(units))

    def forward(self, features: Tensor) -> Tensor:
        return features @ self.linear + torch.relu(features @ self.hidden + self.bias) @ self.output


def _loss(model: nn.ModuleDict, batch: Batch) -> Tensor:
    """Return the negative log likelihood of the right shapes, for each column."""
    states = torch.zeros(batch.is_state.shape).masked_scatter(batch.is_state, model["states"](batch.states).exp())
    steps = torch.zeros(batch.is_step.shape).masked_scatter(batch.is_step, model["steps"](batch.steps).exp())
    shifts = model["shifts"](batch.shifts).exp()[:, torch.from_numpy(SHIFTS)]
    # The forward algorithm, over all paths and over the right ones side by side.
    both = torch.stack([states, states * batch.is_right]).unflatten(1, batch.size).unbind(1)
    forward = torch.ones_like(both[0])
    log_totals = torch.zeros(2)
    for state, step, shift in zip(both, steps.unflatten(0, batch.size), shifts.unflatten(0, batch.size), strict=True):
        forward = (step.mT @ forward @ shift) * state + _TINY
        total = forward.sum((2, 3), keepdim=True)
        forward = forward / total
        log_totals = log_totals + total.log().sum((1, 2, 3))
    return (log_totals[0] - log_totals[1]) / len(states)


def string_prior(takes: list[Take]) -> np.ndarray:
    """Return the log probability of each string and fret, given its pitch. Players count alike, as do their takes."""
    counts = np.zeros((len(OPEN_STRINGS), _GUITAR.frets + 1))
    for take in takes:
        notes = [pair for strings in take.strings for pair in strings.items()]
        weight = 1 / len(notes) / sum(each.player == take.player for each in takes)
        for note, string in notes:
            if 0 <= (fret := note - _GUITAR.open_notes[string - 1]) <= _GUITAR.frets:
                counts[string - 1, fret] += weight
    pitches = np.add.outer(_GUITAR.open_notes, np.arange(counts.shape[1]))

    def shares(amounts: np.ndarray) -> np.ndarray:
        return amounts / (np.bincount(pitches.ravel(), amounts.ravel())[pitches] + _TINY)

    return np.log(shares(shares(counts) + _LEAST_SHARE), dtype=np.float32)


def train(takes: list[Take]) -> Weights:
    torch.manual_seed(0)
    excerpts = [excerpt for take in takes for excerpt in take.excerpts()]
    batches = [Batch(excerpts[first::_BATCHES]) for first in range(_BATCHES)]
    model = nn.ModuleDict(
        {name: Perceptron(getattr(batches[0], name).shape[-1], units) for name, units in _HIDDEN_UNITS.items()}
    )
    optimiser = torch.optim.Adam(model.parameters(), _LEARNING_RATE, betas=(0.8, 0.95), weight_decay=_WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, _FINAL_RATE_SHARE, _EPOCHS * _BATCHES)
    for batch in batches * _EPOCHS:
        optimiser.zero_grad()
        _loss(model, batch).backward()
        optimiser.step()
        schedule.step()
    return {name: value.numpy() for name, value in model.state_dict().items()} | {"prior": string_prior(takes)}


def validate(takes: list[Take], player: str) -> str:
    """Return a line with the mean share of right strings in a take, beside that of each pitch's commonest string."""
    others = [take for take in takes if take.player != player]
    weights = train(others)

    def commonest(note: int) -> int:
        return max(_GUITAR.places(note), key=lambda at: weights["prior"][at.string - 1, at.fret], default=(0,))[0]

    shares = defaultdict(list)
    for take in (take for take in takes if take.player == player):
        places = choose_places(take.groups, _GUITAR, weights)
        notes = [(index, *pair) for index, strings in enumerate(take.strings) for pair in strings.items()]
        right = np.mean([note in places[index] and places[index][note].string == true for index, note, true in notes])
        shares["all"].append(right)
        shares[take.style].append(right)
        shares["commonest string"].append(np.mean([commonest(note) == true for _, note, true in notes]))
    return f"without player {player}: " + ", ".join(
        f"{name} {np.mean(shares[name]):.3f}" for name in sorted(shares, key=len)
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.fingering", description=__doc__)
    parser.add_argument("corpus", type=Path, help="the corpus's train folder")
    corpus = parser.parse_args().corpus
    takes = [Take.read(path) for path in sorted(corpus.glob("fingerings/*.score.csv"))]
    if not takes:
        parser.error(f"{corpus} has no fingerings/*.score.csv. Give the corpus's train folder.")
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    for player in sorted({take.player for take in takes}):
        print(validate(takes, player), flush=True)
    np.savez(WEIGHTS, allow_pickle=False, **train(takes))
    print(f"The weights are installed in {WEIGHTS}")


if __name__ == "__main__":
    main()
