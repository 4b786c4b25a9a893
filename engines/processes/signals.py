"""Turns the signals that end a program into an orderly stop."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_TERMINATING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, name)
]
_STOP_TIMEOUT_SECONDS = 3


def stop_on_signals(stop: Callable[[], None], *, even_under_nohup: bool = False, with_timeout: bool = False) -> None:
    """Call `stop` on a terminating signal.

    With `with_timeout`, a stop that takes too long, as when a plugin is stuck, is interrupted as by Ctrl-C.
    """

    def handle(*_: object) -> None:
        stop()
        if with_timeout and hasattr(signal, "alarm") and not signal.getitimer(signal.ITIMER_REAL)[0]:
            signal.alarm(_STOP_TIMEOUT_SECONDS)

    if hasattr(signal, "alarm"):
        signal.signal(signal.SIGALRM, signal.default_int_handler)
    for number in _TERMINATING:
        if even_under_nohup or number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, handle)


def interrupt_on_signals() -> None:
    """Raise KeyboardInterrupt on any terminating signal, so that half-written files are removed."""
    for number in _TERMINATING:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def signals_deferred() -> Iterator[None]:
    """Hold back terminating signals while the process forks, since Python swallows an interrupt during a fork."""
    received: list[int] = []
    parent = os.getpid()

    def defer(number: int, _: object) -> None:
        if os.getpid() != parent:  # a child that has no handlers of its own yet
            os._exit(1)
        received.append(number)

    handled = [number for number in _TERMINATING if signal.getsignal(number) is not signal.SIG_IGN]
    handlers = {number: signal.signal(number, defer) for number in handled}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    for number in received:
        signal.raise_signal(number)


def on_suspend(action: Callable[[], None]) -> None:
    """Call `action` on Ctrl-Z, in place of stopping."""
    if hasattr(signal, "SIGTSTP"):
        signal.signal(signal.SIGTSTP, lambda *_: action())
