"""Times the plugins of a live engine, so that one which is too slow or is stuck can be named."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from ..config.settings import DEFAULT_DETECTOR
from ..plugin_api.base import Detector, Filter, P, PluginError, Plugins

_SHARE = 0.9  # of the sound's own length, that a plugin may take
_MOST_OWED_SECONDS, _MOST_AT_ONCE_SECONDS = 0.4, 0.15  # so one hiccup of the machine is not held against it


class TimedPlugins:
    def __init__(self, plugins: Plugins) -> None:
        self._plugins = plugins
        self.clashes, self.check, self.names, self.catalogue = (
            plugins.clashes,
            plugins.check,
            plugins.names,
            plugins.catalogue,
        )
        self.running: tuple[str, str, float] | None = None  # the kind, the spec, and since when

    def make(self, kind: type[P], spec: str, **facts: object) -> P:
        plugin = self._plugins.make(kind, spec, **facts)
        if isinstance(plugin, Filter):
            vars(plugin)["process"] = self._timed(
                "filter", spec, plugin.process, lambda block: len(block) / plugin.rate
            )
        elif isinstance(plugin, Detector) and spec != DEFAULT_DETECTOR:
            vars(plugin)["detect"] = self._timed(
                "detector", spec, plugin.detect, lambda _: max(0.01, plugin.hop_seconds)
            )
        return plugin

    def _timed(
        self, kind: str, spec: str, call: Callable[[Any], Any], seconds_of: Callable[[Any], float]
    ) -> Callable[[Any], Any]:
        owed_seconds = 0.0

        def timed(sound: Any) -> Any:
            nonlocal owed_seconds
            self.running = kind, spec, (started := time.monotonic())
            try:
                result = call(sound)
            finally:
                self.running = None
            over_seconds = time.monotonic() - started - _SHARE * seconds_of(sound)
            owed_seconds = max(0.0, owed_seconds + min(over_seconds, _MOST_AT_ONCE_SECONDS))
            if owed_seconds > _MOST_OWED_SECONDS:
                raise PluginError("is too slow to keep up")
            return result

        return timed
