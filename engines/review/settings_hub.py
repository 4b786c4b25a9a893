"""Stands in for the hub of an app that only edits, which needs no engine, input or MIDI port."""

from __future__ import annotations

import queue
from collections.abc import Iterator
from dataclasses import asdict, replace

from ..config.conversion import build
from ..config.settings import Settings, plugin_names
from ..diagnostics.errors import TonewireError
from ..protocol.events import Event, Notice
from ..protocol.requests import ChangeSettings, GetCatalogue, Request
from ..protocol.status import Catalogue, Status


class SettingsHub:
    """It keeps the settings, and names the file as its last take."""

    def __init__(self, path: str, settings: Settings) -> None:
        detectors = tuple(plugin_names("tonewire.detectors"))
        self._status = Status(settings=asdict(settings), detectors=detectors, last_take=path)
        self._events: queue.SimpleQueue[Event | None] = queue.SimpleQueue()
        self._events.put(self._status)

    def events(self) -> Iterator[Event]:
        return iter(self._events.get, None)

    def request(self, request: Request) -> None:
        if isinstance(request, GetCatalogue):  # the app then offers the detectors by name, with no slow imports
            self._events.put(Catalogue(filters={}))
        elif isinstance(request, ChangeSettings):
            try:
                settings = build(Settings, self._status.settings | request.changes)
            except TonewireError as error:
                self._events.put(Notice(at=0, message=str(error)))
            else:
                self._status = replace(self._status, settings=asdict(settings))
                self._events.put(self._status)

    def disconnect(self) -> None:
        self._events.put(None)
