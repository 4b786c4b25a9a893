"""Real-time scheduling for the threads that a note passes through, where the system grants it.

A real-time thread that spins starves all below it on its processor, and PortAudio's does spin once an ALSA card is
unplugged. So the hub, which ends the notes, is above the others, and lowers them when they make no progress.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from pathlib import Path

_MAX_SPIN_MICROSECONDS = 3_000_000  # longer than the watchdog takes to name a plugin that is stuck


class Priority(IntEnum):
    """All are under those of JACK's and PipeWire's own threads."""

    ENGINE = 1
    CALLBACK = 2
    SUPERVISOR = 3  # the hub and the watchdog


def request_real_time(priority: Priority) -> bool:
    """Raise the calling thread, unless it is as high already, and return whether it is now.

    The threads and processes that it starts do not inherit that.
    """
    if sys.platform != "linux":
        return False
    with suppress(OSError):
        if os.sched_getparam(0).sched_priority < priority:
            os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
        return True
    return False


@contextmanager
def real_time(priority: Priority) -> Iterator[bool]:
    """The same for the length of a block."""
    if sys.platform != "linux":
        yield False
        return
    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        yield request_real_time(priority)
    finally:
        with suppress(OSError):  # only root may clear the flag
            os.sched_setscheduler(0, policy | os.SCHED_RESET_ON_FORK, parameters)


def lower_threads(process_id: int, priority: Priority) -> None:
    """Give normal scheduling to those of a process's threads that have this priority."""
    if sys.platform != "linux":
        return
    with suppress(OSError):  # the process may have gone
        for task in Path(f"/proc/{process_id}/task").iterdir():
            with suppress(OSError):
                if os.sched_getparam(int(task.name)).sched_priority == priority:
                    _make_normal(int(task.name))


def stay_under_the_hub() -> None:
    """Keep this process from starving its parent. Call it before starting any thread.

    It gives up a priority that it has inherited, as under `chrt`. And the kernel will kill it if any of its real-time
    threads, even a library's, runs for seconds without a pause.
    """
    if sys.platform != "linux":
        return
    import resource

    with suppress(OSError, ValueError):  # the limit is lower already
        if os.sched_getparam(0).sched_priority:
            _make_normal(0)
        resource.setrlimit(resource.RLIMIT_RTTIME, (_MAX_SPIN_MICROSECONDS, _MAX_SPIN_MICROSECONDS))


def _make_normal(thread_id: int) -> None:
    if sys.platform == "linux":
        os.sched_setscheduler(thread_id, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))
