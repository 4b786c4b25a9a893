"""The hub's side of one part: its MIDI, its preset, and whether it is muted."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from ..config.lineup import MIDI_KEYS, MIDI_OPTIONS, TUNING_KEYS, Values, own_port, port_of, section, values_in
from ..config.midi_settings import VIRTUAL_PORT, MidiSettings
from ..config.schema import SETTINGS
from ..protocol.events import Alert, Chord, Event, NoteOff, NoteOn, Notice, Start
from .midi_out import MidiOut
from .shared_ports import SharedPorts


class PartControl:
    """Plays a part's events on its port, and passes them to `send_on`, which is for the outputs."""

    def __init__(
        self,
        name: str,
        values: Values,
        ports: SharedPorts,
        send_on: Callable[[Event], None],
        *,
        stuck_notes: Iterable[int] = (),
    ) -> None:
        self.name = name
        self.own: Values = {}  # the part's own layer, which beats any preset
        self.preset: str | None = None
        self.muted = False
        self.silenced = False  # by an app, as while it shows the tuner
        self.midi = section(MidiSettings, values)
        self.out = MidiOut(
            self._with_port(),
            ports,
            enabled=self.midi.enabled is not False,
            own_name=own_port(name),
            stuck_notes=stuck_notes,
        )
        self._tuning = {key: values.get(key, SETTINGS[key].default) for key in TUNING_KEYS}
        self._send_on = send_on
        self._sounding: set[int] = set()
        self._held: set[int] | None = None  # the notes that sounded as the hold pedal went down, while it is
        self._deferred: set[int] = set()  # those of them whose note-off waits for the pedal
        self._has_chord = False
        self._at = 0.0

    @property
    def values(self) -> Values:
        """Its MIDI and tuning, by config key."""
        return values_in(self.midi) | self._tuning

    @property
    def midi_options(self) -> Values:
        return {key: value for key, value in values_in(self.midi).items() if key in MIDI_OPTIONS}

    @property
    def status(self) -> dict[str, Any]:
        """Its entry in a `PartsStatus`."""
        port = self.out.status
        facts = {"preset": self.preset, "muted": self.muted, "values": self.values, "own": self.own}
        held = None if self._held is None else sorted(self._held)
        return facts | {"silenced": self.silenced, "held": held, "port": port.port, "problem": port.problem}

    @property
    def is_holding(self) -> bool:
        return self._held is not None

    def play(self, event: Event) -> None:
        self._at = getattr(event, "at", self._at)
        if (self.muted or self.silenced) and not isinstance(event, Start | Notice | Alert):
            return
        if isinstance(event, NoteOn):
            self._send_deferred({event.note})
            self._sounding.add(event.note)
        elif isinstance(event, NoteOff):
            self._sounding.discard(event.note)
            if self._held and event.note in self._held:
                self._deferred.add(event.note)
                return
        elif isinstance(event, Chord):
            self._has_chord = event.label != "N"
        self._send(event)

    def hold(self, is_holding: bool) -> None:
        """Keep the notes that sound now until it is let go, as a sostenuto pedal does. Later notes end as usual."""
        if not is_holding:
            self._held = None
            self._send_deferred(self._deferred)
        elif self._held is None:
            self._held = set(self._sounding)

    def mute(self, muted: bool) -> None:
        """Muting ends what sounds. After it, only new notes are sent."""
        if muted:
            self._end_notes()
        self.muted = muted

    def silence(self, silenced: bool) -> None:
        if silenced:
            self._end_notes()
        self.silenced = silenced

    def change(self, values: Values, *, name: str | None = None) -> None:
        """Take these values in place of all that it has. A note is ended as it was started."""
        old = self._with_port()
        self.hold(False)
        self.name = self.name if name is None else name
        self.out.own_name = own_port(self.name)
        self.midi = section(MidiSettings, {key: values[key] for key in MIDI_KEYS})
        self._tuning = {key: values[key] for key in TUNING_KEYS}
        new = self._with_port()
        self.out.change(new)
        if (new.port, new.enabled is False) != (old.port, old.enabled is False):
            self.open_port()

    def open_port(self) -> None:
        """Open its port anew, or close it if its MIDI is off."""
        self.out.select_port(None if self.midi.enabled is False else port_of(self.name, self.midi))

    def close(self) -> None:
        self._end_notes()
        self.out.close()

    def _with_port(self) -> MidiSettings:
        port = port_of(self.name, self.midi)
        return replace(self.midi, port=None if port == VIRTUAL_PORT else port)

    def _send(self, event: Event) -> None:
        self.out.play(event)
        self._send_on(event)

    def _send_deferred(self, notes: set[int]) -> None:
        for note in sorted(notes & self._deferred):
            self._deferred.remove(note)
            self._send(NoteOff(part=self.name or None, at=self._at, time=self._at, note=note))

    def _end_notes(self) -> None:
        self.hold(False)
        part, at = self.name or None, self._at
        for note in sorted(self._sounding):
            self.play(NoteOff(part=part, at=at, time=at, note=note))
        if self._has_chord:
            self.play(Chord(part=part, at=at, time=at, label="N", name="N"))
