"""The chord networks' features: the sounding notes and a long spectrum, folded into pitch classes."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..dsp import kernel
from ..dsp.arrays import Floats
from ..dsp.resample import HOP_SECONDS, RATE
from ..dsp.spectrum import asymmetric_window
from ..theory.notes import HIGHEST, LOWEST

FRAME_LENGTH = 4096
STEP_HOPS = 3
STEP_SECONDS = STEP_HOPS * HOP_SECONDS
NOTE_CHANNELS, SPECTRAL_CHANNELS = 5, 6
CHANNELS = NOTE_CHANNELS + SPECTRAL_CHANNELS
# For each root, the pitch classes from it upwards: so one set of weights serves all twelve.
FROM_ROOT = (np.arange(12)[:, None] + np.arange(12)) % 12

_NOTES = np.arange(LOWEST, HIGHEST + 1)
_DYNAMIC_RANGE = 100
_WINDOW = asymmetric_window(FRAME_LENGTH, fall=1024, frame_length=FRAME_LENGTH)
_PITCH_CLASSES = (np.arange(12)[:, None] == _NOTES % 12).astype(np.float32)
_REGISTERS = np.array(
    [np.interp(_NOTES, (28, 42, 56, 70, 96), shape) for shape in np.eye(5)[1:4]]
)  # bass, middle, treble
_FOLD = (_REGISTERS[:, None] * _PITCH_CLASSES).reshape(-1, len(_NOTES)).astype(np.float32)


def note_chroma(sounding: Floats) -> Floats:
    """Shape (steps, NOTE_CHANNELS, 12), from the probability that each note sounds, shape (steps, 88).

    The channels are each class's greatest probability, that of its being the bass, and its weight in three registers.
    """
    channels = np.empty((len(sounding), NOTE_CHANNELS, 12), np.float32)
    is_lowest = sounding.copy()
    is_lowest[:, 1:] *= np.cumprod(1 - sounding[:, :-1], axis=1)
    channels[:, 0] = (sounding[:, None] * _PITCH_CLASSES).max(axis=2)
    channels[:, 1] = is_lowest @ _PITCH_CLASSES.T
    channels[:, 2:] = (np.sqrt(sounding) @ _FOLD.T).reshape(-1, len(_REGISTERS), 12)
    return channels


def _band_edges(a4_hz: float) -> NDArray[np.intp]:
    """The first bin of each note, and of each gap between two."""
    midi = _NOTES[0] - 0.75 + np.arange(2 * len(_NOTES) + 2) / 2
    return np.asarray(np.round(a4_hz * 2 ** ((midi - 69) / 12) * FRAME_LENGTH / RATE), np.intp)


class SpectralChroma:
    def __init__(self, a4_hz: float = 440.0) -> None:
        self._edges = _band_edges(a4_hz)

    def __call__(self, frames: Floats) -> Floats:
        """Shape (steps, SPECTRAL_CHANNELS, 12): the log spectrum, and its peaks, in three registers each."""
        spectra = np.abs(np.fft.rfft(frames * _WINDOW, norm="ortho"))
        bands = np.maximum.reduceat(spectra[:, : self._edges[-1] + 1], self._edges, axis=1)[:, :-1]
        levels = np.log1p(bands * (_DYNAMIC_RANGE / (bands.max(axis=1, keepdims=True) + 1e-8))) / 4
        peaks = np.maximum(2 * levels[:, 1::2] - levels[:, :-1:2] - levels[:, 2::2], 0)
        channels: Floats = np.concatenate([levels[:, 1::2] ** 2 @ _FOLD.T, peaks @ _FOLD.T], axis=1)
        return channels.reshape(len(frames), SPECTRAL_CHANNELS, 12)


@lru_cache(maxsize=kernel.SHARED_TUNINGS)
def _kernel_tables(a4_hz: float) -> kernel.Arrays:
    window, edges = kernel.floats(_WINDOW / np.sqrt(FRAME_LENGTH)), kernel.indices(_band_edges(a4_hz))
    return [kernel.twiddles(FRAME_LENGTH), window, edges, kernel.floats(_REGISTERS)]


class LiveChroma:
    """All the channels of one step."""

    def __init__(self, a4_hz: float) -> None:
        self._spectral = SpectralChroma(a4_hz)
        self._channels = np.zeros((CHANNELS, 12), np.float32)
        self._compiled = None
        if kernel.instruction_set:
            self._compiled = kernel.bind("chroma", *_kernel_tables(a4_hz), self._channels)

    def __call__(self, sounding: Floats, frame: Floats) -> Floats:
        """Shape (CHANNELS, 12), in a buffer that the next call overwrites."""
        if self._compiled:
            self._compiled(sounding, frame)
        else:
            np.concatenate([note_chroma(sounding[None])[0], self._spectral(frame[None])[0]], out=self._channels)
        return self._channels
