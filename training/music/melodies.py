"""One note at a time: tunes, single notes, repeats, trills, bends and slides."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ..sampling import bernoulli, categorical, log_uniform, random_sign
from .notes import Note, PitchChange, damp_repeats, first_onset, melodic_step

_NOTE_VALUES = {0.5: 2, 1: 6, 1.5: 1, 2: 2, 4: 0.6}
_SLUR_SECONDS = (0.003, 0.028)
_PORTAMENTO_SECONDS = (0.03, 0.12)  # a bowed or a sung note may be reached by sliding, and is still a new note
_GLIDE_SECONDS = (0.075, 0.4)
_GLIDES = {1: 3, 2: 5, 3: 1.5, 4: 0.6, 5: 0.5, 7: 0.4, -1: 1, -2: 1.5, -3: 0.5, -5: 0.4}  # semitones, and their weights
WIDE_GLIDES = {1: 1, 2: 2, 3: 2, 4: 2, 5: 2, 7: 1.5, 9: 0.5, -1: 0.5, -2: 1, -3: 1.5, -4: 1, -5: 1.5, -7: 1}


def melody(rng: Generator, seconds: float, *, lowest: int, highest: int, decays: bool) -> list[Note]:
    """On an instrument whose notes decay, they may overlap or come in pairs."""
    beat_seconds = log_uniform(rng, 0.13, 0.6) if decays else log_uniform(rng, 0.17, 0.9)
    slur_share = categorical(rng, {0: 2, 0.15: 2, 0.35: 1} if decays else {0: 1, 0.5: 2, 0.9: 2})
    overlap_share = categorical(rng, {0: 3, 0.3: 2, 0.9: 1}) if decays else 0
    pair_share = categorical(rng, {0: 5, 0.2: 1}) if decays else 0
    portamento_share = 0 if decays else categorical(rng, {0: 1, 0.6: 1})
    midi = round(rng.triangular(lowest - 0.4, (lowest + highest) / 2, highest + 0.4))
    now, unevenness_db, joined = first_onset(rng), rng.uniform(1, 5), False
    notes: list[Note] = []
    while now < seconds:
        length = max(0.085, beat_seconds * categorical(rng, _NOTE_VALUES) * rng.uniform(0.9, 1.1))
        before, midi = midi, melodic_step(rng, midi, lowest=lowest, highest=highest)
        slurred = joined and 0 < abs(midi - before) <= (4 if decays else 12) and bernoulli(rng, slur_share)
        if slurred:
            notes[-1].offset = now
        elif notes and midi == before:
            notes[-1].offset = min(notes[-1].offset, now - rng.uniform(0.005, 0.04))
        joined = bernoulli(rng, 0.78)
        held = length - rng.uniform(0, 0.04) if joined else length * rng.uniform(0.4, 0.9)
        if bernoulli(rng, overlap_share):
            held += rng.uniform(0.03, 1.2)
        offset, gain_db = now + max(held, 0.065), rng.normal(0, unevenness_db)
        if bernoulli(rng, pair_share) and midi - 12 >= lowest:
            below = midi - categorical(rng, {3: 2, 4: 2, 5: 2, 7: 1, 8: 1, 9: 1, 12: 1})
            notes.insert(
                len(notes) - slurred, Note(max(0, now + rng.normal(0, 0.008)), offset, below, rng.normal(0, 3))
            )
        if slurred and abs(midi - notes[-1].midi) <= (4 if decays else 7) and bernoulli(rng, 0.6 if decays else 0.35):
            limits = _PORTAMENTO_SECONDS if length > 0.25 and bernoulli(rng, portamento_share) else _SLUR_SECONDS
            notes[-1].changes.append(PitchChange(now, log_uniform(rng, *limits), midi, is_onset=True))
            notes[-1].offset = offset
        else:
            notes.append(Note(now, offset, midi, gain_db, slurred_from=before if slurred else None))
        now += length
        if bernoulli(rng, 0.06):
            now, joined = now + rng.uniform(0.1, 0.8), False
    return damp_repeats(notes)


def single_notes(rng: Generator, seconds: float, *, lowest: int, highest: int) -> list[Note]:
    notes, now = [], first_onset(rng)
    lengths = categorical(rng, {(0.25, 0.6): 2, (0.4, 3): 2, (1.8, 3.8): 1.2})
    while now < seconds:
        length = log_uniform(rng, *lengths)
        midi = lowest + int(rng.beta(0.75, 0.85) * (highest - lowest + 0.999))  # the ends of a range are the hardest
        notes.append(Note(now, now + length, midi, rng.normal(0, 5)))
        now += length + rng.uniform(0.12, 0.5)
    return notes


def long_notes(rng: Generator, seconds: float, *, lowest: int, highest: int, shortest_seconds: float) -> list[Note]:
    notes, now = [], first_onset(rng)
    while now < seconds:
        length = shortest_seconds * log_uniform(rng, 1, 3)
        notes.append(Note(now, now + length, int(rng.integers(lowest, highest + 1)), rng.normal(0, 4)))
        now += length + log_uniform(rng, 0.03, 0.5)
    return notes


def repeats(rng: Generator, seconds: float, *, lowest: int, highest: int) -> list[Note]:
    """A tune that plays many of its notes twice or more, with hardly a gap."""
    notes, now = [], first_onset(rng)
    beat_seconds, midi = log_uniform(rng, 0.14, 0.7), int(rng.integers(lowest, highest + 1))
    while now < seconds:
        length = max(0.1, beat_seconds * categorical(rng, _NOTE_VALUES))
        if bernoulli(rng, 0.45):
            midi = melodic_step(rng, midi, lowest=lowest, highest=highest)
        gap_seconds = min(log_uniform(rng, 0.01, 0.09), 0.35 * length)
        notes.append(Note(now, now + length - gap_seconds, midi, rng.normal(0, 2)))
        now += length
    return notes


def picked_repeats(rng: Generator, seconds: float, *, lowest: int, highest: int, muted_share: float) -> list[Note]:
    """Tremolo picking, or a riff of sixteenths: runs of strokes on one pitch, each of which stops the last."""
    notes, now, midi = [], first_onset(rng), int(rng.integers(lowest, highest + 1))
    stroke_seconds, upstroke_db = log_uniform(rng, 0.068, 0.19), rng.uniform(-5, 0)
    while now < seconds:
        muted = bernoulli(rng, muted_share)
        for stroke in range(categorical(rng, {1: 1, 2: 2, 3: 2, 4: 3, 8: 3, 16: 1})):
            length = stroke_seconds * rng.uniform(0.93, 1.07) * categorical(rng, {1: 14, 2: 1})
            gain_db = rng.normal(0, 1.8) + upstroke_db * (stroke % 2)
            notes.append(Note(now, now + length - log_uniform(rng, 0.002, 0.025), midi, gain_db, muted=muted))
            now += length
        if bernoulli(rng, 0.25):  # the last stroke rings on
            notes[-1].offset = now = now + rng.uniform(0.1, 0.8)
            now += log_uniform(rng, 0.01, 0.4)
        midi = melodic_step(rng, midi, lowest=lowest, highest=highest)
    return notes


def ringing_line(rng: Generator, seconds: float, *, lowest: int, highest: int) -> list[Note]:
    """A tune on strings, tines or bars that nothing damps."""
    notes, now, midi = [], first_onset(rng), int(rng.integers(lowest, highest + 1))
    beat_seconds, ring_seconds = log_uniform(rng, 0.15, 0.9), log_uniform(rng, 0.8, 3.5)
    while now < seconds:
        notes.append(Note(now, now + ring_seconds, midi, rng.normal(0, 3)))
        now += max(0.1, beat_seconds * categorical(rng, _NOTE_VALUES) * rng.uniform(0.9, 1.1))
        midi = melodic_step(rng, midi, lowest=lowest, highest=highest)
    return damp_repeats(notes)


def trills(rng: Generator, seconds: float, *, lowest: int, highest: int) -> list[Note]:
    """Slurred trills and turns, with no dip in level."""
    notes = single_notes(rng, seconds, lowest=lowest, highest=max(lowest, highest - 3))
    for note in notes:
        step_seconds, transition_seconds = log_uniform(rng, 0.075, 0.2), log_uniform(rng, *_SLUR_SECONDS)
        interval, wanders = categorical(rng, {1: 3, 2: 3, 3: 0.7}), bernoulli(rng, 0.3)
        now = note.onset + rng.uniform(step_seconds, 0.4)
        while now < note.offset - step_seconds:
            midi = note.midi + interval if note.last_midi == note.midi else note.midi
            if wanders:
                midi = note.last_midi + (random_sign(rng) if midi != note.midi else np.sign(midi - note.last_midi))
            note.changes.append(PitchChange(now, transition_seconds, midi, is_onset=True))
            now += step_seconds * rng.uniform(0.9, 1.1)
    return notes


def add_glides(
    rng: Generator, notes: list[Note], *, share: float, semitones: dict[int, float] = _GLIDES, has_frets: bool = False
) -> None:
    """Bend or slide some of the notes, and let some of those down again."""
    for note in notes:
        if note.changes or not bernoulli(rng, share):
            continue
        interval = categorical(rng, semitones)
        seconds = max(log_uniform(rng, *_GLIDE_SECONDS), 0.035 * abs(interval))
        is_fretted = has_frets and abs(interval) > 2 and bernoulli(rng, 0.6)
        if is_fretted:
            seconds = abs(interval) * log_uniform(rng, 0.015, 0.055)
        start = note.onset + log_uniform(rng, 0.07, 0.6)
        if start + seconds < note.offset:
            note.changes.append(PitchChange(start, seconds, note.midi + interval, False, is_fretted))
            release = start + seconds + log_uniform(rng, 0.03, 0.6)
            if release + seconds < note.offset and bernoulli(rng, 0.6):
                note.changes.append(PitchChange(release, seconds, note.midi, False, is_fretted))


def song(rng: Generator, seconds: float, *, lowest: int, highest: int) -> list[Note]:
    """A tune sung to words, with many repeated notes, and breaths between the phrases."""
    notes: list[Note] = []
    now, beat_seconds, midi = first_onset(rng), log_uniform(rng, 0.25, 0.8), int(rng.integers(lowest, highest))
    melisma_share = categorical(rng, {0.05: 2, 0.3: 2, 0.7: 0.6})
    while now < seconds:
        length = max(0.14, beat_seconds * categorical(rng, _NOTE_VALUES) * rng.uniform(0.88, 1.12))
        before, midi = midi, melodic_step(rng, midi, lowest=lowest, highest=highest)
        slurred = bool(notes) and midi != before and now - notes[-1].offset < 0.15 and bernoulli(rng, melisma_share)
        if slurred:
            notes[-1].offset = now
        held = length - min(log_uniform(rng, 0.03, 0.2), 0.35 * length)
        notes.append(Note(now, now + held, midi, rng.normal(0, 2.5), slurred_from=before if slurred else None))
        now += length + (rng.uniform(0.2, 0.7) if bernoulli(rng, 0.12) else 0)
    return notes
