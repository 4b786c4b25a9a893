"""The hub's MIDI port, which is opened again when it comes back."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ..audio.jack import JackMonitor
from ..config.settings import MidiSettings
from ..diagnostics.errors import TonewireError
from ..midi.player import MidiPlayer
from ..midi.ports import open_port
from ..protocol.events import Event, MidiStatus

_RETRY_SECONDS = 0.5
_IDLE_RETRY_SECONDS = 10.0  # for a port that has never been open
_STUCK_NOTE_SECONDS = 3.0  # their note-offs are repeated this long, since a DAW is slow to connect to the new port


class MidiOut:
    """Plays events on the port while it is open, and drops them while it is not."""

    def __init__(self, settings: MidiSettings, *, enabled: bool, stuck_notes: Sequence[int] = ()) -> None:
        """`stuck_notes` are notes that a hub before this one may have left on."""
        self._settings = settings
        self._enabled = enabled
        self.player: MidiPlayer | None = None
        self._jack_monitor: JackMonitor | None = None
        self._problem: str | None = None
        self._was_open = False
        self._retry_at = 0.0
        self._open()
        self._stuck_notes = stuck_notes
        self._stuck_notes_until = time.monotonic() + _STUCK_NOTE_SECONDS

    @property
    def status(self) -> MidiStatus:
        return MidiStatus(port=self.player.port_name if self.player else None, problem=self._problem)

    @property
    def is_required(self) -> bool:
        """Whether a missing port is a fault. On a machine with no MIDI it is not, unless a port was named."""
        return self._was_open or self._settings.port is not None

    def play(self, event: Event) -> None:
        if self.player and not (self._jack_monitor and self._jack_monitor.server_died):  # sending would hang in the end
            self.player.play(event)

    def select_port(self, port: str | None) -> None:
        """Switch to the port of that name, or turn MIDI off if it is None."""
        self.close()
        self._settings = replace(self._settings, port=port)
        self._enabled = port is not None
        self._was_open = False
        self._open()

    def tick(self) -> None:
        """Close a port that has failed, and retry one that is closed. Call a few times a second."""
        if self.player and self._jack_monitor and self._jack_monitor.server_died:
            self.player.problem = "The MIDI port went with its JACK server. Start the server again."
        if self.player and self.player.problem:
            problem = self.player.problem
            self.close()
            self._problem = problem
        elif self.player and time.monotonic() < self._stuck_notes_until:
            self.player.end_stuck_notes(self._stuck_notes)
        elif not self.player and time.monotonic() > self._retry_at:
            self._open()

    def close(self) -> None:
        parts = (self.player, self._jack_monitor)
        self.player = self._jack_monitor = self._problem = None
        for part in parts:
            with suppress(Exception):
                if part:
                    part.close()

    def _open(self) -> None:
        self._retry_at = time.monotonic() + (_RETRY_SECONDS if self._was_open else _IDLE_RETRY_SECONDS)
        if not self._enabled:
            return
        try:
            port = open_port(self._settings)
        except TonewireError as error:
            self._problem = self._problem or str(error)
            return
        self._jack_monitor = JackMonitor() if port.api == "UNIX_JACK" else None
        self.player = MidiPlayer(port, self._settings)
        self._problem = None
        self._was_open = True
