"""Piano music: a tune over chords, broken chords, runs and octaves, with or without the pedal."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from tonewire.engines.theory.notes import HIGHEST, LOWEST

from ..sampling import bernoulli, categorical, log_uniform, one_of, random_sign
from .notes import CHORD_SHAPES, Note, damp_repeats, first_onset, melodic_step

_MAJOR_SCALE = (0, 2, 4, 5, 7, 9, 11)
_DOUBLINGS = {(): 8, (12,): 2, (3,): 0.7, (4,): 0.7, (8,): 0.5, (9,): 0.5, (5, 9): 0.5, (3, 8): 0.5, (5, 12): 0.5}


def _left_hand(rng: Generator, texture: str, step: int, root: int, voicing: list[int]) -> list[int]:
    if step == 0:
        bass = [root, root + 12] if bernoulli(rng, 0.35) else [root]
        return bass + (voicing if texture == "chords" and bernoulli(rng, 0.6) else [])
    if texture == "chords":
        return voicing if bernoulli(rng, 0.6) else []
    if texture == "broken":
        return [one_of(rng, [root, *voicing])] if bernoulli(rng, 0.9) else []
    return [one_of(rng, voicing)] if bernoulli(rng, 0.2) else []


def two_hands(rng: Generator, seconds: float) -> list[Note]:
    texture = categorical(rng, {"chords": 4, "broken": 4, "sparse": 2})
    line = categorical(rng, {"tune": 6, "arpeggio": 1.5, "scale": 1.5})
    step_seconds = log_uniform(rng, 0.13, 0.6) if line == "tune" else log_uniform(rng, 0.07, 0.22)
    if texture == "chords":
        step_seconds = max(step_seconds, 0.14)
    pedal_share, articulation = categorical(rng, {0: 3, 0.6: 2, 1: 3}), log_uniform(rng, 0.5, 1.6)
    bass, direction = int(rng.triangular(24, 45, 62)), random_sign(rng)
    tune = bass + int(rng.integers(17, 40))
    now, phrase_db, tune_db, spread_db = first_onset(rng), 0.0, rng.uniform(1, 7), rng.uniform(1.5, 4)
    notes = []
    while now < seconds:
        root, steps = bass + int(rng.integers(-5, 7)), int(rng.integers(2, 9))
        shape, doubling = categorical(rng, CHORD_SHAPES), categorical(rng, _DOUBLINGS)
        tones = [root + octave + interval for octave in range(0, 84, 12) for interval in shape]
        bottom = max(root + 3, int(rng.integers(46, 58)))
        within_hand = [tone for tone in tones if bottom <= tone <= bottom + 14]
        voicing = rng.permutation(within_hand)[: rng.integers(2, 5)].tolist()
        scale = [root + octave + degree for octave in range(0, 84, 12) for degree in _MAJOR_SCALE]
        pedal_up = now + steps * step_seconds + rng.uniform(-0.03, 0.08) if bernoulli(rng, pedal_share) else 0
        for step in range(steps):
            phrase_db = 0.93 * phrase_db + rng.normal(0, 1.4)
            gains_db = dict.fromkeys(_left_hand(rng, texture, step, root, voicing), 2.0 if step == 0 else 0.0)
            if line == "tune" and bernoulli(rng, 0.75):
                tune = melodic_step(rng, tune, lowest=bass + 12, highest=min(bass + 50, HIGHEST))
                tune = min(tones, key=lambda tone: abs(tone - tune)) if bernoulli(rng, 0.5) else tune
                gains_db |= {tune - interval: tune_db / 3 for interval in doubling} | {tune: tune_db}
            elif line != "tune":
                if tune > min(bass + 55, 102) or tune < bass + 14:
                    direction = 1 if tune < bass + 14 else -1
                elif bernoulli(rng, 0.12):
                    direction = -direction
                ahead = [tone for tone in (tones if line == "arpeggio" else scale) if (tone - tune) * direction > 0]
                tune = min(ahead, key=lambda tone: abs(tone - tune))
                gains_db[tune] = tune_db / 2
            for midi, gain_db in gains_db.items():
                onset = now + abs(rng.normal(0, 0.007))
                held_steps = steps if step == 0 and bernoulli(rng, 0.3) else articulation * log_uniform(rng, 0.7, 1.6)
                offset = max(pedal_up, onset + max(0.06, step_seconds * held_steps))
                midi = int(np.clip(midi, LOWEST, HIGHEST))
                notes.append(Note(onset, offset, midi, phrase_db + gain_db + rng.normal(0, spread_db) - 2))
            now += step_seconds * rng.uniform(0.93, 1.07)
        if bernoulli(rng, 0.1):
            now += rng.uniform(0.2, 1)
    return damp_repeats(notes)
