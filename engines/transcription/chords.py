"""The chords of a whole recording: the likeliest path through the chord network's chances."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..dsp.arrays import Floats
from ..dsp.levels import to_power
from ..dsp.resample import HOP, HOP_SECONDS
from ..live.gate import QUIETEST_DB
from ..neural.chords import chances_in_hindsight
from ..neural.chroma import SPAN, STEP_HOPS, Chroma
from ..neural.layout import STEP_SECONDS as NOTE_STEP_SECONDS
from ..theory.chords import HARMONIES, Harmony
from ..theory.notes import LOWEST
from .notes import Bytes
from .performance import PlayedChord, PlayedNote
from .tape import Tape

_STEP, _STEP_SECONDS = STEP_HOPS * HOP, STEP_HOPS * HOP_SECONDS
_KEPT, _MARGIN = 600, 50  # steps
_CHANGE_COST = 35.0
_LIFT_SECONDS, _STRUM_SECONDS = 0.4, 0.08
_FLOOR = 1e-3
_NONE = len(HARMONIES)
# A thin or a silent moment is mostly part of the triad around it, so it must be plain to get its own name.
_PRIORS = np.array([0.1 if each.quality in ("5", "sus2", "sus4") else 1 for each in HARMONIES] + [0.2], np.float32)


def find_chords(tape: Tape, sounding: Bytes, notes: list[PlayedNote], a4_hz: float) -> list[PlayedChord]:
    runs = [(index, len(list(run))) for index, run in groupby(_best_path(_chances(tape, sounding, a4_hz)))]
    edges = [step * _STEP_SECONDS for step in accumulate((steps for _, steps in runs), initial=0)]
    starts = [
        start if index == _NONE else _strum(notes, HARMONIES[index], start, end)
        for (index, _), (start, end) in zip(runs, pairwise(edges), strict=True)
    ]
    chords = []
    for (index, _), (start, end) in zip(runs, pairwise(np.minimum([*starts, np.inf], tape.seconds)), strict=True):
        if index != _NONE and start < end:
            heard = sounding[int(start / NOTE_STEP_SECONDS) : int(end / NOTE_STEP_SECONDS) + 1]
            bass = _bass(heard.mean(axis=0) / 255, HARMONIES[index])
            chords.append(PlayedChord(float(start), float(end), HARMONIES[index].over(bass), bass))
    return chords


def _bass(chances: Floats, harmony: Harmony) -> int | None:
    """The lowest of the chord's notes. A trace of the root is enough, since that is what is mostly there."""
    for note, chance in enumerate(chances.tolist(), LOWEST):
        if note % 12 in harmony.pitch_classes and chance > (0.1 if note % 12 == harmony.root else 0.3):
            return note % 12
    return None


def _strum(notes: list[PlayedNote], harmony: Harmony, start: float, end: float) -> float:
    """The last chord is gone as soon as the hand lifts, but the next is written where it is first struck hard."""
    reach = min(_LIFT_SECONDS, (end - start) / 2)
    first, last = (bisect_left(notes, start + by, key=lambda note: note.onset) for by in (-_STRUM_SECONDS, reach))
    own = [note for note in notes[first:last] if note.note % 12 in harmony.pitch_classes]

    def weight(onset: float) -> float:
        struck = sum(note.velocity for note in own if 0 <= note.onset - onset < _STRUM_SECONDS)
        return struck * (1 - 0.5 * max(0, onset - start) / reach)

    return max((note.onset for note in own), key=weight, default=start)


def _chances(tape: Tape, sounding: Bytes, a4_hz: float) -> Iterator[Floats]:
    steps, chroma = -(-tape.frames // _STEP), Chroma(a4_hz)
    for first in range(0, steps, _KEPT):
        start, end = max(0, first - _MARGIN), min(steps, first + _KEPT + _MARGIN)
        frames = sliding_window_view(tape.read((start + 1) * _STEP - SPAN, end * _STEP), SPAN)[::_STEP]
        at = np.minimum(np.arange(start, end) * _STEP_SECONDS / NOTE_STEP_SECONDS, len(sounding) - 1).astype(np.intp)
        rows = np.stack([chroma(*pair) for pair in zip(frames, sounding[at] * np.float32(1 / 255), strict=True)])
        chances = chances_in_hindsight(rows) * _PRIORS
        chances[:, _NONE] += 10 * (np.vecdot(frames, frames) < SPAN * to_power(QUIETEST_DB))
        yield from (chances / chances.sum(axis=1, keepdims=True))[first - start :][:_KEPT]


def _best_path(chances: Iterator[Floats]) -> list[int]:
    """Viterbi's, with one price for every change."""
    costs, trail = np.zeros(_NONE + 1), []
    for row in chances:
        best = int(costs.argmin())
        stays = costs <= costs[best] + _CHANGE_COST
        trail.append((best, np.packbits(stays).tobytes()))
        costs = np.minimum(costs, costs[best] + _CHANGE_COST) - np.log(row + _FLOOR)
    index, path = int(costs.argmin()), []
    for best, stayed in reversed(trail):
        path.append(index)
        index = index if stayed[index // 8] & (0x80 >> index % 8) else best
    return path[::-1]
