"""Turns the signals that end a program into an orderly stop."""

from __future__ import annotations

import signal
from collections.abc import Callable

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


def on_suspend(action: Callable[[], None]) -> None:
    """On Ctrl-Z."""
    if hasattr(signal, "SIGTSTP"):
        signal.signal(signal.SIGTSTP, lambda *_: action())
