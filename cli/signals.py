"""Turns the signals that end a program into an orderly stop."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ENDING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, name)
]
_PATIENCE_SECONDS = 3


def stop_on_signals(stop: Callable[[], None], *, even_under_nohup: bool = False, impatient: bool = False) -> None:
    """If `impatient`, a stop that takes too long, as when a plugin is stuck, is interrupted as by Ctrl-C."""

    def handle(*_: object) -> None:
        stop()
        if impatient and hasattr(signal, "alarm") and not signal.getitimer(signal.ITIMER_REAL)[0]:
            signal.alarm(_PATIENCE_SECONDS)

    if hasattr(signal, "alarm"):
        signal.signal(signal.SIGALRM, signal.default_int_handler)
    for number in _ENDING:
        if even_under_nohup or number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, handle)


def interrupt_on_signals() -> None:
    """As Ctrl-C does, so that half-written files are removed."""
    for number in _ENDING:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def signals_put_off() -> Iterator[None]:
    """For while a process forks, since Python swallows an interrupt that comes in the middle of that."""
    came, parent = list[int](), os.getpid()

    def put_off(number: int, _: object) -> None:
        if os.getpid() != parent:  # a child that has no handlers of its own yet
            os._exit(1)
        came.append(number)

    heeded = [number for number in _ENDING if signal.getsignal(number) is not signal.SIG_IGN]
    handlers = {number: signal.signal(number, put_off) for number in heeded}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    for number in came:
        signal.raise_signal(number)


def on_suspend(action: Callable[[], None]) -> None:
    """On Ctrl-Z."""
    if hasattr(signal, "SIGTSTP"):
        signal.signal(signal.SIGTSTP, lambda *_: action())
