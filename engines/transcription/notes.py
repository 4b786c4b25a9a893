"""Turns the network's chances for a whole recording into notes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..dsp.arrays import Floats
from ..neural.layout import STEP_SECONDS
from ..theory.notes import LOWEST
from .performance import PlayedNote

Bytes = NDArray[np.uint8]  # chances out of 255, shape (steps, 88), so that an hour of them is small
_FAINT = 0.06
_FIRST_STEPS = 10  # the stretch after an attack that says which note it was
_SCOOP_SEMITONES, _PLAIN_ATTACK = 3, 0.7
_ENDS_SHARE = 0.7  # a note that was never plain ends when it has fallen to this share of its first chance
_FADED = 0.1
_BLOCK_STEPS = 50_000


@dataclass(frozen=True)
class Caution:
    new: float  # what an attack's chance times the note's chance of sounding must reach
    again: float  # the same, when that note is sounding already
    swell_steps: int  # how long a note with no attack must plainly sound
    scoop_seconds: float  # a note this short, which slides into a far longer one, is only the start of that one
    ends: float  # the chance of sounding at which a note is over


SOLO = Caution(0.3, 0.25, 10, 0.15, 0.4)
SUNG = Caution(0.3, 0.4, 20, 0.15, 0.3)
POLY = Caution(0.3, 0.45, 20, 0, 0.7)


@dataclass
class _Attack:
    step: int
    time: float
    chance: float


def several_at_once(onsets: Bytes, sounding: Bytes, caution: Caution) -> list[PlayedNote]:
    notes = []
    for index in np.flatnonzero(sounding.max(axis=0, initial=0) > 255 * caution.new):
        chances, line = _scaled(sounding[:, index]), list[PlayedNote]()
        curve = _scaled(onsets[:, index])
        for attack in _attacks(curve):
            after = chances[attack.step : attack.step + 5].max()
            before = chances[max(0, attack.step - 4) : attack.step + 1].min()
            if attack.chance * after >= (caution.again if before > 0.5 else caution.new):
                line.append(PlayedNote(attack.time, attack.time, LOWEST + int(index)))
        steps = np.array([-np.inf] + [note.onset / STEP_SECONDS for note in line])
        for start, end in _runs(chances > 0.5):
            unheard = steps[np.searchsorted(steps, start + 6) - 1] < start - 50
            overtone = any(index >= below and sounding[start, index - below] > 255 * 0.5 for below in (12, 19))
            if unheard and not overtone and np.count_nonzero(chances[start:end] > 0.8) >= caution.swell_steps:
                line.append(PlayedNote(_soft_onset(curve, start), 0, LOWEST + int(index)))
        notes += _ended(line, sounding, caution, reach=0)
    return sorted(notes, key=lambda note: (note.onset, note.note))


def one_at_a_time(onsets: Bytes, sounding: Bytes, caution: Caution) -> list[PlayedNote]:
    """A pitch between two notes has its chances split, so here each note counts its neighbours' too."""
    curve, line = _best_pooled(onsets), list[PlayedNote]()
    attacks, strengths = list(_attacks(curve)), dict[float, float]()
    for number, attack in enumerate(attacks):
        later = (other.step for other in attacks[number + 1 : number + 4] if other.chance > caution.again)
        first = sounding[attack.step : min(next(later, len(sounding)), attack.step + _FIRST_STEPS)]
        struck = _scaled(onsets[max(0, attack.step - 1) : attack.step + 2]).sum(axis=0)
        index = int((_pooled(struck) * (struck + 0.5 * _scaled(first).mean(axis=0))).argmax())
        before = _held(sounding[max(0, attack.step - 4) : attack.step + 1], index, 1).min()
        again = line and abs(line[-1].note - LOWEST - index) <= 1 and before > 0.5
        again = again and sounding[max(0, attack.step - 3), index] > 255 * 0.3
        if attack.chance * _held(first, index, 1).max() >= (caution.again if again else caution.new):
            line.append(PlayedNote(attack.time, attack.time, LOWEST + index))
            strengths[attack.time] = attack.chance
    line = _without_false_starts(_ended(line, sounding, caution, reach=1), strengths, caution)

    unheard = _best_pooled(sounding) > 0.8
    for note in line:
        unheard[int(note.onset / STEP_SECONDS) : int(note.offset / STEP_SECONDS) + 2] = False
    starts = [note.onset for note in line]
    for start, end in _runs(unheard):
        index, place = int(sounding[start:end].sum(axis=0).argmax()), np.searchsorted(starts, start * STEP_SECONDS)
        rings_on = place and _held(sounding[int(starts[place - 1] / STEP_SECONDS) : start], index, 0).min() > 0.3
        if end - start >= caution.swell_steps and not rings_on:
            line.append(PlayedNote(_soft_onset(curve, start), 0, LOWEST + index))
    return _ended(line, sounding, caution, reach=1)


def _without_false_starts(line: list[PlayedNote], strengths: dict[float, float], caution: Caution) -> list[PlayedNote]:
    """A lip, a bow or a voice may take a moment to find its note. That is one note, from the surer attack."""
    kept: list[PlayedNote] = []
    for note in line:
        if (
            kept
            and (before := kept[-1]).offset > note.onset - 0.03
            and abs(note.note - before.note) <= _SCOOP_SEMITONES
        ):
            lead, first, second = note.onset - before.onset, strengths[before.onset], strengths[note.onset]
            if lead < min(caution.scoop_seconds, (note.offset - note.onset) / 2) and min(first, second) < _PLAIN_ATTACK:
                kept.pop()
                note.onset = before.onset if first > second else note.onset
        kept.append(note)
    return kept


def _scaled(chances: Bytes) -> Floats:
    return np.asarray(chances * np.float32(1 / 255), np.float32)


def _pooled(chances: Floats) -> Floats:
    pooled = chances.copy()
    pooled[..., 1:] += chances[..., :-1]
    pooled[..., :-1] += chances[..., 1:]
    return pooled


def _best_pooled(chances: Bytes) -> Floats:
    blocks = np.array_split(chances, len(chances) // _BLOCK_STEPS + 1)
    return np.concatenate([_pooled(_scaled(block)).max(axis=1) for block in blocks])


def _held(sounding: Bytes, index: int, reach: int) -> Floats:
    return np.asarray(_scaled(sounding[:, max(0, index - reach) : index + reach + 1]).sum(axis=1))


def _attacks(curve: Floats) -> Iterator[_Attack]:
    """Peaks that are the highest within two steps. Their centre of mass places them between steps."""
    padded = np.pad(curve, 2)
    highest = (curve > padded[:-4]) & (curve > padded[1:-3]) & (curve >= padded[3:-1]) & (curve >= padded[4:])
    for step in np.flatnonzero(highest & (curve > _FAINT)).tolist():
        near = padded[step : step + 5]
        shift = float(near**2 @ np.arange(-2, 3) / (near @ near))
        yield _Attack(step, max(0.0, step + shift) * STEP_SECONDS, float(near[1:4].sum()) / 2.2)


def _runs(flags: NDArray[np.bool_]) -> list[list[int]]:
    runs: list[list[int]] = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    return runs


def _soft_onset(curve: Floats, step: int) -> float:
    first = max(0, step - 6)
    weights = curve[first : step + 2] ** 2 + 1e-5
    return STEP_SECONDS * float(first + weights @ np.arange(len(weights)) / weights.sum())


def _ended(line: list[PlayedNote], sounding: Bytes, caution: Caution, *, reach: int) -> list[PlayedNote]:
    """Each note lasts until it stops sounding, or the next in its line begins."""
    line = sorted(line, key=lambda note: note.onset)
    limits = [note.onset for note in line[1:]] + [len(sounding) * STEP_SECONDS]
    for note, limit in zip(line, limits, strict=False):
        first = int(note.onset / STEP_SECONDS) + 1
        chances = _held(sounding[first : int(limit / STEP_SECONDS) + 1], note.note - LOWEST, reach)
        ends = min(caution.ends, _ENDS_SHARE * chances[:_FIRST_STEPS].max(initial=0))
        note.offset, note.fades = (
            min(limit, max((first + _lasts(chances > least) - 0.5) * STEP_SECONDS, note.onset + 0.04))
            for least in (ends, min(ends, _FADED))
        )
    return [note for note in line if note.offset > note.onset]


def _lasts(held: NDArray[np.bool_]) -> int:
    """The steps up to the first real gap."""
    start = int(held.argmax()) if held.any() else 0
    gaps = (gap for gap, end in _runs(~held[start:]) if end - gap > 2 or end == len(held) - start)
    return start + next(gaps, len(held) - start)
