"""Times the plugins of a live engine, so that one which is too slow or is stuck can be named."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ..plugin_api.base import PluginError

# Time beyond this share of the audio's own length is overrun, which adds up, and which quicker calls pay off.
_MAX_REAL_TIME_FACTOR = 0.9
_MAX_OVERRUN_SECONDS = 0.4
_MAX_OVERRUN_PER_CALL_SECONDS = 0.15  # so that one stall of the machine is not blamed on the plugin
_CAN_INTERRUPT = hasattr(signal, "pthread_kill")


class PluginCall(NamedTuple):
    kind: str  # "filter" or "detector"
    spec: str
    started_at: float  # by time.monotonic


class PluginTimer:
    def __init__(self) -> None:
        self.current_call: PluginCall | None = None
        self._stuck_call: PluginCall | None = None

    def allow_interrupts(self) -> None:
        """Call this on the main thread, which must be the one that calls the plugins."""

        def raise_if_stuck(*_: object) -> None:
            if self.current_call and self.current_call is self._stuck_call:
                raise PluginError("is stuck")

        if _CAN_INTERRUPT:
            signal.signal(signal.SIGUSR1, raise_if_stuck)

    def interrupt(self, call: PluginCall) -> None:
        """From another thread, make a call raise PluginError if it is in Python code or in a wait."""
        self._stuck_call = call
        if _CAN_INTERRUPT:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)

    def timed(
        self, kind: str, spec: str, method: Callable[[Any], Any], audio_seconds: Callable[[Any], float]
    ) -> Callable[[Any], Any]:
        """Wrap `method`, so that it raises PluginError once it has fallen too far behind real time."""
        overrun_seconds = 0.0

        def timed(samples: Any) -> Any:
            nonlocal overrun_seconds
            self.current_call = call = PluginCall(kind, spec, time.monotonic())
            try:
                result = method(samples)
            finally:
                self.current_call = None
            excess_seconds = time.monotonic() - call.started_at - _MAX_REAL_TIME_FACTOR * audio_seconds(samples)
            overrun_seconds = max(0.0, overrun_seconds + min(excess_seconds, _MAX_OVERRUN_PER_CALL_SECONDS))
            if overrun_seconds > _MAX_OVERRUN_SECONDS:
                raise PluginError("is too slow to keep up")
            return result

        return timed
