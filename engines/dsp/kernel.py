"""The optional compiled kernel, whose source is in kernel/. Each of its operations has a twin in NumPy.

The environment variable TONEWIRE_KERNEL may name an instruction set, or be `off`.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Floats

try:
    from . import _kernel
except ImportError:
    _kernel = None  # type: ignore[assignment]

VARIABLE = "TONEWIRE_KERNEL"
_INTERFACE = 7  # as in kernel/kernel.h: a build that is left from other sources is not used
MAX_ITEMS = 1 << 24  # in one array
SHARED_TUNINGS = 4  # for how many pitches of A4 an operation's tables are kept, for the parts to share
_CACHE_LINE_BYTES = 64
Arrays = list[NDArray[Any]]
Operation = Callable[..., tuple[float, ...]]  # takes arrays and numbers

# Those that this processor can run, from the widest.
INSTRUCTION_SETS = _kernel.instruction_sets() if _kernel and _kernel.INTERFACE == _INTERFACE else []


def _chosen(wanted: str | None) -> str | None:
    if wanted == "off":
        return None
    return wanted if wanted in INSTRUCTION_SETS else next(iter(INSTRUCTION_SETS), None)


instruction_set = _chosen(os.environ.get(VARIABLE))  # None means that NumPy does the work


def bind(name: str, *arrays: NDArray[Any]) -> Operation:
    """Return an operation with its first arrays given. Calling it with the rest runs it, without the GIL."""
    assert instruction_set
    return _kernel.bind(instruction_set, name, *arrays)


@cache
def operation(name: str) -> Operation | None:
    """Return an operation with no arrays given, or None if the kernel is not in use."""
    return bind(name) if instruction_set else None


def above(values: Floats, threshold: float, start: int = 0) -> dict[int, float]:
    """Return those of a row of values that are over a threshold, by their rising indices, which count from `start`."""
    if instruction_set:
        return _kernel.above(np.ascontiguousarray(values, np.float32), threshold, start)
    return {start + index: values.item(index) for index in np.flatnonzero(values > threshold).tolist()}


def capture_address() -> int:
    """Return where PortAudio's input callback is, on Linux."""
    assert instruction_set
    return _kernel.capture_address()


def floats(values: ArrayLike) -> Floats:
    """Return a contiguous copy that starts on a cache line, so that no vector of it is split over two."""
    array = np.asarray(values, np.float32)
    memory = np.empty(array.nbytes + _CACHE_LINE_BYTES, np.uint8)
    copy = memory[-memory.ctypes.data % _CACHE_LINE_BYTES :][: array.nbytes].view(np.float32).reshape(array.shape)
    copy[...] = array
    return copy


def indices(values: ArrayLike) -> NDArray[np.uint16]:
    return np.ascontiguousarray(values, np.uint16)


@cache
def twiddles(length: int) -> NDArray[np.complex64]:
    """Return the roots of unity for an FFT of this length."""
    angles = 2 * np.pi * np.arange(length) / length
    return np.asarray(np.cos(angles) - 1j * np.sin(angles), np.complex64)
