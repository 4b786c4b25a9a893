"""Plays events as MIDI messages, and remembers each note until it has been ended."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any

from ..config.settings import MidiSettings
from ..diagnostics.errors import describe
from ..protocol.events import Bend, Event, NoteOff, NoteOn
from .ports import steady_name

_BEND_RANGE, _MPE_ZONE = 0, 6  # registered parameter numbers
_PANIC_CONTROLS = (64, 120, 123)  # the pedal, all sound off, and all notes off
_ANNOUNCE_SECONDS = 5.0
_DRAIN_SECONDS = 0.1  # JACK sends at its next cycle, and drops what is queued when a port closes


class MidiPlayer:
    def __init__(self, port: Any, settings: MidiSettings) -> None:
        from mido import Message

        self._port, self._settings, self._message = port, settings, Message
        self.port_name = steady_name(port.name)
        self._channels: dict[int, int] = {}  # of the notes that are on, by their number before transposing
        self._free = list(range(1, 16)) if settings.mpe else []  # the one that has rested longest comes first
        self._wheels = [0] * 16
        self._last_note_at: float | None = None
        self.problem: str | None = None
        self._announce()

    def play(self, event: Event) -> None:
        if isinstance(event, NoteOn):
            self._start(event)
        elif isinstance(event, NoteOff):
            self._end(event.note)
        elif isinstance(event, Bend) and self._settings.bend_range and event.note in self._channels:
            # One wheel cannot bend several notes their own ways.
            own_wheel = self._settings.mpe or len(self._channels) == 1
            self._turn(
                self._channels[event.note], own_wheel * round(8192 * event.cents / 100 / self._settings.bend_range)
            )

    def silence(self) -> None:
        """Note-offs, since not every instrument obeys "all notes off"."""
        for note in list(self._channels):
            self._end(note)
        for channel in range(16):
            self._turn(channel, 0)

    def panic(self) -> None:
        self.silence()
        for channel in range(16):
            for control in _PANIC_CONTROLS:
                self._send("control_change", channel=channel, control=control, value=0)

    def end_strays(self, notes: Iterable[int]) -> None:
        """Those that another player, which was killed, may have left on."""
        for note in set(notes) - set(self._channels):
            for channel in range(1, 16) if self._settings.mpe else [self._settings.channel - 1]:
                if 0 <= note + self._settings.transpose <= 127:
                    self._send("note_off", channel=channel, note=note + self._settings.transpose)

    def close(self) -> None:
        """May be called twice."""
        if not self._port.closed:
            self.silence()
            time.sleep(_DRAIN_SECONDS)
            self._port.close()

    def _start(self, event: NoteOn) -> None:
        settings = self._settings
        if not 0 <= event.note + settings.transpose <= 127:
            return
        self._end(event.note)
        # A DAW connects to a virtual port after it is made, and so misses the first announcement.
        if not self._channels and (
            self._last_note_at is None or abs(event.at - self._last_note_at) > _ANNOUNCE_SECONDS
        ):
            self._announce()
        self._last_note_at = event.at
        if settings.mpe and not self._free:
            self._end(next(iter(self._channels)))
        channel = self._channels[event.note] = self._free.pop(0) if settings.mpe else settings.channel - 1
        self._turn(channel, 0)
        self._send("note_on", channel=channel, note=event.note + settings.transpose, velocity=event.velocity)

    def _end(self, note: int) -> None:
        if (channel := self._channels.get(note)) is not None:
            self._send("note_off", channel=channel, note=note + self._settings.transpose)
            self._channels.pop(note, None)
            if self._settings.mpe:
                self._free.append(channel)

    def _turn(self, channel: int, wheel: int) -> None:
        wheel = min(max(wheel, -8192), 8191)
        if wheel != self._wheels[channel]:
            self._wheels[channel] = wheel
            self._send("pitchwheel", channel=channel, pitch=wheel)

    def _announce(self) -> None:
        settings = self._settings
        if settings.mpe:
            self._set_parameter(0, _MPE_ZONE, 15)
        if settings.bend_range:
            for channel in range(1, 16) if settings.mpe else [settings.channel - 1]:
                self._set_parameter(channel, _BEND_RANGE, settings.bend_range)

    def _set_parameter(self, channel: int, number: int, value: int) -> None:
        for control, data in ((101, 0), (100, number), (6, value), (38, 0), (101, 127), (100, 127)):
            self._send("control_change", channel=channel, control=control, value=data)

    def _send(self, kind: str, **fields: int) -> None:
        if self._port.closed:  # RtMidi would crash
            return
        try:
            self._port.send(self._message(kind, **fields))
        except Exception as error:  # later messages are still tried, note-offs above all
            self.problem = f"The MIDI port failed ({describe(error)}). Check its cable."
