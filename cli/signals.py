"""Turns the signals that end a program into an orderly stop."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable

_ENDING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, name)
]
_PATIENCE_SECONDS = 3


def stop_on_signals(stop: Callable[[], None], *, even_under_nohup: bool = False) -> None:
    """If stopping takes too long, as when a plugin is stuck, it is interrupted so that the clean-up still runs."""

    def handle(*_: object) -> None:
        stop()
        if hasattr(signal, "alarm") and not signal.getitimer(signal.ITIMER_REAL)[0]:
            signal.alarm(_PATIENCE_SECONDS)

    if hasattr(signal, "alarm"):
        signal.signal(signal.SIGALRM, signal.default_int_handler)
    for number in _ENDING:
        if even_under_nohup or number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, handle)


def before_suspending(action: Callable[[], None], call_soon: Callable[[Callable[[], None]], None]) -> None:
    """On Ctrl-Z, by way of `call_soon`, since a handler may land in the middle of anything."""

    def suspend() -> None:
        action()
        os.kill(os.getpid(), signal.SIGSTOP)

    if hasattr(signal, "SIGTSTP"):
        signal.signal(signal.SIGTSTP, lambda *_: call_soon(suspend))
