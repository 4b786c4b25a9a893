"""Brings any input to the one rate that everything after it works at."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .arrays import Floats

RATE = 16000
HOP = 160
HOPS_PER_SECOND = RATE // HOP
HOP_SECONDS = HOP / RATE
_REACH = 10  # samples of the slower rate on each side of the kernel's centre
_PHASES = 1024


def hop_end(hops: int, rate: int) -> int:
    """How many input samples make up the first `hops` hops."""
    return -(-hops * rate // HOPS_PER_SECOND)


class Resampler:
    """A short polyphase filter, one hop at a time. It delays by 0.6 ms, where a library's buffers hold back many."""

    def __init__(self, rate: int) -> None:
        self._rate, self._hops = rate, 0
        stretch = max(1.0, rate / RATE)
        self._taps = 2 * math.ceil(_REACH * stretch)
        self._phases = min(RATE // math.gcd(rate, RATE), _PHASES)
        offsets = np.arange(self._taps) - (self._taps / 2 - 1) - np.arange(self._phases)[:, None] / self._phases
        taper = np.i0(7 * np.sqrt(np.maximum(1 - (2 * offsets / self._taps) ** 2, 0)))
        kernels = np.sinc(0.92 * offsets / stretch) * taper
        self._kernels = (kernels / kernels.sum(axis=1, keepdims=True)).astype(np.float32)
        self._samples = np.zeros(self._taps + 1 + hop_end(1, rate), np.float32)
        self._windows = sliding_window_view(self._samples, self._taps)
        self._period = HOPS_PER_SECOND // math.gcd(rate, HOPS_PER_SECOND)
        self._plan = lru_cache(maxsize=4)(self._make_plan)

    def __call__(self, samples: Floats) -> Floats:
        """The next hop's input (see `hop_end`) as HOP samples."""
        starts, kernels = self._plan(self._hops % self._period)
        self._hops += 1
        kept, count = self._taps + 1, len(samples)
        self._samples[kept : kept + count] = samples
        hop: Floats = np.vecdot(self._windows[starts], kernels)
        self._samples[:kept] = self._samples[count : count + kept]
        return hop

    def _make_plan(self, hop: int) -> tuple[NDArray[np.intp], Floats]:
        whole, part = np.divmod(np.arange(hop * HOP + 1, (hop + 1) * HOP + 1) * self._rate, RATE)
        return whole + 1 - hop_end(hop, self._rate), self._kernels[part * self._phases // RATE]
