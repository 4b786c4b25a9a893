"""Writes a server's own values in force to its own config file, without blocking the hub."""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path

from ..config.lineup import LIVE_KEYS, Values, values_in
from ..config.resolution import Config
from ..config.saving import ConfigWriter, Tables
from ..diagnostics.error_log import log_traceback
from ..diagnostics.errors import TonewireError, describe
from ..protocol.saving import Saved, SaveSettings, engine_values, only
from .band import Band
from .event_loop import EventLoop
from .pedals import Pedals


class Saver:
    def __init__(self, config: Config, band: Band, pedals: Pedals, loop: EventLoop) -> None:
        self._path = Path(config.path).absolute()
        self._writer = ConfigWriter(self._path, config.hub.lineup)
        self._flags = [key for key, entry in config.entries.items() if entry.origin == "flag"]
        self._band = band
        self._pedals = pedals
        self._loop = loop
        self._is_writing = False

    def save(self, request: SaveSettings, reply: Callable[[Saved], None]) -> None:
        """Write in a thread, since a disk may be slow. `reply` is called on the hub's thread."""
        if self._is_writing:
            reply(Saved(id=request.id, problem="The server is still saving. Try again in a moment."))
            return
        band = self._band
        keys = {} if request.presets_only else request.keys
        top = only(keys.get("", ()), self._values(""))
        named = [name for name in band.parts if name]
        tables = Tables(
            changes={name: only(keys.get(name, ()), self._values(name)) for name in named},
            parts=None if request.presets_only else {name: band.parts[name].own.copy() for name in named},
            presets={name: values.copy() for name, values in band.presets.items()},
        )

        def write() -> None:
            saved = Saved(id=request.id, path=str(self._path), overruled=tuple(only(self._flags, top)))
            try:
                self._writer.save(top, tables)
            except TonewireError as error:
                saved = Saved(id=request.id, problem=str(error))
            except Exception as error:
                saved = Saved(id=request.id, problem=f"Saving failed: {describe(error)}. {log_traceback(error)}")
            self._loop.call_soon(lambda: finish(saved))

        def finish(saved: Saved) -> None:
            self._is_writing = False
            reply(saved)

        self._is_writing = True
        threading.Thread(target=write, daemon=True).start()

    def _values(self, name: str) -> Values:
        """Return the values that an app can change, of a part or of the top of the file."""
        band = self._band
        values = engine_values(band.engine, name) if band.engine else {}
        if part := band.parts.get(name):
            values |= only(LIVE_KEYS, part.values) | {"preset": part.preset}
        return values if name else values | values_in(self._pedals.settings)
