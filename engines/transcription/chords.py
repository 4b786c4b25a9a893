"""The chords of a whole recording: the likeliest path through the chord network's probabilities."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..chords.chroma import FRAME_LENGTH, STEP_HOPS, STEP_SECONDS, SpectralChroma, note_chroma
from ..chords.decoder import NO_CHORD, viterbi
from ..chords.networks import OfflineChordNetwork
from ..chords.thresholds import offline_chord_thresholds
from ..dsp.arrays import Bytes, Floats, probabilities
from ..dsp.resample import HOP
from ..theory.chords import HARMONIES, Harmony
from ..theory.notes import LOWEST
from .audio_cache import Audio
from .performance import PlayedChord, PlayedNote

SOUNDING_STEP_SECONDS = 0.02  # between the rows of a whole recording's `sounding`
_STEP = STEP_HOPS * HOP
_KEPT_STEPS, _MARGIN_STEPS = 200, 50
_LIFT_SECONDS, _STRUM_SECONDS = 0.4, 0.08
_CHORD_TONE_SHARE = 0.45  # of the likeliest note's mean probability: a passing note has less
_ROOT_PROBABILITY, _BASS_PROBABILITY = 0.1, 0.3  # a trace of the root is enough, since that is what is mostly there


def find_chords(audio: Audio, sounding: Bytes, notes: list[PlayedNote], a4_hz: float) -> list[PlayedChord]:
    """`sounding` holds the probability of each of the 88 notes, in a row for each step."""
    path = viterbi(_probabilities(audio, sounding, a4_hz), change_cost=offline_chord_thresholds().change_cost)
    runs = [(index, len(list(run))) for index, run in groupby(path)]
    edges = [step * STEP_SECONDS for step in accumulate((steps for _, steps in runs), initial=0)]
    starts = [
        start if index == NO_CHORD else _chord_onset(notes, HARMONIES[index], start, end)
        for (index, _), (start, end) in zip(runs, pairwise(edges), strict=True)
    ]
    chords = []
    for (index, _), (start, end) in zip(runs, pairwise(np.minimum([*starts, np.inf], audio.seconds)), strict=True):
        if index != NO_CHORD and start < end:
            heard = sounding[int(start / SOUNDING_STEP_SECONDS) : int(end / SOUNDING_STEP_SECONDS) + 1]
            chords.append(PlayedChord(float(start), float(end), *_named(HARMONIES[index], heard.mean(axis=0) / 255)))
    return chords


def _named(harmony: Harmony, sounding: Floats) -> tuple[Harmony, int | None]:
    """The chord with any added tone, and its bass, from each note's mean probability."""
    notes = (LOWEST + np.flatnonzero(sounding > _CHORD_TONE_SHARE * sounding.max())).tolist()
    extended = harmony.extended({note % 12 for note in notes}, notes[0] % 12 if notes else None)
    if extended != harmony:
        return extended, extended.root
    bass = _bass(sounding, harmony)
    return harmony.over(bass), bass


def _bass(sounding: Floats, harmony: Harmony) -> int | None:
    """The pitch class of the chord's lowest note, from each note's mean probability."""
    for note, probability in enumerate(sounding.tolist(), LOWEST):
        if note % 12 in harmony.pitch_classes and probability > (
            _ROOT_PROBABILITY if note % 12 == harmony.root else _BASS_PROBABILITY
        ):
            return note % 12
    return None


def _chord_onset(notes: list[PlayedNote], harmony: Harmony, start: float, end: float) -> float:
    """The last chord is gone as soon as the hand lifts, but the next is written where it is first struck hard."""
    reach = min(_LIFT_SECONDS, (end - start) / 2)
    first, last = (bisect_left(notes, start + by, key=lambda note: note.onset) for by in (-_STRUM_SECONDS, reach))
    own = [note for note in notes[first:last] if note.note % 12 in harmony.pitch_classes]

    def weight(onset: float) -> float:
        struck = sum(note.velocity for note in own if 0 <= note.onset - onset < _STRUM_SECONDS)
        return struck * (1 - 0.5 * max(0, onset - start) / reach)

    onset = max((note.onset for note in own), key=weight, default=start)
    for note in reversed(own):  # a slow strum is loudest at its last strings, but starts at its first
        if 0 < onset - note.onset < _STRUM_SECONDS:
            onset = note.onset
    return onset


def _probabilities(audio: Audio, sounding: Bytes, a4_hz: float) -> Iterator[Floats]:
    """Each step's, from overlapping windows as long as those that the network learned from."""
    steps, network, spectral_chroma = -(-audio.frames // _STEP), OfflineChordNetwork(), SpectralChroma(a4_hz)
    for first in range(0, steps, _KEPT_STEPS):
        start, end = max(0, first - _MARGIN_STEPS), min(steps, first + _KEPT_STEPS + _MARGIN_STEPS)
        frames = sliding_window_view(audio.read((start + 1) * _STEP - FRAME_LENGTH, end * _STEP), FRAME_LENGTH)[::_STEP]
        note_steps = np.minimum(np.arange(start, end) * STEP_SECONDS / SOUNDING_STEP_SECONDS, len(sounding) - 1)
        notes = note_chroma(probabilities(sounding[note_steps.astype(np.intp)]))
        rows = network(np.concatenate([notes, spectral_chroma(frames)], axis=1))
        yield from rows[first - start :][:_KEPT_STEPS]
