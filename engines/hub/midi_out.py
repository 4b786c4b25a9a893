"""The hub's MIDI port, which is opened again when it comes back."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ..audio.jack import Patchbay
from ..config.settings import MidiSettings
from ..diagnostics.errors import TonewireError
from ..midi.player import MidiPlayer
from ..midi.ports import open_port
from ..protocol.events import Event, MidiStatus

_RETRY_SECONDS, _IDLE_RETRY_SECONDS = 0.5, 10.0
_STRAY_SECONDS = 3.0  # a DAW may take this long to connect to the new port


class MidiOut:
    def __init__(self, settings: MidiSettings, *, on: bool, strays: Sequence[int] = ()) -> None:
        """`strays` are notes that a hub before this one may have left on."""
        self._settings, self._on = settings, on
        self.player: MidiPlayer | None = None
        self._patchbay: Patchbay | None = None
        self._problem: str | None = None
        self._was_open = False
        self._retry_at = 0.0
        self._open()
        self._strays, self._strays_until = strays, time.monotonic() + _STRAY_SECONDS

    @property
    def status(self) -> MidiStatus:
        return MidiStatus(port=self.player.port_name if self.player else None, problem=self._problem)

    @property
    def is_needed(self) -> bool:
        """A machine with no MIDI at all is in order, unless a port was named."""
        return self._was_open or self._settings.port is not None

    def play(self, event: Event) -> None:
        if self.player and not (self._patchbay and self._patchbay.server_died):  # sending would hang in the end
            self.player.play(event)

    def choose(self, port: str | None) -> None:
        """None turns MIDI off."""
        self.close()
        self._settings, self._on, self._was_open = replace(self._settings, port=port), port is not None, False
        self._open()

    def tend(self) -> None:
        """Call a few times a second."""
        if self.player and self._patchbay and self._patchbay.server_died:
            self.player.problem = "The MIDI port went with its JACK server. Start the server again."
        if self.player and self.player.problem:
            problem = self.player.problem
            self.close()
            self._problem = problem
        elif self.player and time.monotonic() < self._strays_until:
            self.player.end_strays(self._strays)
        elif not self.player and time.monotonic() > self._retry_at:
            self._open()

    def close(self) -> None:
        player, patchbay, self.player, self._patchbay, self._problem = self.player, self._patchbay, None, None, None
        for part in (player, patchbay):
            with suppress(Exception):
                if part:
                    part.close()

    def _open(self) -> None:
        self._retry_at = time.monotonic() + (_RETRY_SECONDS if self._was_open else _IDLE_RETRY_SECONDS)
        if not self._on:
            return
        try:
            port = open_port(self._settings)
        except TonewireError as error:
            self._problem = self._problem or str(error)
            return
        self._patchbay = Patchbay() if port.api == "UNIX_JACK" else None
        self.player, self._problem, self._was_open = MidiPlayer(port, self._settings), None, True
