"""Chooses the checkpoints, and then the thresholds by coordinate search."""

from __future__ import annotations

import json
import shutil
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from benchmarks.scoring import chord_figures, note_figures
from tonewire.plugins.detectors.default.decoding.thresholds import Mode

from ..networks import chords, notes
from ..runtime import cached, in_parallel
from .grids import GRIDS, KINDS
from .replay import FileReplay, LiveReplay
from .sets import ValidationSet, chord_sets, validation_sets

T = TypeVar("T")
MODES: tuple[Mode, ...] = ("solo", "poly", "voice")
_PATHS = ("live", "offline")
# What each figure is worth, where F is worth 1.
_NOTE_WEIGHTS = {"f": 1, "f_with_offset": 0.1, "time_right": 0.1, "mean_ms": -0.0006}
_FALSE_NOTE_WEIGHTS = {"false_per_min": -0.008}  # in a set that has no notes
_CHORD_WEIGHTS = {"majmin": 0.5, "sevenths": 0.5, "changes_per_min": -0.001}
_LEAST_GAIN = 2e-4  # a smaller one is a note or two, which is sampling noise
_ROUNDS = 2


def _middle(path: str, name: str) -> Any:
    return KINDS[path, name](**{field: values[len(values) // 2] for field, values in GRIDS[path, name].items()})


def _search(best: T, grid: dict[str, Sequence[float]], score: Callable[[T], float]) -> tuple[T, float]:
    """Step each threshold along its values for as long as the score rises."""
    scores = {best: score(best)}
    for name, values in list(grid.items()) * _ROUNDS:
        for direction in (-1, 1):
            while 0 <= (position := values.index(getattr(best, name)) + direction) < len(values):
                trial = replace(best, **{name: values[position]})
                if trial not in scores:
                    scores[trial] = score(trial)
                if scores[trial] < scores[best] + _LEAST_GAIN:
                    break
                best = trial
    return best, scores[best]


def _weighted(figures: dict[str, float], weights: dict[str, float]) -> float:
    return sum(weight * figures.get(name, 0) for name, weight in weights.items())


def _replays(sets: list[ValidationSet], path: str, weights: Path) -> list[list[LiveReplay | FileReplay]]:
    kind = LiveReplay if path == "live" else FileReplay
    return [[kind(take, each.settings, weights) for take in each.takes] for each in sets]


def _note_scorer(dev: Path, work: Path, path: str, mode: Mode, weights: Path) -> Callable[[Any], float]:
    """A function from thresholds to their score on this mode's sets, which is near to F."""
    sets = [each for each in validation_sets(dev, work) if each.mode == mode]
    replays = _replays(sets, path, weights)

    def score(thresholds: Any) -> float:
        total = 0.0
        for each, own in zip(sets, replays, strict=True):
            figures = note_figures(each.takes, [replay.notes(thresholds) for replay in own], live=path == "live")
            total += each.weight * _weighted(figures, _NOTE_WEIGHTS if "f" in figures else _FALSE_NOTE_WEIGHTS)
        return total / sum(each.weight for each in sets if each.takes[0].labels)

    return score


def _checkpoints(work: Path, name: str) -> list[Path]:
    return sorted(work.glob(f"checkpoints/{name}-*.npz"), key=lambda path: int(path.stem.rpartition("-")[2]))


def choose_note_network(dev: Path, work: Path, *, offline: bool, last: int) -> None:
    """Copy the best of the `last` checkpoints into `work`. They are scored at the middle of each grid."""
    path, name, scores = _PATHS[offline], notes.name_of(offline=offline), {}
    for weights in _checkpoints(work, name)[-last:]:
        by_mode = [_note_scorer(dev, work, path, mode, weights)(_middle(path, mode)) for mode in MODES]
        scores[weights] = np.mean(by_mode)
        print(f"{weights.stem}: scores {np.round(by_mode, 4)}", flush=True)
    shutil.copy(max(scores, key=scores.__getitem__), work / f"{name}.npz")


def _note_thresholds(dev: Path, work: Path, path: str, mode: Mode) -> tuple[Any, float]:
    weights = work / f"{notes.name_of(offline=path == 'offline')}.npz"
    return _search(_middle(path, mode), GRIDS[path, mode], _note_scorer(dev, work, path, mode, weights))


def _chord_thresholds(dev: Path, work: Path, path: str) -> tuple[Any, float]:
    """It first copies the chord network's best checkpoint into `work`."""
    sets, offline = chord_sets(dev), path == "offline"
    replays = _replays(sets, path, work / f"{notes.name_of(offline=offline)}.npz")

    def score(thresholds: Any, weights: Path) -> float:
        found = [[replay.chords(thresholds, weights) for replay in own] for own in replays]
        by_set = [chord_figures(each.takes, changes) for each, changes in zip(sets, found, strict=True)]
        return float(np.mean([_weighted(figures, _CHORD_WEIGHTS) for figures in by_set]))

    name, start = chords.name_of(offline=offline), _middle(path, "chords")
    best = max(_checkpoints(work, name), key=lambda weights: score(start, weights))
    print(f"{best.stem} is chosen", flush=True)
    shutil.copy(best, work / f"{name}.npz")
    return _search(start, GRIDS[path, "chords"], lambda thresholds: score(thresholds, best))


def _thresholds(dev: Path, work: Path, path: str, name: str) -> dict[str, float]:
    best, score = _chord_thresholds(dev, work, path) if name == "chords" else _note_thresholds(dev, work, path, name)
    print(f"{path} {name}: score {score:.4f} with {best}", flush=True)
    return asdict(best)


def choose_thresholds(dev: Path, work: Path) -> None:
    """Write the thresholds into `work`, which must hold both note networks, and the chord networks' checkpoints."""
    jobs = [(work / "thresholds" / f"{path}-{name}", _thresholds, dev, work, path, name) for path, name in GRIDS]
    chosen: dict[str, dict[str, dict[str, float]]] = {path: {} for path in _PATHS}
    for (path, name), values in zip(GRIDS, in_parallel(cached, *zip(*jobs, strict=True)), strict=True):
        chosen[path][name] = values
    of_chords = {path: by_name.pop("chords") for path, by_name in chosen.items()}
    for kind, values in (("notes", chosen), ("chords", of_chords)):
        (work / f"{kind}_thresholds.json").write_text(json.dumps(values, indent=2) + "\n")
