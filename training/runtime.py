"""Process set-up, and files that survive an interruption."""

from __future__ import annotations

import ctypes
import os
import pickle
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")
_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4  # from glibc's malloc.h


def prepare_process() -> None:
    """One thread for linear algebra, and freed memory kept: faulting it in again can cost more than the arithmetic."""
    threadpool_limits(1)
    with suppress(OSError, AttributeError):
        libc = ctypes.CDLL("libc.so.6")
        libc.mallopt(_M_MMAP_MAX, 0)
        libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)


def in_parallel(function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
    """`map`, on every core."""
    with ProcessPoolExecutor(initializer=prepare_process) as pool:
        return list(pool.map(function, *arguments))


def save(value: object, path: Path) -> None:
    """Whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    with partial.open("wb") as file:
        pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
    partial.replace(path)


def load(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)


def cached(path: Path, function: Callable[..., T], *arguments: object) -> T:
    """The function's result, which is computed only if it is not in `path` already."""
    if not path.exists():
        save(function(*arguments), path)
    return load(path)
