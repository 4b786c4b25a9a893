"""Plays events as MIDI messages, and remembers each note until it has been ended."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any

from ..config.settings import MidiSettings
from ..diagnostics.errors import describe
from ..protocol.events import Bend, Event, NoteOff, NoteOn
from .ports import stable_port_name

_CHANNELS = range(16)
_MPE_MANAGER_CHANNEL = 0
_MPE_MEMBER_CHANNELS = range(1, 16)
_NOTES = range(128)
_FULL_BEND = 8192
_RPN_BEND_RANGE, _RPN_MPE_ZONE, _RPN_NULL = 0, 6, 127  # registered parameter numbers
_CC_RPN_MSB, _CC_RPN_LSB, _CC_DATA_MSB, _CC_DATA_LSB = 101, 100, 6, 38
_PANIC_CONTROLS = (64, 120, 123)  # the pedal, all sound off, and all notes off
_RESEND_SETUP_SECONDS = 5.0
_DRAIN_SECONDS = 0.1  # JACK sends at its next cycle, and drops what is queued when a port closes


class MidiPlayer:
    """Sends notes and bends to a mido port, on one channel or as MPE. A failure is kept in `problem`."""

    def __init__(self, port: Any, settings: MidiSettings) -> None:
        from mido import Message

        self._port = port
        self._settings = settings
        self._message = Message
        self._note_channels = _MPE_MEMBER_CHANNELS if settings.mpe else [settings.channel - 1]
        self.port_name = stable_port_name(port.name)
        self._channels: dict[int, int] = {}  # of the notes that are on, by their number before transposing
        self._free_channels = (
            list(_MPE_MEMBER_CHANNELS) if settings.mpe else []
        )  # the one that has rested longest comes first
        self._wheels = [0] * len(_CHANNELS)
        self._last_note_at: float | None = None
        self.problem: str | None = None
        self._send_setup()

    def play(self, event: Event) -> None:
        if isinstance(event, NoteOn):
            self._note_on(event)
        elif isinstance(event, NoteOff):
            self._note_off(event.note)
        elif isinstance(event, Bend) and self._settings.bend_range and event.note in self._channels:
            # One wheel cannot bend several notes separately.
            own_wheel = self._settings.mpe or len(self._channels) == 1
            wheel = round(_FULL_BEND * event.cents / 100 / self._settings.bend_range) if own_wheel else 0
            self._set_pitch_wheel(self._channels[event.note], wheel)

    def silence(self) -> None:
        """End every note and centre the pitch wheels. It sends note-offs, since not every synth honours "all notes
        off".
        """
        for note in list(self._channels):
            self._note_off(note)
        for channel in _CHANNELS:
            self._set_pitch_wheel(channel, 0)

    def panic(self) -> None:
        self.silence()
        for channel in _CHANNELS:
            for control in _PANIC_CONTROLS:
                self._send("control_change", channel=channel, control=control, value=0)

    def end_stuck_notes(self, notes: Iterable[int]) -> None:
        """End the stuck notes that another player, which was killed, may have left on."""
        for note in set(notes) - set(self._channels):
            for channel in self._note_channels:
                if note + self._settings.transpose in _NOTES:
                    self._send("note_off", channel=channel, note=note + self._settings.transpose)

    def close(self) -> None:
        """End every note and close the port. It may be called twice."""
        if not self._port.closed:
            self.silence()
            time.sleep(_DRAIN_SECONDS)
            self._port.close()

    def _note_on(self, event: NoteOn) -> None:
        settings = self._settings
        if event.note + settings.transpose not in _NOTES:
            return
        self._note_off(event.note)
        # A DAW connects to a virtual port after it is made, and so misses the first setup.
        if not self._channels and (
            self._last_note_at is None or abs(event.at - self._last_note_at) > _RESEND_SETUP_SECONDS
        ):
            self._send_setup()
        self._last_note_at = event.at
        if settings.mpe and not self._free_channels:
            self._note_off(next(iter(self._channels)))
        channel = self._channels[event.note] = self._free_channels.pop(0) if settings.mpe else settings.channel - 1
        self._set_pitch_wheel(channel, 0)
        self._send("note_on", channel=channel, note=event.note + settings.transpose, velocity=event.velocity)

    def _note_off(self, note: int) -> None:
        if (channel := self._channels.get(note)) is not None:
            self._send("note_off", channel=channel, note=note + self._settings.transpose)
            self._channels.pop(note, None)
            if self._settings.mpe:
                self._free_channels.append(channel)

    def _set_pitch_wheel(self, channel: int, wheel: int) -> None:
        wheel = min(max(wheel, -_FULL_BEND), _FULL_BEND - 1)
        if wheel != self._wheels[channel]:
            self._wheels[channel] = wheel
            self._send("pitchwheel", channel=channel, pitch=wheel)

    def _send_setup(self) -> None:
        """Send the MPE zone and the bend range."""
        settings = self._settings
        if settings.mpe:
            self._set_rpn(_MPE_MANAGER_CHANNEL, _RPN_MPE_ZONE, len(_MPE_MEMBER_CHANNELS))
        if settings.bend_range:
            for channel in self._note_channels:
                self._set_rpn(channel, _RPN_BEND_RANGE, settings.bend_range)

    def _set_rpn(self, channel: int, number: int, value: int) -> None:
        select = ((_CC_RPN_MSB, 0), (_CC_RPN_LSB, number))
        enter = ((_CC_DATA_MSB, value), (_CC_DATA_LSB, 0))
        deselect = ((_CC_RPN_MSB, _RPN_NULL), (_CC_RPN_LSB, _RPN_NULL))
        for control, data in (*select, *enter, *deselect):
            self._send("control_change", channel=channel, control=control, value=data)

    def _send(self, kind: str, **fields: int) -> None:
        if self._port.closed:  # RtMidi would crash
            return
        try:
            self._port.send(self._message(kind, **fields))
        except Exception as error:  # later messages are still tried, note-offs above all
            self.problem = f"The MIDI port failed ({describe(error)}). Check its cable."
