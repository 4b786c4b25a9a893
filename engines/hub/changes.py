"""Changes to the parts, each whole or not at all: first in the engine, which may refuse it, and then in the hub."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import singledispatchmethod
from typing import Any

from ..config.config_file import typed_values
from ..config.declaration import declared_in
from ..config.lineup import (
    LIVE_KEYS,
    MAX_PARTS,
    MAX_PRESETS,
    MIDI_KEYS,
    Values,
    check_collisions,
    check_names,
    layered,
    preset_named,
    section,
)
from ..config.midi_settings import MidiSettings
from ..config.preferences import Preferences
from ..config.schema import SETTINGS
from ..config.settings import Settings
from ..config.spelling import spelled
from ..config.take_settings import MetronomeSettings
from ..diagnostics.errors import SettingError, TonewireError, check_range, naming_part
from ..protocol.events import Event
from ..protocol.parts import (
    AddPart,
    Answered,
    ChangeParts,
    RemovePart,
    RenamePart,
    Reply,
    SetParts,
    SetPreset,
    SetValues,
)
from ..protocol.requests import ChangeMetronome, ChangeSettings
from .band import Band
from .part_control import PartControl

_METRONOME_KEYS = {setting.key: name for name, setting in declared_in(MetronomeSettings).items()}
SETTABLE_KEYS = ("preset", "mute", *LIVE_KEYS, *_METRONOME_KEYS)
_MIDI_CHANNELS = (*range(1, 10), *range(11, 17), 10)  # General MIDI plays the last as drums
_REPLY_SECONDS = 30.0
_MAX_WAITING = 64


@dataclass
class _Plan:
    commit: Callable[[], None]  # the hub's side
    for_engine: ChangeParts | SetParts | None = None
    deadline: float = field(default_factory=lambda: time.monotonic() + _REPLY_SECONDS)


class Changes:
    """Takes one request at a time, and gives `publish` its reply. `on_change` is called before that."""

    def __init__(self, band: Band, publish: Callable[[Event], None], on_change: Callable[[], None]) -> None:
        self._band = band
        self._publish = publish
        self._on_change = on_change
        self._waiting: deque[Answered] = deque()
        self._pending: tuple[Answered, _Plan] | None = None

    def request(self, request: Answered) -> None:
        if isinstance(request, SetValues) and set(request.values) == {"mute"}:  # it must not wait for a slow plugin
            self._start(request)
        elif len(self._waiting) >= _MAX_WAITING:
            self._reply(request, "Too many changes are waiting. Try again in a moment.")
        else:
            self._waiting.append(request)
            self._go_on()

    def change_midi(self, name: str, values: Mapping[str, Any]) -> None:
        """Change some of a part's MIDI settings at once, or raise a SettingError and change nothing."""
        part = self._band.part(name)
        merged = layered(part.values, typed_values(values, MIDI_KEYS))
        self._check_midi({part.name: merged})
        self._band.change_midi(part, merged)
        self._on_change()

    def on_reply(self, reply: Reply) -> bool:
        """Take a reply from upstream, and return whether it was to this hub's own request."""
        if not (self._pending and self._pending[1].for_engine and self._pending[1].for_engine.id == reply.id):
            return False
        self._finish(reply.problem)
        return True

    def tick(self, *, has_engine: bool) -> None:
        if self._pending and (not has_engine or time.monotonic() > self._pending[1].deadline):
            self._finish("The engine did not answer, so nothing is changed. Try again.")

    def _go_on(self) -> None:
        while self._waiting and not self._pending:
            self._start(self._waiting.popleft())

    def _start(self, request: Answered) -> None:
        try:
            plan = self._plan(request)
        except TonewireError as error:
            self._reply(request, str(error))
            return
        knows_parts = not self._band.engine or self._band.engine.parts is not None
        if plan.for_engine and knows_parts:
            self._pending = (request, plan)
            self._band.ask_engine(plan.for_engine)
            return
        if plan.for_engine:  # an older box sends no reply
            self._band.ask_engine(ChangeSettings(changes=plan.for_engine.changes[""]))
        plan.commit()
        self._reply(request, None)

    def _finish(self, problem: str | None) -> None:
        assert self._pending
        (request, plan), self._pending = self._pending, None
        if not problem:
            plan.commit()
        self._reply(request, problem)
        self._go_on()

    def _reply(self, request: Answered, problem: str | None) -> None:
        self._on_change()
        self._publish(Reply(id=request.id, problem=problem))

    @singledispatchmethod
    def _plan(self, request: Answered) -> _Plan:
        """Check a request, and return how it is carried out."""
        raise SettingError("This server cannot make that change. Use the same version on both sides.")

    @_plan.register
    def _set_values(self, request: SetValues) -> _Plan:
        band = self._band
        given = typed_values(request.values, SETTABLE_KEYS)
        parts = [band.part(request.part)] if request.part else list(band.parts.values())
        metronome = self._metronome_changes(given)
        preset = preset_named(given.get("preset"), band.presets)
        changes = {}
        for part in parts:
            of_preset = band.preset_changes(part, preset) if "preset" in given else {}
            changes[part.name] = layered(of_preset, {key: given[key] for key in LIVE_KEYS if key in given})
        merged = {part.name: layered(band.values_of(part), changes[part.name]) for part in parts}
        self._check_midi(merged)
        fields = {name: found for name in merged if (found := self._changed_fields(name, merged[name], changes[name]))}

        def commit() -> None:
            for part in parts:
                if changes[part.name]:
                    band.change_midi(part, layered(part.values, changes[part.name]))
                part.preset = preset if "preset" in given else part.preset
                part.mute(given.get("mute", part.muted))
            if metronome:
                band.ask_engine(ChangeMetronome(changes=metronome))

        return _Plan(commit, ChangeParts(changes=fields) if fields else None)

    @_plan.register
    def _add_part(self, request: AddPart) -> _Plan:
        band = self._band
        own = typed_values(request.values, LIVE_KEYS)
        if unnamed := band.parts.get(""):
            return self._renaming(unnamed, request.name, own)
        check_range("The number of parts", len(band.parts) + 1, 1, MAX_PARTS)
        check_names("part", [*band.parts, request.name])
        taken = {part.midi.channel for part in band.parts.values()}
        if not own.keys() & {"midi_channel", "mpe"}:
            own["midi_channel"] = next(channel for channel in _MIDI_CHANNELS if channel not in taken)
        values = layered(
            band.lineup.with_preset({}, own), {"midi": False} if band.part("").midi.enabled is False else {}
        )
        self._check_midi({request.name: values})
        changes: dict[str, Values] = {name: {} for name in band.parts}
        changes[request.name] = asdict(band.lineup.settings(values))
        return _Plan(lambda: band.add(request.name, values, own=own, preset=None), SetParts(changes=changes))

    @_plan.register
    def _rename_part(self, request: RenamePart) -> _Plan:
        return self._renaming(self._band.part(request.name), request.new_name, {})

    @_plan.register
    def _remove_part(self, request: RemovePart) -> _Plan:
        band = self._band
        part = band.part(request.name)
        if len(band.parts) == 1:
            return self._renaming(part, "", {}, may_be_empty=True)
        changes: dict[str, Values] = {name: {} for name in band.parts if name != part.name}
        return _Plan(lambda: band.parts.pop(part.name).close(), SetParts(changes=changes))

    @_plan.register
    def _set_preset(self, request: SetPreset) -> _Plan:
        band = self._band
        part, name = band.part(request.part), spelled(request.name, band.presets)
        given = typed_values(request.values, (*LIVE_KEYS, "temperament", "tonic"))
        if SETTINGS["temperament"].is_path(given.get("temperament", "")):
            raise SettingError("A preset that is made in the app cannot name a file. Add it to the config file.")
        if name not in band.presets:
            check_names("preset", [*band.presets, name])
            check_range("The number of presets", len(band.presets) + 1, 1, MAX_PRESETS)
        if name.lower() == "none":
            raise SettingError("'none' stands for no preset. Give another name.")
        preset = layered(band.presets.get(name, {}), given)
        values = layered(band.lineup.file, preset)
        section(Preferences, values | {"tunings": band.lineup.tunings})
        band.lineup.settings(values)

        def commit() -> None:
            band.presets[name] = preset
            part.preset = name

        return _Plan(commit)

    def _renaming(self, part: PartControl, name: str, own: Values, *, may_be_empty: bool = False) -> _Plan:
        band = self._band
        if not may_be_empty:
            check_names("part", [*(each for each in band.parts if each != part.name), name])
        values = layered(band.values_of(part), own)
        self._check_midi({name: values}, without=part.name)
        fields = asdict(band.lineup.settings(values))
        changes = {name if each == part.name else each: fields if each == part.name else {} for each in band.parts}

        def commit() -> None:
            part.own = layered(part.own, own)
            part.change(values, name=name)
            band.parts = {each.name: each for each in band.parts.values()}

        return _Plan(commit, SetParts(changes=changes))

    def _changed_fields(self, name: str, values: Values, changes: Values) -> dict[str, Any]:
        """Return the fields of the engine's `Settings` that these changes are to, but for what MIDI has it measure."""
        with naming_part(name):
            settings = self._band.lineup.settings(values)
        fields = {
            each: getattr(settings, each) for each, setting in declared_in(Settings).items() if setting.key in changes
        }
        return fields | ({"strings": settings.strings} if changes.keys() & {"tuning", "capo"} else {})

    def _check_midi(self, values: Mapping[str, Values], *, without: str | None = None) -> None:
        midi = {name: part.midi for name, part in self._band.parts.items() if name != without}
        for name, each in values.items():
            with naming_part(name):
                midi[name] = section(MidiSettings, each)
        check_collisions(midi)

    def _metronome_changes(self, given: Values) -> dict[str, Any]:
        checked = section(MetronomeSettings, given)
        return {name: getattr(checked, name) for key, name in _METRONOME_KEYS.items() if key in given}
