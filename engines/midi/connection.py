"""Plays on a live port, whose receivers come and go."""

from __future__ import annotations

import time
from collections.abc import Iterable

from ..config.midi_settings import MidiSettings
from ..protocol.events import Event, NoteOff, NoteOn
from ..protocol.status import MidiStatus
from .output_port import OutputPort
from .player import MidiPlayer

_SILENCE_SECONDS = 5.0  # with no note, after which the setup is announced again: a DAW may have loaded another synth
_SETUP_STEP_SECONDS = 0.05  # longer than a JACK period of 2,048 frames, whose messages share a timestamp
_STUCK_NOTE_SECONDS = 3.0  # their note-offs are repeated this long, since a DAW is slow to connect to a new port


class Connection:
    """Decides when the setup is announced, connects again to a named port that was lost, and ends stuck notes."""

    def __init__(self, port: OutputPort, settings: MidiSettings, stuck_notes: Iterable[int] = ()) -> None:
        """`stuck_notes` are notes that an earlier connection may have left on."""
        self.port = port
        self._settings = settings
        self._player = MidiPlayer(port, settings)
        self._stuck_notes = set(stuck_notes)
        self._earlier_players: list[MidiPlayer] = []  # which may have sent a stuck note, on another channel or pitch
        self._recent_notes: set[int] = set()  # those that have sounded since the port was last seen to work
        self._greeted: frozenset[str] = frozenset()  # the receivers that have had the setup
        self._is_lost = False
        self._next_step_at = 0.0
        self._begin()

    @property
    def status(self) -> MidiStatus:
        if self._is_lost:
            remedy = "Start its program or plug it in, and it is connected again."
            return MidiStatus(problem=f"The MIDI port {self.port.name!r} has gone. {remedy}")
        return MidiStatus(port=self.port.name, is_virtual=self.port.is_virtual)

    @property
    def problem(self) -> str | None:
        """Why the port must be opened anew, if it must."""
        return self.port.problem or self._player.problem

    @property
    def notes_in_doubt(self) -> set[int]:
        """The notes whose note-offs may not have arrived, if the port has just failed."""
        return self._stuck_notes | self._recent_notes

    @property
    def is_announcing(self) -> bool:
        return self._player.is_announcing

    def continue_setup(self) -> None:
        """Send the setup's next step, if that is due. Call often while `is_announcing`."""
        if self._player.is_announcing and time.monotonic() >= self._next_step_at:
            self._player.send_setup_step()
            self._next_step_at = time.monotonic() + _SETUP_STEP_SECONDS

    def play(self, event: Event) -> None:
        if isinstance(event, NoteOn):
            if self._player.has_setup and not self._player.held_notes:
                self._greet_before_note()
            if not self._is_lost:
                self._recent_notes.add(event.note)
        elif isinstance(event, NoteOff):
            self._silent_since = time.monotonic()
        self._player.play(event)

    def tick(self) -> None:
        """Call a few times a second."""
        self._check_target()
        self._greet_receivers()
        self._recent_notes = set(self._player.held_notes)
        self._end_stuck_notes()
        self._player.rest()
        if not self._player.held_notes and time.monotonic() - self._silent_since > _SILENCE_SECONDS:
            self._announce(with_program=False)  # which would undo the choice of a sound on the synth

    def change(self, settings: MidiSettings) -> None:
        """End every note as it was started, and go on with other settings."""
        old = self._settings
        if settings == old:
            return
        self._player.silence()
        if self._stuck_notes:
            self._earlier_players.append(self._player)
        self._settings = settings
        self._player = MidiPlayer(self.port, settings)
        needs_program = (settings.program, settings.channel, settings.mpe) != (old.program, old.channel, old.mpe)
        self._announce(with_program=needs_program, ends_zone=old.mpe)

    def panic(self) -> None:
        self._player.panic()

    def silence(self) -> None:
        self._player.silence()

    def _begin(self) -> None:
        """Start on a port that has just been opened, or connected again."""
        self._has_played = False
        self._silent_since = time.monotonic()
        self._stuck_notes_until = time.monotonic() + _STUCK_NOTE_SECONDS
        if self.port.receivers() is None:
            self._announce(with_program=True)

    def _check_target(self) -> None:
        if self._is_lost:
            if self.port.reconnect():
                self._is_lost = False
                self._begin()
        elif self.port.has_lost_target():
            self._is_lost = True
            self._stuck_notes |= self._recent_notes

    def _greet_before_note(self) -> None:
        """Where a receiver may have connected unseen, one is assumed before the first note."""
        self._greet_receivers()
        if not self._has_played and not self.port.sees_every_receiver:
            self._announce(with_program=True)
        self._has_played = True

    def _greet_receivers(self) -> None:
        """Announce the setup to a new receiver."""
        if (receivers := self.port.receivers()) is None:
            return
        if self._greeted - receivers:  # one that was unplugged in mid-note may come back
            self._stuck_notes |= self._recent_notes
        self._greeted &= receivers
        would_cut_notes = self._greeted and self._player.held_notes
        if receivers != self._greeted and not would_cut_notes:
            self._greeted = receivers
            self._announce(with_program=True)

    def _announce(self, *, with_program: bool, ends_zone: bool = False) -> None:
        self._silent_since = time.monotonic()
        self._player.announce(with_program=with_program, ends_zone=ends_zone)

    def _end_stuck_notes(self) -> None:
        if not self._stuck_notes:
            return
        if self._is_lost or self.port.receivers() == frozenset():
            self._stuck_notes_until = time.monotonic() + _STUCK_NOTE_SECONDS
            return
        for player in (*self._earlier_players, self._player):
            player.end_stuck_notes(self._stuck_notes)
        if time.monotonic() > self._stuck_notes_until:
            self._stuck_notes.clear()
            self._earlier_players.clear()
