"""Plays a score as a person might: with drift or rubato, uneven chords, articulation, ornaments and slips."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from tonewire.engines.dsp.spectrum import Doubles
from tonewire.engines.theory.meters import EIGHTH, QUARTER, SIXTEENTH, TRIPLET_EIGHTH, Meter
from tonewire.engines.transcription.performance import PlayedNote

from .scores import SLUR_END, SLURRED, STACCATO, Note, Piece

_SWUNG_STYLES = ("Jazz",)
_SHORTEST_SECONDS = 0.03


@dataclass(frozen=True)
class Take:
    """A performance with its truth."""

    piece: Piece
    quarter_bpm: float
    notes: list[PlayedNote]  # by onset
    ticks: list[float]  # where each is written, or NaN for a wrong note


def play(
    piece: Piece, quarter_bpm: float, rng: Generator, *, rubato: float, is_piano: bool, swing: bool = False
) -> Take:
    """`rubato` is from 0, for a steady player, to 1 or more for a romantic pianist."""
    starts, lengths, pitches, parts, marks = np.array(_ornamented(piece.notes, rng)).T
    ticks, position = np.unique(starts, return_inverse=True)
    knots = np.append(ticks, (starts + lengths).max() + 1)
    clock = _clock(_swung(knots, rng) if swing else knots, piece.meter, 60 / quarter_bpm / QUARTER, rubato, rng)
    if is_piano:
        clock = _with_agogics(clock, np.bincount(position), rubato, rng)
    jitter = rng.uniform(0.004, 0.016 if is_piano else 0.028)
    onsets = (clock + rng.normal(0, np.minimum(jitter, np.gradient(clock) / 6)))[position]
    durations = np.interp(starts + lengths, knots, clock) - clock[position]

    sizes = np.bincount(position, lengths > 0)[position]
    height = (pitches - (np.bincount(position, pitches) / np.bincount(position))[position]) / 12
    onsets += (sizes > 1) * rng.normal(0, rng.uniform(0.003, 0.012), len(starts))
    is_spread = rng.random(len(ticks)) < (rng.uniform(0, 0.04) if is_piano else 1)
    spread = rng.uniform(0.02, 0.09, len(ticks)) if is_piano else rng.normal(0.008, 0.012, len(ticks))
    onsets += height * ((is_spread * spread)[position] - is_piano * rng.uniform(0, 0.008))

    durations = _pianists_lengths(durations, marks, rng) if is_piano else _articulated(durations, rng)
    durations = np.maximum(durations, _SHORTEST_SECONDS)
    for index in np.flatnonzero(lengths == 0)[::-1]:  # each grace note comes before whatever follows it
        durations[index] = rng.uniform(0.045, 0.1)
        onsets[index] = onsets[min(index + 1, len(onsets) - 1)] - durations[index]

    accent = rng.uniform(0, 5 if is_piano else 8) * (rng.random() < 0.75)
    weight = np.select([starts % piece.meter.bar == 0, starts % piece.meter.beat == 0], [1, rng.uniform(0, 0.6)], 0)
    velocities = 70 + accent * weight + rng.normal(0, rng.uniform(3, 9), len(starts)) - 8 * (lengths == 0)
    if is_piano:
        velocities += _dynamics(position, pitches, lengths, parts, rng)
    rows = np.column_stack([onsets, onsets + durations, pitches, np.clip(velocities, 1, 127), starts])
    return _take(piece, quarter_bpm, _with_slips(rows, rng) if rng.random() < 0.3 else rows)


def guitar_take(path: Path, rng: Generator, speed: float = 1) -> Take:
    """Return a take that was played to a click, from the first beat of a bar, with each note at its nearest step."""
    with path.open() as file:
        rows = np.array([[float(row[name]) for name in ("onset", "offset", "midi")] for row in csv.DictReader(file)])
    bpm = float(path.name.split("-")[1])
    played_ticks = rows[:, 0] * bpm / 60 * QUARTER
    step = TRIPLET_EIGHTH if any(style in path.name for style in _SWUNG_STYLES) else SIXTEENTH
    lateness = np.angle(np.exp(2j * np.pi * played_ticks / step).sum()) * step / (2 * np.pi)
    ticks = np.maximum(np.round((played_ticks - lateness) / step), 0) * step
    rows[:, :2] = rows[:, :2] / speed + rng.normal(0, 0.004, (len(rows), 2))
    velocities = rng.normal(70, 7, len(rows))
    rows = np.column_stack([rows, velocities, ticks])
    rows = _with_slips(rows[rng.random(len(rows)) > rng.uniform(0, 0.15)], rng)
    return _take(Piece(path.name, Meter(), 0, []), bpm * speed, rows)


def _take(piece: Piece, quarter_bpm: float, rows: Doubles) -> Take:
    ordered = rows[np.argsort(rows[:, 0], kind="stable")].tolist()
    notes = [PlayedNote(onset, offset, int(note), note, int(velocity)) for onset, offset, note, velocity, _ in ordered]
    return Take(piece, quarter_bpm, notes, [row[-1] for row in ordered])


def _ornamented(notes: list[Note], rng: Generator) -> list[Note]:
    """Return the notes with each grace note just before its principal, and with a few mordents and turns added."""
    share = rng.choice((0, 0, 0.02, 0.06))
    figures = ((2,), (-1,), (0, 2), (0, -1), (2, 0, -1))
    ornamented = []
    for note in sorted(notes, key=lambda note: (note.start, note.part)):
        if note.part == 0 and note.length >= QUARTER and rng.random() < share:
            ornamented += [Note(note.start, 0, note.note + step) for step in figures[rng.integers(len(figures))]]
        ornamented.append(note)
    return ornamented


def _wander(count: int, memory: float, rng: Generator) -> Doubles:
    """Return a random walk of unit variance, which forgets in `memory` steps."""
    kept = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=count), zi=[kept * rng.normal()])[0]


def _swung(ticks: Doubles, rng: Generator) -> Doubles:
    beats, phases = np.divmod(ticks, QUARTER)
    return QUARTER * (beats + np.interp(phases, (0, EIGHTH, QUARTER), (0, rng.uniform(0.62, 0.7), 1)))


def _clock(ticks: Doubles, meter: Meter, tick_seconds: float, rubato: float, rng: Generator) -> Doubles:
    """Return the time of each tick."""
    starts, steps = ticks[:-1], np.diff(ticks)
    beats = (starts // meter.beat).astype(int)
    count = beats[-1] + 1
    slowness = (rng.uniform(0, 0.04) + 0.1 * rubato) * _wander(count, rng.uniform(6, 30), rng)[beats]
    slowness += rubato * (0.05 * rng.normal(size=count)[beats] + 0.07 * rng.normal(size=len(steps)))
    phrase = meter.bar * rng.choice((2, 4))
    slowness += rubato * rng.uniform(0, 0.35) * np.abs(2 * (starts % phrase) / phrase - 0.9) ** 4
    slowness += rubato * 0.08 * (ticks[1:] % meter.bar == 0) * np.minimum(EIGHTH / steps, 1)
    if rng.random() < 0.5:
        slowness += rng.uniform(0, 0.4) * np.clip(1 - (starts[-1] - starts) / meter.bar / rng.uniform(1, 2), 0, 1)
    has_fermata = (steps >= 2 * np.median(steps)) & (rng.random(len(steps)) < 0.002 + 0.04 * rubato)
    slowness += has_fermata * rng.uniform(0.1, 0.7, len(steps))
    return 1 + np.append(0, np.cumsum(steps * tick_seconds * np.exp(slowness)))


def _with_agogics(clock: Doubles, sizes: np.ndarray, rubato: float, rng: Generator) -> Doubles:
    """Return the times as a pianist bends them: in short waves, by sharper or softer rhythms, and before big chords."""
    seconds = np.diff(clock)
    slowness = 0.06 * _wander(len(seconds), rng.uniform(2, 10), rng)
    slowness += rng.normal(0, 0.06) * np.clip(np.log(seconds / np.median(seconds)), -1.5, 1.5)
    slowness += rng.uniform(0, 0.08) * np.log(np.roll(sizes, -1) / sizes.mean())
    return clock[0] + np.append(0, np.cumsum(seconds * np.exp(rubato * slowness)))


def _dynamics(position: np.ndarray, pitches: Doubles, lengths: Doubles, parts: Doubles, rng: Generator) -> Doubles:
    """Return what a pianist adds to each velocity: for swells, for the tune, and for high and long notes."""
    swells = sum(rng.uniform(2, 10) * _wander(position.max() + 1, memory, rng) for memory in (5, 40))
    tune = rng.uniform(0, 14) * (parts == parts.min())
    high = rng.uniform(0, 6) * (pitches - pitches.mean()) / 12
    long = rng.uniform(0, 4) * np.log2(np.clip(lengths / EIGHTH, 0.25, 4))
    return swells[position] + tune + high + long - 8


def _pianists_lengths(durations: Doubles, marks: Doubles, rng: Generator) -> Doubles:
    """Return how long the keys are down. Marks are mostly obeyed, and the pedal lets a hand leave early."""
    count = len(durations)
    shares = np.clip(rng.normal(rng.uniform(0.8, 1.05), rng.uniform(0.03, 0.2), count), 0.3, 1.3)
    legato = durations * shares + rng.uniform(-0.02, 0.03)
    short = np.minimum(legato, rng.uniform(0.05, 0.14) * rng.lognormal(0, 0.3, count) + 0.1 * durations)
    is_detached = (_wander(count, 15, rng) > rng.normal(0.7, 0.9)) & (durations < 0.7)
    is_obeyed = rng.random(count) < rng.choice((0, 0.7, 0.95))
    marked = [is_obeyed & (marks == mark) for mark in (SLURRED, SLUR_END, STACCATO)]
    played = np.select([*marked, is_detached], [legato, legato * rng.uniform(0.4, 1, count), short, short], legato)
    pedalling = rng.random()
    if pedalling < 0.4:
        is_left = _wander(count, 30, rng) > rng.normal(0, 0.7)
        played[is_left] = np.minimum(played, rng.uniform(0.2, 0.7) * rng.lognormal(0, 0.5, count))[is_left]
    elif pedalling > 0.8:  # as heard in a recording
        played += rng.exponential(0.3, count) * (rng.random(count) < 0.5)
    return played


def _articulated(durations: Doubles, rng: Generator) -> Doubles:
    count = len(durations)
    shares = rng.normal(rng.uniform(0.75, 1.0), rng.uniform(0.03, 0.12), count)
    played = durations * np.clip(shares, 0.3, 1)
    if rng.random() < 0.2:
        is_detached = (_wander(count, 15, rng) > rng.normal(0.3, 0.7)) & (durations < 0.6)
        played[is_detached] = np.minimum(played, rng.uniform(0.05, 0.16, count))[is_detached]
    return played


def _with_slips(rows: Doubles, rng: Generator) -> Doubles:
    """Leave a few notes out, and add a few that are not in the score, as players and note detectors do."""
    wrong = rows[rng.random(len(rows)) < rng.uniform(0, 0.03)]
    wrong[:, 0] += rng.uniform(0.04, 0.3, len(wrong))
    wrong[:, 1] = wrong[:, 0] + rng.uniform(0.04, 0.15, len(wrong))
    wrong[:, 2] += rng.choice((-12, -1, 0, 1, 12), len(wrong))
    wrong[:, 3] *= 0.7
    wrong[:, 4] = np.nan
    return np.vstack([rows[rng.random(len(rows)) > rng.uniform(0, 0.04)], wrong])
