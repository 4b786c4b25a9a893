"""Recursive filters in plain NumPy, since importing scipy.signal would put a second before the first note."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from .arrays import Floats

_STRIDE = 128
Section = tuple[float, float, float, float, float]  # b0, b1, b2, a1, a2


class Cascade:
    """Second-order sections in series, run as one system by matrix products over short stretches of the signal."""

    def __init__(self, sections: Sequence[Section], channels: int) -> None:
        size = 2 * len(sections)
        step, entry, leaving, through = np.zeros((size, size)), np.zeros(size), np.zeros(size), 1.0
        for number, (b0, b1, b2, a1, a2) in enumerate(sections):
            own, feed = slice(2 * number, 2 * number + 2), np.array([b1 - a1 * b0, b2 - a2 * b0])
            step[own], entry[own] = np.outer(feed, leaving), feed * through
            step[own, own] = [[-a1, 1], [-a2, 0]]
            leaving, through = b0 * leaving + np.eye(size)[2 * number], b0 * through
        powers = [np.eye(size)]
        for _ in range(_STRIDE):
            powers.append(step @ powers[-1])
        self._powers = np.array(powers)
        self._echoes = self._powers[:-1] @ entry  # the state that a sample leaves, so many steps later
        self._readings = leaving @ self._powers  # and the output that a state gives
        response = np.concatenate([[through], self._echoes[:-1] @ leaving])
        self._direct = np.tril(response[np.subtract.outer(np.arange(_STRIDE), np.arange(_STRIDE))])
        self._state = np.zeros((size, channels))

    def __call__(self, block: Floats) -> Floats:
        out = np.empty_like(block)
        for start in range(0, len(block), _STRIDE):
            part = block[start : start + _STRIDE]
            count = len(part)
            out[start : start + count] = self._direct[:count, :count] @ part + self._readings[:count] @ self._state
            self._state = self._powers[count] @ self._state + self._echoes[count - 1 :: -1].T @ part
        self._state[np.abs(self._state) < 1e-30] = 0  # denormal numbers are slow
        return out


def butterworth(kind: str, edges_hz: Sequence[float], order: int, rate: int) -> list[Section]:
    """A lowpass, highpass, bandpass or bandstop, by the bilinear transform. Each edge has the even `order`."""
    low, high = (math.tan(math.pi * hz / rate) for hz in (edges_hz[0], edges_hz[-1]))
    width, centre = high - low, math.sqrt(low * high)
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
    """From s² n0 + s n1 + n2 over a pole and its conjugate."""

    def digital(c0: float, c1: float, c2: float) -> list[float]:
        return [c0 + c1 + c2, 2 * (c2 - c0), c0 - c1 + c2]

    (b0, b1, b2), (a0, a1, a2) = digital(*numerator), digital(1, -2 * pole.real, abs(pole) ** 2)
    return b0 / a0, b1 / a0, b2 / a0, a1 / a0, a2 / a0
