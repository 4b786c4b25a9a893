"""What may happen to a take on its way to the input. The labels stay as they are."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import soxr
from scipy import signal

from .corpus import RATE, Take, read_audio, recordings

DRIVE_GAIN, DRIVE_BIAS, OVERSAMPLING = 10, 0.2, 4
CHORUS_DELAYS_SECONDS, CHORUS_DEPTH_SECONDS, CHORUS_RATES_HZ = (0.008, 0.014, 0.02), 0.002, (0.5, 0.75, 1.0, 1.2)
BLEED_DB = -18


def bandpassed(audio: np.ndarray, edges_hz: tuple[float, float], order: int) -> np.ndarray:
    return signal.sosfilt(signal.butter(order, edges_hz, "bandpass", fs=RATE, output="sos"), audio)


def in_turn(items, number: int):
    return items[number % len(items)]


def room(audio: np.ndarray, dev: Path, number: int) -> np.ndarray:
    """One of the measured rooms."""
    return signal.oaconvolve(audio, read_audio(in_turn(recordings(dev / "impulses"), number)))[: len(audio)]


def overdrive(audio: np.ndarray, dev: Path, number: int) -> np.ndarray:
    """An amplifier that clips unevenly, and its loudspeaker."""
    guitar = bandpassed(audio, (100, 5000), 1)
    fine = soxr.resample(guitar / np.quantile(np.abs(guitar), 0.999), RATE, OVERSAMPLING * RATE)
    clipped = np.tanh(DRIVE_GAIN * fine + DRIVE_BIAS) - np.tanh(DRIVE_BIAS)
    return bandpassed(soxr.resample(clipped, OVERSAMPLING * RATE, RATE), (75, 4500), 2)


def chorus(audio: np.ndarray, dev: Path, number: int) -> np.ndarray:
    """An equal copy, whose delay is modulated."""
    times = np.arange(len(audio)) / RATE
    modulation = CHORUS_DEPTH_SECONDS * np.sin(2 * np.pi * in_turn(CHORUS_RATES_HZ, number) * times)
    return audio + np.interp(times - in_turn(CHORUS_DELAYS_SECONDS, number) - modulation, times, audio, left=0)


def bleed(audio: np.ndarray, dev: Path, number: int) -> np.ndarray:
    """An accompaniment from across a room."""
    accompaniment = read_audio(in_turn(recordings(dev / "guitar-comp")[:-1], number))  # the last is an excerpt
    other = room(np.resize(accompaniment, len(audio)), dev, number)
    return audio + other * audio.std() / other.std() * 10 ** (BLEED_DB / 20)


CONDITIONS = {condition.__name__: condition for condition in (room, overdrive, chorus, bleed)}


def through(condition: str, takes: list[Take], dev: Path) -> list[Take]:
    """The takes, altered, at their old peak levels."""
    altered = []
    for number, take in enumerate(takes):
        audio = CONDITIONS[condition](take.audio, dev, number)
        altered.append(replace(take, audio=(audio * np.abs(take.audio).max() / np.abs(audio).max()).astype(np.float32)))
    return altered
