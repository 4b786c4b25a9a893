"""Sampled instruments: single notes with a known pitch and dynamic."""

from __future__ import annotations

import csv
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import signal

from tonewire.engines.dsp.resample import RATE

SAMPLE_RATE = 2 * RATE  # oversampled, so that linear interpolation can retune a sample
_LOWPASS = signal.butter(8, 7300, fs=SAMPLE_RATE, output="sos")
_FEWEST_SAMPLES = 3

_FAMILY_OF_FOLDER = {
    "bass": "bass",
    "cellos": "bowed",
    "contrabass": "bowed",
    "erhu": "bowed",
    "flute": "flute",
    "ocarina": "flute",
    "recorder": "flute",
    "guitar-distorted": "distorted",
    "guitar": "guitar",
    "piano": "piano",
    "sax": "reed",
    "tuba": "brass",
    "voice": "choir",
}
_FAMILY_OF_KIND = {"piano": "piano", "guitar": "guitar", "bamboo-flute": "flute", "vocal-hum": "choir"}
_FAMILY_OF_KIND |= {"kalimba": "bars", "music-box-tone": "bars"}
# What in a sample's kind makes it another instrument: the microphone, the pickup, the vowel or the articulation.
_VARIANT = re.compile(r"decca|close|stac|tagliatelle|linguine|spaghetti|fetuccine|second|tasto|subtone|aa-\w+|oo-\w+")
_DYNAMICS = {"pp": 0.15, "p": 0.3, "soft": 0.3, "vL": 0.35, "mp": 0.4, "m": 0.55, "mf": 0.55, "f": 0.75, "vH": 0.8}
_DYNAMICS |= {"ff": 0.9, "fff": 0.95}
_DYNAMICS |= {f"vl{layer}": 0.25 * layer - 0.08 for layer in range(1, 5)}
_DYNAMICS |= {f"level{layer}": 0.17 * layer + 0.08 for layer in range(1, 6)}
MEDIUM_DYNAMIC = 0.6


@dataclass
class Sample:
    midi: float  # as measured
    dynamic: float  # from 0, the softest, to 1
    audio: np.ndarray  # at SAMPLE_RATE, from the attack, with a peak of 1


@dataclass
class Instrument:
    source: str  # the folder or the sound font
    family: str
    samples: list[Sample]
    real: bool = True  # else from a sound font

    @property
    def note_range(self) -> tuple[int, int]:
        pitches = [sample.midi for sample in self.samples]
        return round(min(pitches)), round(max(pitches))


def band_limited(audio: np.ndarray) -> np.ndarray:
    """Sound at SAMPLE_RATE, without what would alias at the networks' rate."""
    return signal.sosfilt(_LOWPASS, audio + 1e-12)


def normalised(audio: np.ndarray) -> np.ndarray:
    return (audio / np.abs(audio).max()).astype(np.float16)


def read_instruments(folder: Path) -> list[Instrument]:
    """The instruments in the corpus's `samples` folder."""
    groups: dict[tuple[str, str, str], list[Sample]] = defaultdict(list)
    for index in sorted(folder.glob("*/index.csv")):
        source = index.parent.name
        for row in csv.DictReader(index.read_text().splitlines()):
            kind = row["kind"]
            families = [family for start, family in _FAMILY_OF_FOLDER.items() if source.startswith(start)]
            family = families[0] if families else _FAMILY_OF_KIND.get(kind)
            if family is None:  # bottles and glasses
                continue
            audio, rate = soundfile.read(index.with_name(row["file"]), dtype="float32")
            dynamics = [_DYNAMICS[word] for word in kind.split("-") if word in _DYNAMICS]
            sample = Sample(
                midi=int(row["midi"]) + float(row["cents"]) / 100,
                dynamic=dynamics[0] if dynamics else MEDIUM_DYNAMIC,
                audio=normalised(band_limited(soxr.resample(audio, rate, SAMPLE_RATE))),
            )
            groups[source, family, "".join(_VARIANT.findall(kind))].append(sample)
    return [
        Instrument(source, family, samples)
        for (source, family, _), samples in groups.items()
        if len(samples) >= _FEWEST_SAMPLES
    ]
