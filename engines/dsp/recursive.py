"""IIR filters in plain NumPy, since importing scipy.signal would put a second before the first note."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from .arrays import Floats

_CHUNK_FRAMES = 128
Section = tuple[float, float, float, float, float]  # b0, b1, b2, a1, a2


class Cascade:
    """Biquads in series, run as one state-space system by matrix products over short chunks.

    Call it with each block, of shape (frames, channels).
    """

    def __init__(self, sections: Sequence[Section], channels: int) -> None:
        size = 2 * len(sections)
        # The state-space form's A, B, C and D.
        transition = np.zeros((size, size))
        input_gains = np.zeros(size)
        output_gains = np.zeros(size)
        feedthrough = 1.0
        for number, (b0, b1, b2, a1, a2) in enumerate(sections):
            own = slice(2 * number, 2 * number + 2)
            feed = np.array([b1 - a1 * b0, b2 - a2 * b0])
            transition[own] = np.outer(feed, output_gains)
            input_gains[own] = feed * feedthrough
            transition[own, own] = [[-a1, 1], [-a2, 0]]
            output_gains = b0 * output_gains + np.eye(size)[2 * number]
            feedthrough = b0 * feedthrough
        powers = [np.eye(size)]
        for _ in range(_CHUNK_FRAMES):
            powers.append(transition @ powers[-1])
        self._powers = np.array(powers)
        self._input_to_state = self._powers[:-1] @ input_gains  # the state that a sample leaves, so many steps later
        self._state_to_output = output_gains @ self._powers  # and the output that a state gives
        response = np.concatenate([[feedthrough], self._input_to_state[:-1] @ output_gains])
        self._direct = np.tril(response[np.subtract.outer(np.arange(_CHUNK_FRAMES), np.arange(_CHUNK_FRAMES))])
        self._state = np.zeros((size, channels))

    def __call__(self, block: Floats) -> Floats:
        out = np.empty_like(block)
        for start in range(0, len(block), _CHUNK_FRAMES):
            chunk = block[start : start + _CHUNK_FRAMES]
            count = len(chunk)
            out[start : start + count] = (
                self._direct[:count, :count] @ chunk + self._state_to_output[:count] @ self._state
            )
            self._state = self._powers[count] @ self._state + self._input_to_state[count - 1 :: -1].T @ chunk
        self._state[np.abs(self._state) < 1e-30] = 0  # denormal numbers are slow
        return out


def butterworth(kind: str, edges_hz: Sequence[float], order: int, rate: int) -> list[Section]:
    """Design a lowpass, highpass, bandpass or bandstop, by the bilinear transform. Each edge has the even `order`."""
    low, high = (math.tan(math.pi * hz / rate) for hz in (edges_hz[0], edges_hz[-1]))
    width = high - low
    centre = math.sqrt(low * high)
    sections = []
    for pair in range(order // 2):
        pole = cmath.exp(1j * math.pi * (0.5 + (2 * pair + 1) / (2 * order)))
        if kind in ("lowpass", "highpass"):
            sections.append(_bilinear((0, 0, low**2) if kind == "lowpass" else (1, 0, 0), low * pole))
            continue
        spread = cmath.sqrt((pole * width / 2) ** 2 - centre**2)
        zeros = (0, width, 0) if kind == "bandpass" else (1, 0, centre**2)
        sections += [_bilinear(zeros, pole * width / 2 + side * spread) for side in (1, -1)]
    return sections


def _bilinear(numerator: tuple[float, float, float], pole: complex) -> Section:
    """Return the biquad for the analogue numerator n0 s² + n1 s + n2 over a pole and its conjugate."""

    def digital(c0: float, c1: float, c2: float) -> list[float]:
        return [c0 + c1 + c2, 2 * (c2 - c0), c0 - c1 + c2]

    (b0, b1, b2), (a0, a1, a2) = digital(*numerator), digital(1, -2 * pole.real, abs(pole) ** 2)
    return b0 / a0, b1 / a0, b2 / a0, a1 / a0, a2 / a0
