"""A part's MIDI port, which is opened again when it comes back."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import replace

from ..config.midi_settings import VIRTUAL_PORT, MidiSettings
from ..diagnostics.errors import TonewireError
from ..midi.connection import Connection
from ..protocol.events import Event
from ..protocol.status import MidiStatus
from .shared_ports import SharedPorts

_RETRY_SECONDS = 0.5
_IDLE_RETRY_SECONDS = 10.0  # on a machine that may have no MIDI at all


class MidiOut:
    """Plays events on the port while it is open, and drops them while it is not."""

    def __init__(
        self,
        settings: MidiSettings,
        ports: SharedPorts,
        *,
        enabled: bool,
        own_name: str | None = None,
        stuck_notes: Iterable[int] = (),
    ) -> None:
        """`own_name` is the part's own virtual port. `stuck_notes` are those that an earlier hub may have left on."""
        self.own_name = own_name
        self._ports = ports
        self._settings = settings
        self._enabled = enabled
        self._connection: Connection | None = None
        self._stuck_notes = set(stuck_notes)  # for the next connection to end
        self._stuck_settings = settings  # what those were sent with
        self._problem: str | None = None
        self._was_open = False
        self._retry_at = 0.0
        self._open()

    @property
    def status(self) -> MidiStatus:
        return self._connection.status if self._connection else MidiStatus(problem=self._problem)

    @property
    def is_required(self) -> bool:
        """Whether a missing port is a fault. On a machine with no MIDI it is not, unless a port was named."""
        return self._was_open or self._settings.port is not None

    @property
    def is_announcing(self) -> bool:
        """Whether `continue_setup` has more to send."""
        return bool(self._connection and self._connection.is_announcing)

    def continue_setup(self) -> None:
        if self._connection:
            self._connection.continue_setup()

    def play(self, event: Event) -> None:
        if self._connection:
            self._connection.play(event)

    def panic(self) -> None:
        if self._connection:
            self._connection.panic()

    def change(self, settings: MidiSettings) -> None:
        """Play with other settings, on the same port."""
        self._settings = replace(settings, port=self._settings.port)
        if self._connection:
            self._connection.change(self._settings)

    def select_port(self, port: str | None) -> None:
        """Switch to the port of that name, or turn MIDI off if it is None."""
        is_open = port is not None and port == (self._settings.port or VIRTUAL_PORT) and self.status.port is not None
        self._settings = replace(self._settings, port=port)
        if is_open:  # a DAW would lose its connection
            return
        is_working = self._connection is not None and not self._connection.problem
        self._release_port()
        self._enabled = port is not None
        self._was_open = False
        self._problem = None
        self._retry_at = 0.0
        if is_working or not self._ports.is_closing:
            self._open()

    def tick(self) -> None:
        """Check an open port, close one that has failed, and retry one that is closed. Call a few times a second."""
        if not self._connection:
            if time.monotonic() > self._retry_at and not self._ports.is_closing:
                self._open()
        elif problem := self._connection.problem:
            self._stuck_notes = self._connection.notes_in_doubt
            self._stuck_settings = self._settings
            self._release_port()
            self._problem = problem
        else:
            self._connection.tick()

    def close(self) -> None:
        """End the notes, and give the port back."""
        self._release_port()
        self._problem = None

    def _release_port(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.silence()
            self._ports.release(connection.port, has_failed=connection.problem is not None)

    def _open(self) -> None:
        if not self._enabled:
            return
        try:
            port = self._ports.acquire(self._settings, own_name=self.own_name)
        except TonewireError as error:
            self._problem = self._problem or str(error)
        else:
            first_settings = self._stuck_settings if self._stuck_notes else self._settings
            self._connection = Connection(port, first_settings, self._stuck_notes)
            self._connection.change(self._settings)
            self._stuck_notes = set()
            self._problem = None
            self._was_open = True
        self._retry_at = time.monotonic() + (_RETRY_SECONDS if self.is_required else _IDLE_RETRY_SECONDS)
