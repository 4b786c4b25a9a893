"""Resamples any input to the analysis rate, and defines the hop."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from . import kernel
from .arrays import Floats

RATE = 16000
HOP = 160
HOPS_PER_SECOND = RATE // HOP
HOP_SECONDS = HOP / RATE
_HALF_WIDTH = 10  # samples of the slower rate on each side of the kernel's centre
_MAX_PHASES = 1024
_KAISER_BETA = 7
_CUTOFF = 0.92  # of the lower Nyquist frequency


def hop_end(hops: int, rate: int) -> int:
    """Return how many input samples make up the first `hops` hops."""
    return -(-hops * rate // HOPS_PER_SECOND)


class Resampler:
    """A short polyphase resampler, one hop at a time. Its latency is 0.6 ms, where a library's buffers add many."""

    def __init__(self, rate: int, to_rate: int = RATE) -> None:
        self._rate = rate
        self._to_rate = to_rate
        decimation = max(1.0, rate / to_rate)
        self._taps = 2 * math.ceil(_HALF_WIDTH * decimation)
        self._phases = min(to_rate // math.gcd(rate, to_rate), _MAX_PHASES)
        offsets = np.arange(self._taps) - (self._taps / 2 - 1) - np.arange(self._phases)[:, None] / self._phases
        taper = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (2 * offsets / self._taps) ** 2, 0)))
        kernels = np.sinc(_CUTOFF * offsets / decimation) * taper
        self._kernels = (kernels / kernels.sum(axis=1, keepdims=True)).astype(np.float32)
        self._samples = np.zeros(self._taps + 1 + hop_end(1, rate), np.float32)
        self._resampled = np.zeros(hop_end(1, to_rate), np.float32)
        self._windows = sliding_window_view(self._samples, self._taps)
        self._period = HOPS_PER_SECOND // math.gcd(rate, to_rate, HOPS_PER_SECOND)
        self._plan = lru_cache(maxsize=4)(self._make_plan)
        self._compiled = lru_cache(maxsize=4)(self._bind) if kernel.instruction_set and to_rate == RATE else None

    def __call__(self, samples: Floats, hop: int) -> Floats:
        """Take the mono input of the hop of that number (see `hop_end`). The next call overwrites what it returns."""
        hop %= self._period
        resampled = self._resampled
        if self._compiled:
            self._compiled(hop)(np.ascontiguousarray(samples, np.float32))
            return resampled
        starts, kernels = self._plan(hop)
        resampled = resampled[: len(starts)]
        kept = self._taps + 1
        count = len(samples)
        self._samples[kept : kept + count] = samples
        np.vecdot(self._windows[starts], kernels, out=resampled)
        self._samples[:kept] = self._samples[count : count + kept]
        return resampled

    def _make_plan(self, hop: int) -> tuple[NDArray[np.intp], Floats]:
        """Return where each output sample's window starts, and its kernel."""
        starts, phases = self._positions(hop)
        return starts, self._kernels[phases]

    def _bind(self, hop: int) -> kernel.Operation:
        starts, phases = map(kernel.indices, self._positions(hop))
        return kernel.bind("resample", self._kernels, starts, phases, self._samples, self._resampled)

    def _positions(self, hop: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        first, last = (hops * self._to_rate // HOPS_PER_SECOND for hops in (hop, hop + 1))
        whole, part = np.divmod(np.arange(first + 1, last + 1) * self._rate, self._to_rate)
        return whole + 1 - hop_end(hop, self._rate), part * self._phases // self._to_rate
