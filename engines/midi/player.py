"""Plays events as MIDI messages, and remembers each note until it has been ended."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Protocol

from ..config.midi_settings import MidiSettings
from ..config.velocity import Dynamics, VelocityCurve
from ..diagnostics.error_log import log_traceback
from ..diagnostics.errors import describe
from ..protocol.events import Bend, Event, Expression, NoteOff, NoteOn
from .controllers import ExpressionSender
from .setup_queue import RPN_BEND_RANGE, RPN_MPE_ZONE, SetupQueue

if TYPE_CHECKING:
    from mido import Message

_CHANNELS = range(16)
_DRUM_CHANNEL = 9  # General MIDI plays it as drums, whatever is said of zones
_MPE_MANAGER_CHANNEL = 0
_MPE_MEMBER_CHANNELS = range(1, 16)
_MPE_NOTE_CHANNELS = tuple(channel for channel in _MPE_MEMBER_CHANNELS if channel != _DRUM_CHANNEL)
_NOTES = range(128)
_FULL_BEND = 8192
_PANIC_CONTROLS = (64, 120, 123)  # the pedal, all sound off, and all notes off


class Port(Protocol):
    def send(self, message: Message) -> None: ...


class MidiPlayer:
    """Sends notes, bends and expression to a port, on one channel or as MPE. A failure is kept in `problem`."""

    def __init__(self, port: Port, settings: MidiSettings) -> None:
        from mido import Message

        self._port = port
        self._message = Message
        self._settings = settings
        self._dynamics = Dynamics.parse(settings.dynamics)
        self._curve = VelocityCurve.parse(settings.velocity)
        self._note_channels = _MPE_NOTE_CHANNELS if settings.mpe else (settings.channel - 1,)
        self._channels: dict[int, int] = {}  # of the notes that are on, by their number before transposing
        self._free_channels = list(_MPE_NOTE_CHANNELS)  # under MPE; the one that has rested longest comes first
        self._wheels = [0] * len(_CHANNELS)
        self._setup = SetupQueue(self._send)
        self._channels_to_set_up: set[int] = set()  # those that have had no note since the setup began
        self._expression: ExpressionSender | None = None
        if settings.expression:
            self._expression = ExpressionSender(self._send, settings.expression, mpe=settings.mpe)
        self.problem: str | None = None

    @property
    def held_notes(self) -> Collection[int]:
        return self._channels.keys()

    @property
    def has_setup(self) -> bool:
        """Whether there is anything to announce."""
        return bool(self._settings.mpe or self._settings.wheel_semitones or self._settings.program)

    @property
    def is_announcing(self) -> bool:
        return bool(self._setup)

    def announce(self, *, with_program: bool = True, ends_zone: bool = False) -> None:
        """Queue the MPE zone, the program and the bend range. The zone makes a receiver stop its notes.

        Without MPE, `ends_zone` takes a receiver out of it, with a zone of no channels.
        """
        settings = self._settings
        if settings.mpe or ends_zone:
            member_count = len(_MPE_MEMBER_CHANNELS) if settings.mpe else 0
            self._setup.add_parameter([_MPE_MANAGER_CHANNEL], RPN_MPE_ZONE, member_count)
        if settings.program and with_program:
            # An MPE synth takes it from the manager channel, and any other from each note's own.
            channels = (_MPE_MANAGER_CHANNEL, *_MPE_NOTE_CHANNELS) if settings.mpe else self._note_channels
            self._setup.add_program(channels, settings.program - 1)
        if settings.wheel_semitones:
            self._setup.add_parameter(self._note_channels, RPN_BEND_RANGE, settings.wheel_semitones)
        self._channels_to_set_up = set(self._note_channels)

    def send_setup_step(self) -> None:
        """Call while `is_announcing`, each time at a later timestamp."""
        self._setup.send_step()

    def finish_setup(self) -> None:
        """Send all that is left of the setup at once."""
        self._setup.send_channels(_CHANNELS)

    def play(self, event: Event) -> None:
        if isinstance(event, NoteOn):
            self._note_on(event)
        elif isinstance(event, NoteOff):
            self._note_off(event.note)
        elif isinstance(event, Bend) and self._settings.wheel_semitones and event.note in self._channels:
            # One wheel cannot bend several notes separately.
            own_wheel = self._settings.mpe or len(self._channels) == 1
            wheel = round(_FULL_BEND * event.cents / 100 / self._settings.wheel_semitones) if own_wheel else 0
            self._set_pitch_wheel(self._channels[event.note], wheel)
        elif isinstance(event, Expression) and self._expression and event.note in self._channels:
            self._expression.update(self._channels[event.note], event.note + self._settings.transpose, event)

    def rest(self) -> None:
        """Let go of the pressure on idle channels. A note-off does not, since a slurred note may be right behind it."""
        if self._expression:
            self._expression.rest()

    def silence(self) -> None:
        """End each note and the setup, and put back the wheels and controllers. Some synths ignore "all notes off"."""
        for note in list(self._channels):
            self._note_off(note)
        self.finish_setup()
        for channel in _CHANNELS:
            self._set_pitch_wheel(channel, 0)
        if self._expression:
            self._expression.restore()

    def panic(self) -> None:
        self.silence()
        for channel in _CHANNELS:
            for control in _PANIC_CONTROLS:
                self._send("control_change", channel=channel, control=control, value=0)

    def end_stuck_notes(self, notes: Iterable[int]) -> None:
        """End the notes that may have been left on, on every channel where this player is not holding them."""
        for note in notes:
            for channel in self._note_channels:
                if note + self._settings.transpose in _NOTES and channel != self._channels.get(note):
                    self._send("note_off", channel=channel, note=note + self._settings.transpose)

    def _note_on(self, event: NoteOn) -> None:
        settings = self._settings
        note = event.note + settings.transpose
        if note not in _NOTES:
            return
        self._note_off(event.note)
        if settings.mpe and not self._free_channels:
            self._note_off(next(iter(self._channels)))
        channel = self._channels[event.note] = self._free_channels.pop(0) if settings.mpe else settings.channel - 1
        self._hurry_setup(channel)
        self._set_pitch_wheel(channel, 0)
        if self._expression and settings.mpe:  # or the note would start as the channel's last one ended
            self._expression.start(channel, note, event)
        velocity = self._curve.apply(self._dynamics.apply(event.velocity))
        self._send("note_on", channel=channel, note=note, velocity=velocity)
        if self._expression and not settings.mpe:
            self._expression.start(channel, note, event)

    def _hurry_setup(self, channel: int) -> None:
        """Send what a note on this channel needs of the setup, so that the note waits for none of the rest."""
        if self._setup and channel in self._channels_to_set_up:
            self._channels_to_set_up.remove(channel)
            self._setup.send_channels({_MPE_MANAGER_CHANNEL, channel})
            if self._settings.wheel_semitones:  # again in steps, for a DAW that records it
                self._setup.add_parameter([channel], RPN_BEND_RANGE, self._settings.wheel_semitones)

    def _note_off(self, note: int) -> None:
        if (channel := self._channels.get(note)) is None:
            return
        self._send("note_off", channel=channel, note=note + self._settings.transpose)
        del self._channels[note]
        if self._settings.mpe:
            self._free_channels.append(channel)
        if self._expression:
            self._expression.end(channel, note + self._settings.transpose)

    def _set_pitch_wheel(self, channel: int, wheel: int) -> None:
        wheel = min(max(wheel, -_FULL_BEND), _FULL_BEND - 1)
        if wheel != self._wheels[channel]:
            self._wheels[channel] = wheel
            self._send("pitchwheel", channel=channel, pitch=wheel)

    def _send(self, kind: str, **fields: int) -> None:
        try:
            self._port.send(self._message(kind, **fields))
        except Exception as error:  # later messages are still tried, note-offs above all
            if not self.problem:
                self.problem = f"The MIDI port failed ({describe(error)}). Check its cable. {log_traceback(error)}"
