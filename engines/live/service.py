"""The engine as the app's server. It outlives any one source, and so keeps its MIDI port."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from ..audio.choice import Choice
from ..audio.devices import inputs, rescan
from ..errors import TonewireError
from ..events import Inputs, Notice, Status, Stopped
from ..link import Link
from ..midi.player import MidiPlayer
from ..midi.ports import open_port
from ..settings import MidiSettings, Settings
from .engine import Engine
from .outbox import Outbox
from .rack import Plugins

_ADJUSTABLE = ("detector", "poly", "instrument", "response", "scale")


class Service:
    def __init__(
        self, link: Link, settings: Settings, midi: MidiSettings | None, plugins: Plugins, detectors: Sequence[str]
    ) -> None:
        self._link, self._detectors = link, tuple(detectors)
        self._player: MidiPlayer | None = None
        self._midi_problem: str | None = None
        self._next: Choice | None = None
        self._on_device = False
        try:
            self._player = MidiPlayer(open_port(midi), midi) if midi else None
        except TonewireError as error:
            self._midi_problem = str(error)
        self._outbox = Outbox(link.send_events, lambda: self.engine.stop(), slack=0)
        self.engine: Engine = Engine(settings, plugins, self._player, self._outbox.put, pictures=True)

    def run(self, choice: Choice, *, demo_without_input: bool) -> None:
        """Until the app hangs up, or the engine is stopped."""
        with ExitStack() as stack:
            stack.callback(self._outbox.close)
            if self._player:
                stack.enter_context(closing(self._player))
            threading.Thread(target=self._take_requests, daemon=True).start()
            self._send_status()
            self._next = Choice(demo=True) if demo_without_input and choice.is_device and not _inputs() else choice
            while not self.engine.stopped:
                if self._next:
                    self._play(self._next)
                else:
                    self.engine.idle()

    def _play(self, choice: Choice) -> None:
        self._next, self._on_device, ending = None, choice.is_device, Stopped()
        try:
            source = choice.open(channel=self.engine.settings.channel, repeat_demo=True)
            self.engine.play(source, realtime=True, until=lambda: self._next)
        except TonewireError as error:
            ending = Stopped.by(error)
        self._on_device = False
        if not self._next:
            self._outbox.put([ending])

    def _take_requests(self) -> None:
        try:
            for request in self._link.requests():
                self.engine.call_soon(partial(self._obey, request))
        finally:
            self.engine.stop()

    def _obey(self, request: dict[str, Any]) -> None:
        match request["type"]:
            case "open":
                self._next = Choice(**request["choice"])
                if not self._next.path:  # the channel that was asked for belonged to the first source
                    self.engine.settings = replace(self.engine.settings, channel=None)
            case "inputs":
                self._outbox.put([Inputs(devices=_inputs(afresh=not self._on_device))])
            case "set":
                changes = {name: request[name] for name in _ADJUSTABLE if name in request}
                try:
                    self.engine.adjust(replace(self.engine.settings, **changes))
                except TonewireError as error:
                    self._outbox.put([Notice(at=0, message=str(error))])
                self._send_status()

    def _send_status(self) -> None:
        status = Status(
            settings=asdict(self.engine.settings),
            detectors=self._detectors,
            midi_port=self._player.port_name if self._player else None,
            midi_problem=self._midi_problem,
        )
        self._outbox.put([status])


def _inputs(*, afresh: bool = False) -> tuple[tuple[str, str], ...]:
    with suppress(TonewireError):
        if afresh:
            rescan()
        return tuple((str(found.index), f"{found.name} ({found.system}, {found.channels} in)") for found in inputs())
    return ()
