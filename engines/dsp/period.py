"""Frame-wise pitch of a voice, by autocorrelation."""

from __future__ import annotations

import numpy as np

from .arrays import Floats
from .resample import RATE
from .spectrum import Doubles, vertex

LENGTH = 640  # 40 ms: two periods of the deepest voice, and short enough to follow a glide
_FFT_SIZE = 1024
_LAGS = 280  # down to 57 Hz
_HIGHPASS_HZ, _LOWPASS_HZ = 60, 1500
_SPECTRUM_EXPONENT = 1.5  # 2 would give the plain autocorrelation
_WINDOW = np.hanning(LENGTH + 2)[1:-1].astype(np.float32)
_WINDOW_AUTOCORRELATION = np.fft.irfft(np.abs(np.fft.rfft(_WINDOW, _FFT_SIZE)) ** 2)[:_LAGS] / (_WINDOW @ _WINDOW)
_HZ = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE)
_BANDPASS = (1 / (1 + (_HIGHPASS_HZ / (_HZ + 1)) ** 4) / (1 + (_HZ / _LOWPASS_HZ) ** 2)).astype(np.float32)
_LAG_OCTAVES = np.log2(RATE / np.arange(1, _LAGS - 1))
_OCTAVE_COST = 0.6  # the clarity that an octave's distance from the expected pitch costs


def periods(frames: Floats, near_hz: Doubles) -> tuple[Doubles, Doubles]:
    """Return each frame's pitch in Hz and its clarity, from 0 to 1 (Boersma, 1993).

    `frames` has shape (count, LENGTH), and `near_hz` has the expected pitch of each.
    """
    spectra = np.abs(np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * _WINDOW, _FFT_SIZE))
    lags = np.fft.irfft(spectra**_SPECTRUM_EXPONENT * _BANDPASS)[:, :_LAGS].astype(float)
    lags /= (lags[:, :1] + 1e-30) * _WINDOW_AUTOCORRELATION
    before, here, after = lags[:, :-2], lags[:, 1:-1], lags[:, 2:]
    scores = np.where((here > before) & (here >= after), here, -1) - _OCTAVE_COST * np.abs(
        _LAG_OCTAVES - np.log2(near_hz)[:, None]
    )
    rows = np.arange(len(frames))
    best = scores.argmax(axis=1)
    offsets, clarity = vertex(before[rows, best], here[rows, best], after[rows, best])
    return RATE / np.maximum(best + 1 + offsets, 1), np.clip(clarity, 0, 1)
