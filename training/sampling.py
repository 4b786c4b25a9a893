"""Random draws that NumPy's generator lacks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

T = TypeVar("T")


def bernoulli(rng: Generator, probability: float) -> bool:
    return rng.random() < probability


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def categorical(rng: Generator, weights: dict[T, float]) -> T:
    totals = np.cumsum(list(weights.values()))
    return list(weights)[np.searchsorted(totals, rng.random() * totals[-1])]


def one_of(rng: Generator, items: Sequence[T]) -> T:
    return items[rng.integers(len(items))]


def random_sign(rng: Generator) -> int:
    return one_of(rng, (-1, 1))


def smooth_noise(rng: Generator, length: int, *, period: float, rows: int | None = None) -> np.ndarray:
    """Value noise of about unit size, with a knot every `period` points."""
    positions = np.arange(length) / period + rng.random()
    knot, fraction = positions.astype(int), positions % 1
    knots = rng.normal(size=(rows or 1, knot[-1] + 2))
    curve = knots[:, knot] + (knots[:, knot + 1] - knots[:, knot]) * fraction * fraction * (3 - 2 * fraction)
    return curve if rows else curve[0]
