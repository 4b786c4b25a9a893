"""The corpus's labelled recordings, as takes that are divided into two halves.

Thresholds and rules may be fitted on the half "fit". The half "test" is only measured.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

RATE = 44100
HALVES = ("fit", "test")
SHORT_CLIP_SECONDS, TAKE_SECONDS, GAP_SECONDS, FADE_SECONDS = 5, 120, 0.253, 0.05
# What the clips that stay together have in common: the instrument, or the root. Elsewhere each clip is its own group.
GROUPS = {
    "notes": lambda name: name.partition("_")[0],
    "power-chords": lambda name: name.partition("_")[0],
    "winds-strings": lambda name: "violin" not in name,
}


@dataclass
class Take:
    name: str
    audio: np.ndarray
    labels: list[tuple]  # start, end, and then a MIDI pitch and a velocity, or a chord
    minutes: float  # of recordings, without the gaps between them
    rate: int = RATE


def read_audio(path: Path) -> np.ndarray:
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return soxr.resample(audio.mean(axis=1), rate, RATE)


def recordings(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if path.suffix in (".flac", ".ogg")]


def read_labels(path: Path) -> list[tuple]:
    lines = path.read_text().splitlines()
    if path.suffix == ".lab":
        return [(float(start), float(end), chord) for start, end, chord in map(str.split, lines)]
    columns = ("onset", "offset", "midi", "velocity")
    return [tuple(float(row.get(column, 0)) for column in columns) for row in csv.DictReader(lines)]


def concatenated(clips: list[Take]) -> list[Take]:
    """Short clips in a random order, as long takes, so that each is heard after other sound."""
    takes, rate = [], clips[0].rate
    for index in np.random.default_rng(0).permutation(len(clips)):
        if not takes or len(takes[-1].audio) > TAKE_SECONDS * rate:
            takes.append(Take(f"take {len(takes) + 1}", np.zeros(0, np.float32), [], 0, rate))
        take, clip = takes[-1], clips[index]
        shift = len(take.audio) / rate
        fade = np.minimum(np.arange(len(clip.audio))[::-1] / (FADE_SECONDS * rate), 1)
        take.labels += [(start + shift, end + shift, *rest) for start, end, *rest in clip.labels]
        parts = [take.audio, clip.audio * fade, np.zeros(round(GAP_SECONDS * rate))]
        take.audio = np.concatenate(parts, dtype=np.float32)
        take.minutes += clip.minutes
    return takes


def read_takes(folder: Path, half: str, *, suffix: str = ".notes.csv") -> list[Take]:
    """Every second group of the clips that have labels with this suffix."""
    paths = [path for path in recordings(folder) if path.with_suffix(suffix).exists()]
    group_of = GROUPS.get(folder.name, str)
    groups = sorted({group_of(path.stem) for path in paths})[HALVES.index(half) :: 2]
    takes = []
    for path in paths:
        if group_of(path.stem) in groups:
            audio = read_audio(path)
            takes.append(Take(path.stem, audio, read_labels(path.with_suffix(suffix)), len(audio) / RATE / 60))
    is_short = np.median([soundfile.info(path).duration for path in paths]) < SHORT_CLIP_SECONDS
    return concatenated(takes) if is_short else takes
