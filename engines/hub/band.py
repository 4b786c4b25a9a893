"""The hub's parts. Each plays its own events, and has the engine measure what its MIDI needs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..config.declaration import declared_in
from ..config.lineup import MIDI_OPTIONS, TUNING_KEYS, Lineup, Values, check_collisions, layered, section
from ..config.midi_settings import MidiSettings
from ..config.preferences import Preferences
from ..config.schema import SETTINGS
from ..config.settings import Settings
from ..config.spelling import spelled
from ..diagnostics.errors import SettingError, TonewireError, unknown
from ..protocol.events import Event, Start
from ..protocol.parts import PartsStatus
from ..protocol.requests import ChangeSettings, Request
from ..protocol.status import MidiOptions, MidiStatus, Status, Stopped
from .part_control import PartControl
from .shared_ports import SharedPorts


class Band:
    """`send_on` takes the events for the outputs, and `ask_engine` the requests for whatever is upstream."""

    def __init__(self, lineup: Lineup, send_on: Callable[[Event], None], ask_engine: Callable[[Request], None]) -> None:
        self.lineup = lineup
        self.presets = dict(lineup.presets)
        self.parts: dict[str, PartControl] = {}
        self.engine: Status | None = None  # the last one
        self.ask_engine = ask_engine
        self._send_on = send_on
        self._ports = SharedPorts()
        self._measurements: dict[str, dict[str, Any]] = {}  # by part, those that have been asked for since the start
        self._followed = PartsStatus(parts={}, presets={})

    @property
    def status(self) -> PartsStatus:
        return PartsStatus(parts={name: part.status for name, part in self.parts.items()}, presets=dict(self.presets))

    @property
    def midi_status(self) -> MidiStatus:
        """That of the first port that has failed, or else of the first part's."""
        statuses = [part.out.status for part in self.parts.values()]
        return next((status for status in statuses if status.problem), statuses[0])

    @property
    def midi_options(self) -> MidiOptions:
        return MidiOptions(values=self.part("").midi_options)

    def part(self, name: str) -> PartControl:
        """Return the part of this name, in any letter case, or the first one for an empty name."""
        found = self.parts.get(spelled(name, self.parts)) if name else next(iter(self.parts.values()))
        if not found:
            no_parts = f"There is no part {name!r}, nor any other. Leave its name out."
            raise SettingError(no_parts if "" in self.parts else unknown("part", name, self.parts))
        return found

    def start(self, names: Iterable[str]) -> None:
        """Open these parts as the config has them."""
        values = {name: self.lineup.values(name) for name in names}
        check_collisions({name: section(MidiSettings, each) for name, each in values.items()})
        for name, each in values.items():
            self.add(name, each, own=self.lineup.parts.get(name, {}), preset=self.lineup.preset_of(name))

    def resume(self, status: PartsStatus, stuck_notes: Mapping[str, Iterable[int]]) -> None:
        """Open the parts as a hub that was killed had them. `stuck_notes` are those that each may have left on."""
        self.presets = dict(status.presets)
        for name, part in status.parts.items():
            stuck = {*stuck_notes.get(name, ()), *(part["held"] or ())}
            self.add(name, part["values"], own=part["own"], preset=part["preset"], stuck_notes=stuck)
            self.parts[name].mute(part["muted"])

    def add(
        self, name: str, values: Values, *, own: Values, preset: str | None, stuck_notes: Iterable[int] = ()
    ) -> None:
        part = self.parts[name] = PartControl(name, values, self._ports, self._send_on, stuck_notes=stuck_notes)
        part.own, part.preset = own, preset

    def values_of(self, part: PartControl) -> Values:
        """Return all of a part's values in force, by config key."""
        fields = self.engine.settings_by_part.get(part.name, {}) if self.engine else {}
        return {each.key: fields[name] for name, each in declared_in(Settings).items() if name in fields} | part.values

    def preset_changes(self, part: PartControl, preset: str | None) -> Values:
        """Return the values that change as a part goes to a preset: those that it, or the last one, has a say in."""
        old, new = (self.presets.get(name or "", {}) for name in (part.preset, preset))
        own = part.own if part.name else None
        before, after = self.lineup.with_preset(old, own), self.lineup.with_preset(new, own)
        keys = {*old, *new, *(key for key in before | after if before.get(key) != after.get(key))}
        if keys & {"mpe", "bend_range"}:  # they imply these
            keys |= {"bend", "poly"} if "mpe" in keys else {"bend"}
        values = {key: after.get(key, SETTINGS[key].default) for key in keys}
        needs_bend = after.get("mpe") or after.get("bend_range")
        return (
            values
            | ({"bend": True} if needs_bend and "bend" in keys else {})
            | ({"poly": True} if after.get("mpe") else {})
        )

    def play(self, event: Event) -> None:
        if part := self.parts.get(event.part or ""):
            part.play(event)
        else:
            self._send_on(event)

    def observe(self, event: Event) -> None:
        """Take an event from upstream. An engine or a link that has started anew may have missed a change."""
        if isinstance(event, Status):
            self.engine = event
        elif isinstance(event, Stopped):
            self.release_holds()
        elif isinstance(event, Start):
            for name in self._measurements.keys() & self.parts.keys():
                self._ask_to_measure(name, self._measurements[name])

    def release_holds(self) -> None:
        for part in self.parts.values():
            part.hold(False)

    def change_midi(self, part: PartControl, values: Values) -> None:
        """Give a part all these values for MIDI and tuning, and have the engine measure what that needs."""
        old = part.midi
        part.change(values)
        changed = {name: value for name, value in part.midi.measurements.items() if value != old.measurements[name]}
        if changed or part.midi.mpe > old.mpe:
            asked = self._measurements.setdefault(part.name, {})
            asked |= changed
            self._ask_to_measure(part.name, asked | ({"poly": True} if part.midi.mpe > old.mpe else {}))

    def follow(self, box: PartsStatus, warn: Callable[[str], object]) -> None:
        """Have the parts of the hub upstream, and follow it as they are muted, held or go to another preset."""
        before, self._followed = self._followed, box
        self.presets = box.presets | {name: self.presets[name] for name in self.lineup.presets}
        for name in self.parts.keys() - box.parts.keys():
            self.parts.pop(name).close()
        for name, theirs in box.parts.items():
            if name not in self.parts:
                self._add_remote(name, theirs, warn)
            part, was = self.parts[name], before.parts.get(name, {"muted": False, "preset": theirs["preset"]})
            if theirs["muted"] != was["muted"]:
                part.mute(theirs["muted"])
            if theirs["held"] != was.get("held"):
                part.hold(theirs["held"] is not None)
            if theirs["preset"] != was["preset"]:
                changes = self.preset_changes(part, theirs["preset"])
                self.change_midi(part, layered(part.values, self._usable(changes)))
                part.preset = theirs["preset"]
        self.parts = {name: self.parts[name] for name in box.parts}

    def close(self) -> None:
        for part in self.parts.values():
            part.close()
        self._ports.wait_for_closing()

    def _add_remote(self, name: str, theirs: dict[str, Any], warn: Callable[[str], object]) -> None:
        """Its MIDI options and tuning are those that it has on the box, under any that this machine gives it."""
        lineup = self.lineup
        options = self._usable(theirs["values"])
        remote = {key: value for key, value in options.items() if value != SETTINGS[key].default}
        values = layered(lineup.file, remote, replace(lineup, file={}).values(name))
        midi = section(MidiSettings, values)
        try:
            check_collisions({each.name: each.midi for each in self.parts.values()} | {name: midi})
        except SettingError as error:
            warn(f"{error} Until then, {name!r} sends no MIDI here.")
            values["midi"] = False
        self.add(name, values, own=theirs["own"] | lineup.parts.get(name, {}), preset=theirs["preset"])
        needs = {field: value for field, value in midi.measurements.items() if value}
        if needs and midi.enabled is not False:
            self._measurements[name] = needs
            self._ask_to_measure(name, needs | ({"poly": True} if midi.mpe else {}))

    def _usable(self, values: Values) -> Values:
        """Return the MIDI options and the tuning among a box's values, but for a tuning or a file that only it has."""
        usable = {key: value for key, value in values.items() if key in MIDI_OPTIONS}
        for key in values.keys() & TUNING_KEYS:
            with suppress(TonewireError):
                if not SETTINGS[key].is_path(values[key]):
                    section(Preferences, {key: values[key], "tunings": self.lineup.tunings})
                    usable[key] = values[key]
        return usable

    def _ask_to_measure(self, name: str, fields: Mapping[str, Any]) -> None:
        """An older box would refuse the fields that it does not know."""
        known = {key: value for key, value in fields.items() if not self.engine or key in self.engine.settings}
        if known:
            self.ask_engine(ChangeSettings(changes=known, part=name))
