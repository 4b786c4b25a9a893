"""Times the plugins of a live engine, so that one which is too slow or is stuck can be named."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ..config.settings import DEFAULT_DETECTOR
from ..dsp.resample import HOP_SECONDS
from ..plugin_api.base import Detector, Filter, P, PluginError, Plugins

# Time beyond this share of the audio's own length is overrun, which adds up, and which quicker calls pay off.
_MAX_REAL_TIME_FACTOR = 0.9
_MAX_OVERRUN_SECONDS = 0.4
_MAX_OVERRUN_PER_CALL_SECONDS = 0.15  # so that one stall of the machine is not blamed on the plugin


class PluginCall(NamedTuple):
    kind: str  # "filter" or "detector"
    spec: str
    started_at: float  # by time.monotonic


class TimedPlugins:
    """Wraps a plugin registry, so that the plugins it makes are timed."""

    def __init__(self, plugins: Plugins) -> None:
        self._plugins = plugins
        self.load = plugins.load
        self.clashes = plugins.clashes
        self.check = plugins.check
        self.names = plugins.names
        self.catalogue = plugins.catalogue
        self.current_call: PluginCall | None = None

    def make(self, kind: type[P], spec: str, **attributes: object) -> P:
        """Make a plugin, and shadow its method with a timed one. The default detector has no stand-in, so is exempt."""
        plugin = self._plugins.make(kind, spec, **attributes)
        if isinstance(plugin, Filter):
            vars(plugin)["process"] = self._timed(
                "filter", spec, plugin.process, lambda block: len(block) / plugin.rate
            )
        elif isinstance(plugin, Detector) and spec != DEFAULT_DETECTOR:
            vars(plugin)["detect"] = self._timed(
                "detector", spec, plugin.detect, lambda _: max(HOP_SECONDS, plugin.hop_seconds)
            )
        return plugin

    def _timed(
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
