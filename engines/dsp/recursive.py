"""Recursive filters in plain NumPy, since importing scipy.signal would put a second before the first note."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Floats

_STRIDE = 128


class Biquad:
    """One second-order section, run as matrix products over short stretches of the signal."""

    def __init__(self, b: tuple[float, float, float], a: tuple[float, float], channels: int) -> None:
        """`a` leaves out its leading 1."""
        step, entry = np.array([[-a[0], 1], [-a[1], 0]]), np.array([b[1] - a[0] * b[0], b[2] - a[1] * b[0]])
        self._powers = np.array([np.linalg.matrix_power(step, count) for count in range(_STRIDE + 1)])
        self._echoes = self._powers[:-1] @ entry  # the state that a sample leaves, so many steps later
        response = np.concatenate([b[:1], self._echoes[:-1, 0]])
        self._direct = np.tril(response[np.subtract.outer(np.arange(_STRIDE), np.arange(_STRIDE))])
        self._state = np.zeros((2, channels))

    def __call__(self, block: Floats) -> Floats:
        out = np.empty_like(block)
        for start in range(0, len(block), _STRIDE):
            part = block[start : start + _STRIDE]
            count = len(part)
            out[start : start + count] = self._direct[:count, :count] @ part + self._powers[:count, 0] @ self._state
            self._state = self._powers[count] @ self._state + self._echoes[count - 1 :: -1].T @ part
        return out


def butterworth_highpass(hz: float, order: int, rate: int, channels: int) -> list[Biquad]:
    """By the bilinear transform. `order` is even."""
    warped, sections = math.tan(math.pi * hz / rate), []
    for pair in range(order // 2):
        damping = 2 * warped * math.sin(math.pi * (2 * pair + 1) / (2 * order))
        gain = 1 / (1 + damping + warped**2)
        poles = (2 * (warped**2 - 1) * gain, (1 - damping + warped**2) * gain)
        sections.append(Biquad((gain, -2 * gain, gain), poles, channels))
    return sections
