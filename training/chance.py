"""Small words for random choices."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from numpy.random import Generator

T = TypeVar("T")


def happens(rng: Generator, chance: float) -> bool:
    return rng.random() < chance


def between(rng: Generator, low: float, high: float) -> float:
    return float(rng.uniform(low, high))


def spread(rng: Generator, low: float, high: float) -> float:
    """Log-uniform."""
    return float(low * (high / low) ** rng.random())


def pick(rng: Generator, weights: dict[T, float]) -> T:
    totals = np.cumsum(list(weights.values()))
    return list(weights)[np.searchsorted(totals, rng.random() * totals[-1])]


def wander(rng: Generator, count: int, step: float, rows: int | None = None) -> np.ndarray:
    """Smooth noise of about unit size that turns every `step` points."""
    place = np.arange(count) / step + rng.random()
    knot, share = place.astype(int), place % 1
    knots = rng.normal(size=(rows or 1, knot[-1] + 2))
    curve = knots[:, knot] + (knots[:, knot + 1] - knots[:, knot]) * share * share * (3 - 2 * share)
    return curve if rows else curve[0]
