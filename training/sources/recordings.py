"""The corpus's labelled takes, guitarists' performances, noises and impulse responses."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import signal

from tonewire.engines.dsp.resample import RATE
from tonewire.engines.theory.notes import to_hz

from .samples import MEDIUM_DYNAMIC, SAMPLE_RATE, Instrument, Sample, band_limited, normalised

_ALIGNMENT_REACH_SECONDS = 0.06
_SHORTEST_SAMPLE_SECONDS = 0.2


@dataclass
class Take:
    name: str
    audio: np.ndarray
    notes: np.ndarray  # rows of onset, offset, MIDI pitch and probability, which is 1 unless they are model-labelled


def read_audio(path: Path) -> np.ndarray:
    audio, rate = soundfile.read(path, dtype="float32")
    return soxr.resample(audio, rate, RATE)


def read_notes(path: Path, columns: tuple[str, ...] = ("onset", "offset", "midi")) -> np.ndarray:
    rows = csv.DictReader(path.read_text().splitlines())
    return np.array(sorted([float(row[column]) for column in columns] for row in rows))


def read_takes(folder: Path) -> list[Take]:
    takes = []
    for path in sorted(folder.glob("*.ogg")):
        labels = path.with_suffix(".notes.csv")
        notes = read_notes(labels) if labels.exists() else np.zeros((0, 3))
        takes.append(Take(path.stem, read_audio(path), np.column_stack([notes, np.ones(len(notes))])))
    return takes


def realigned(take: Take) -> Take:
    """With each onset of an automatic alignment moved to where that note's partials rise fastest."""
    length, step = 512, 64
    _, times, spectra = signal.stft(take.audio, RATE, nperseg=length, noverlap=length - step, nfft=2 * length)
    levels = np.log1p(np.abs(spectra) * 300 / np.abs(spectra).max())
    flux = np.roll(levels, -3, axis=1) - np.roll(levels, 3, axis=1)
    notes = take.notes.copy()
    for note in notes:
        bins = np.round(to_hz(note[2]) * np.arange(1, 7) * 2 * length / RATE).astype(int)
        near = np.flatnonzero(np.abs(times - note[0]) < _ALIGNMENT_REACH_SECONDS)
        closeness = np.cos((times[near] - note[0]) / _ALIGNMENT_REACH_SECONDS)
        onset = times[near[np.argmax(flux[np.ix_(bins[bins < length], near)].sum(axis=0) * closeness)]]
        notes[np.abs(notes[:, 1] - note[0]) < 0.04, 1] = onset
        note[0] = onset
    return Take(take.name, take.audio, notes[notes[:, 1] > notes[:, 0] + 0.03])


def sampled(takes: list[Take]) -> Instrument:
    """The notes that sound alone in guitar takes, cut out so that other music can be played with them."""
    samples = []
    for take in takes:
        onsets, offsets = take.notes.T[:2]
        for onset, offset, midi, _ in take.notes:
            end = min(offset, onsets[onsets > onset].min(initial=np.inf) - 0.01)
            overlapping = (onsets <= onset) & (offsets > onset + 0.01)
            if end - onset < _SHORTEST_SAMPLE_SECONDS or overlapping.sum() > 1 or onset < 0.1:
                continue
            start = round((onset - 0.004) * RATE)
            audio, before = take.audio[start : round(end * RATE)], take.audio[start - RATE // 50 : start]
            if audio[: RATE // 25].std() > 2 * before.std():  # a clean pluck, with little ringing before it
                audio = audio * np.minimum(np.arange(len(audio)) / 32, 1)
                audio = normalised(band_limited(soxr.resample(audio, RATE, SAMPLE_RATE)))
                samples.append(Sample(midi, MEDIUM_DYNAMIC, audio))
    return Instrument("guitar takes", "guitar", samples)
