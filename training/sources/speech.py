"""Real speech from Debian's packages, and syllables of it analysed by the WORLD vocoder, to be sung."""

from __future__ import annotations

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyworld
import soundfile
import soxr
from scipy import ndimage, signal

from tonewire.engines.dsp.resample import HOP_SECONDS, RATE

_PROMPTS = Path("/usr/share/asterisk/sounds")
_WORDS = Path("/usr/share/ktuberling/sounds")
_SYLLABLES = Path("/usr/share/klettres")
_NOT_SPEECH = ("tone", "beep", "monkeys")
_FILES_PER_SPEAKER = {_PROMPTS: 110, _WORDS: 50, _SYLLABLES: 50}
_LONGEST_SECONDS, _SMALLEST_BYTES = 8, 2000
_SHORTEST_VOWEL_FRAMES, _LONGEST_CONSONANT_FRAMES = 8, 12
_VOWEL_BAND_HZ = (350, 3000)  # nasals and voiced stops lie under it, and fricatives over it


@dataclass
class Utterance:
    audio: np.ndarray
    f0_hz: np.ndarray  # at each hop; 0 where unvoiced


@dataclass
class Syllable:
    """WORLD's parameters at each hop."""

    envelope: np.ndarray  # log power spectra
    aperiodicity: np.ndarray
    voiced: np.ndarray
    vowel_start: int
    vowel_end: int


@dataclass
class Speaker:
    name: str
    median_hz: float
    utterances: list[Utterance]
    syllables: list[Syllable]
    fluent: bool  # speaks sentences, not single words


def speaker_folders() -> list[Path]:
    folders = [folder for root in _FILES_PER_SPEAKER for folder in sorted(root.iterdir())]
    return [folder for folder in folders if folder.is_dir() and "@" not in folder.name and _recordings(folder)]


def _recordings(folder: Path) -> list[Path]:
    patterns = ("*.g722",) if folder.parent == _PROMPTS else ("*.ogg", "*.opus", "*.wav", "syllab/*.ogg", "alpha/*.ogg")
    paths = [path for pattern in patterns for path in sorted(folder.glob(pattern))]
    paths = [path for path in paths if not any(word in path.name for word in _NOT_SPEECH)]
    paths = [path for path in paths if path.stat().st_size > _SMALLEST_BYTES]
    return paths[:: max(1, round(len(paths) / _FILES_PER_SPEAKER[folder.parent]))]


def _read(path: Path) -> np.ndarray:
    if path.suffix == ".g722":
        command = ["ffmpeg", "-v", "error", "-f", "g722", "-i", path, "-f", "f32le", "-"]
        audio = np.frombuffer(subprocess.run(command, check=True, capture_output=True).stdout, np.float32)
    else:
        audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
        audio = soxr.resample(audio[:, 0], rate, RATE)
    if not audio.any():
        return np.zeros(0)
    loud = np.flatnonzero(np.abs(audio) > 0.03 * np.abs(audio).max())
    audio = audio[max(0, loud[0] - RATE // 20) : loud[-1] + RATE // 20][: _LONGEST_SECONDS * RATE]
    return audio.astype(float) / np.abs(audio).max()


def track_f0(audio: np.ndarray) -> np.ndarray:
    f0_hz, times = pyworld.dio(
        audio, RATE, f0_floor=60, f0_ceil=600, frame_period=1000 * HOP_SECONDS, allowed_range=0.2
    )
    return pyworld.stonemask(audio, f0_hz, times, RATE)


def analyse(audio: np.ndarray, f0_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The spectral envelope and the aperiodicity at each hop."""
    times = np.arange(len(f0_hz)) * HOP_SECONDS
    return pyworld.cheaptrick(audio, f0_hz, times, RATE), pyworld.d4c(audio, f0_hz, times, RATE)


def _syllables(audio: np.ndarray, f0_hz: np.ndarray) -> list[Syllable]:
    """A vowel is a voiced peak of the power in the formants' band, and starts where that is 9 dB lower."""
    envelope, aperiodicity = analyse(audio, f0_hz)
    low, high = (round(2 * hz / RATE * envelope.shape[1]) for hz in _VOWEL_BAND_HZ)
    levels_db = ndimage.gaussian_filter1d(10 * np.log10(envelope[:, low:high].sum(axis=1)), 0.7)
    voiced = (f0_hz > 0) & (aperiodicity[:, low] < 0.5)
    peaks, shapes = signal.find_peaks(levels_db, height=levels_db.max() - 12, prominence=10)
    syllables, previous_end = [], 0
    for peak, last in zip(peaks, shapes["right_bases"], strict=True):
        regions, _ = ndimage.label(voiced & (levels_db > levels_db[peak] - 9))
        vowel = np.flatnonzero(regions == regions[peak])
        if not regions[peak] or vowel[0] < previous_end:
            continue
        start = max(previous_end, vowel[0] - _LONGEST_CONSONANT_FRAMES)
        previous_end = vowel[-1] + 1
        if len(vowel) >= _SHORTEST_VOWEL_FRAMES:
            frames = slice(start, max(previous_end, min(last, previous_end + 5)))
            log_envelope = np.log(envelope[frames]) - levels_db[peak] * np.log(10) / 10
            syllables.append(
                Syllable(
                    envelope=log_envelope.astype(np.float16),
                    aperiodicity=aperiodicity[frames].astype(np.float16),
                    voiced=voiced[frames],
                    vowel_start=vowel[0] - start,
                    vowel_end=previous_end - start,
                )
            )
    return syllables


def read_speaker(folder: Path) -> Speaker:
    utterances, syllables = [], []
    for number, path in enumerate(_recordings(folder)):
        audio = _read(path)
        if len(audio) < RATE // 10:
            continue
        f0_hz = track_f0(audio)
        utterances.append(Utterance(audio.astype(np.float16), f0_hz))
        if folder.parent != _PROMPTS or number % 3 == 0:
            syllables += _syllables(audio, f0_hz)
    pitches_hz = np.concatenate([utterance.f0_hz for utterance in utterances])
    median_hz = float(np.median(pitches_hz[pitches_hz > 0]))
    return Speaker(folder.name, median_hz, utterances, syllables, fluent=folder.parent == _PROMPTS)
