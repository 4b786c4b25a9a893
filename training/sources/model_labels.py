"""Labels for real takes that have none, or only written pitches. They are model-labelled, and nobody has checked them.

The offline network's onset probability stays in each label, so that a note which it is unsure of teaches little.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from tonewire.engines.dsp.resample import RATE
from tonewire.engines.theory.notes import to_midi
from tonewire.engines.transcription.audio_cache import Audio
from tonewire.engines.transcription.performance import PlayedNote
from tonewire.plugins.detectors.default.networks.grid import NOTES
from tonewire.plugins.detectors.default.networks.layout import OFFLINE_STEP_SECONDS, Head, conditioning
from tonewire.plugins.detectors.default.networks.offline import STEP, OfflineNetwork
from tonewire.plugins.detectors.default.recording.measurement import periodic_hz

from .recordings import Take

_A4_HZ = 440.0
_FAINTEST_PEAK, _CERTAIN_PEAK = 0.12, 0.55  # onset probabilities, which become labels of 0 and 1
_PEAK_DISTANCE_STEPS = 4
_ATTACK_STEPS = 5  # which say what note an onset starts
_SOUNDING = 0.35  # a frame probability
_SCOOP_SHARE = 0.25  # of a sung note, which does not count towards its pitch
_FURTHEST_SEMITONES = 1.5  # a sung pitch that is further from its label is a wrong measurement


def _heads(audio: Audio, weights: Path, *, sung: bool) -> tuple[np.ndarray, np.ndarray]:
    """The onset and the frame probabilities, each of shape (steps, 88)."""
    network = OfflineNetwork(conditioning(poly=not sung, excitation="sung" if sung else "struck"), path=weights)
    heads = np.concatenate(list(network.analyse(audio.read, steps=audio.frames // STEP)))
    return heads[:, Head.ONSET], heads[:, Head.FRAME]


def _onsets(curve: np.ndarray) -> Iterator[tuple[int, int, float, float]]:
    """Each peak's step, that of the next, its time and its label's probability."""
    steps, _ = signal.find_peaks(curve, height=_FAINTEST_PEAK, distance=_PEAK_DISTANCE_STEPS)
    for step, following in zip(steps, [*steps[1:], len(curve)], strict=False):
        near = curve[step - 1 : step + 2] ** 2
        seconds = (step + (near[2] - near[0]) / near.sum()) * OFFLINE_STEP_SECONDS
        yield step, following, seconds, np.interp(curve[step], (_FAINTEST_PEAK, _CERTAIN_PEAK), (0, 1))


def _sounding_seconds(frames: np.ndarray) -> float:
    """For how long a pitch sounds, given its frame probabilities from its onset to the next."""
    is_sounding = np.append(frames > _SOUNDING, False)
    first = int(is_sounding[:_ATTACK_STEPS].argmax())
    return (first + int(is_sounding[first:].argmin())) * OFFLINE_STEP_SECONDS


def _at_sung_pitches(audio: Audio, notes: np.ndarray) -> np.ndarray:
    notes = notes.copy()
    for note in notes:
        onset, offset, midi, _ = note
        settled = PlayedNote(onset + _SCOOP_SHARE * (offset - onset), offset, round(midi))
        sung = to_midi(periodic_hz(audio, settled, _A4_HZ), _A4_HZ)
        note[2] = sung if abs(sung - midi) < _FURTHEST_SEMITONES else midi
    return notes


def with_sung_pitches(take: Take) -> Take:
    """With the pitch that was sung in place of each written one."""
    audio = Audio.of([take.audio[:, None]], RATE, 1)
    return Take(take.name, take.audio, _at_sung_pitches(audio, take.notes))


def labelled_singing(take: Take, weights: Path) -> Take:
    """With one line of notes, from the offline network that has these weights."""
    audio = Audio.of([take.audio[:, None]], RATE, 1)
    onsets, frames = _heads(audio, weights, sung=True)
    pooled_onsets, pooled_frames = (ndimage.convolve1d(each, np.ones(3), axis=1) for each in (onsets, frames))
    notes = []
    for step, following, onset, probability in _onsets(pooled_onsets.max(axis=1)):
        index = (pooled_onsets[step] * (onsets[step] + frames[step : step + _ATTACK_STEPS].mean(axis=0))).argmax()
        if seconds := _sounding_seconds(pooled_frames[step:following, index]):
            notes.append((onset, onset + seconds, NOTES[index], probability))
    return Take(take.name, take.audio, _at_sung_pitches(audio, np.array(notes)))


def labelled_playing(take: Take, weights: Path) -> Take:
    """With any number of notes at once."""
    audio = Audio.of([take.audio[:, None]], RATE, 1)
    onsets, frames = _heads(audio, weights, sung=False)
    notes = [
        (onset, onset + seconds, midi, probability)
        for index, midi in enumerate(NOTES)
        for step, following, onset, probability in _onsets(onsets[:, index])
        if (seconds := _sounding_seconds(frames[step:following, index]))
    ]
    return Take(take.name, take.audio, np.array(sorted(notes)))
