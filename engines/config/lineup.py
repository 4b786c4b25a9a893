"""Parts and presets, as layers of values by config key. With no parts there is one, whose name is empty."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, TypeVar

from ..diagnostics.errors import SettingError, check_range, naming_part, unknown
from .declaration import Section, declared_in
from .midi_settings import VIRTUAL_PORT, MidiSettings
from .preferences import Preferences
from .settings import Settings
from .spelling import spelled

S = TypeVar("S", bound=Section)
Values = dict[str, Any]
MAX_PARTS = 16
MAX_PRESETS = 128  # that an app can make: as many as a program change can choose
OWN_PORT = "own"  # as a part's `midi_port`
ANALYSIS_KEYS = tuple(setting.key for setting in declared_in(Settings).values())
MIDI_KEYS = tuple(setting.key for setting in declared_in(MidiSettings).values())
TUNING_KEYS = ("tuning", "capo", "temperament", "tonic")
PART_KEYS = (*ANALYSIS_KEYS, *TUNING_KEYS, *MIDI_KEYS)
# Those that an app can change. The temperament is the screen's own, and may name a file.
LIVE_KEYS = tuple(key for key in PART_KEYS if key not in ("midi_api", "temperament", "tonic"))
# Those that change how notes are sent, and not where to.
MIDI_OPTIONS = tuple(key for key in MIDI_KEYS if key not in ("midi", "midi_port", "midi_api"))
_MAX_NAME_LENGTH = 24
_NOT_IN_NAMES = ":,/\\"  # a SPEC, an OSC address or a port's name would take them for syntax


@dataclass(frozen=True, kw_only=True)
class Lineup:
    """The layers of the settings that a part or a preset may have. A part's own may name its `preset`."""

    file: dict[str, Any] = field(default_factory=dict)
    flags: dict[str, Any] = field(default_factory=dict)
    presets: dict[str, dict[str, Any]] = field(default_factory=dict)
    parts: dict[str, dict[str, Any]] = field(default_factory=dict)
    preset: str | None = None  # of each part that names none
    tunings: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_range("The number of parts", len(self.parts), 0, MAX_PARTS)
        check_names("part", self.parts)
        check_names("preset", self.presets)

    def preset_of(self, part: str) -> str | None:
        """Return the preset that a part starts with."""
        with naming_part(part):
            return preset_named(self.parts.get(part, {}).get("preset", self.preset), self.presets)

    def values(self, part: str) -> Values:
        """Return the values that a part starts with."""
        preset = self.preset_of(part)
        return self.with_preset(self.presets[preset] if preset else {}, self.parts.get(part, {}) if part else None)

    def with_preset(self, preset: Values, own: Values | None) -> Values:
        """Return the values under a preset, for a part that has `own` values or, with None, for no part."""
        if own is None:
            return layered(self.file, preset, self.flags)
        return layered(self.file, self.flags, preset, {key: own[key] for key in own if key != "preset"})

    def with_optional_midi(self) -> Lineup:
        """Return it with MIDI used where it works, wherever that was required."""

        def optional(layer: Values) -> Values:
            return layer | {"midi": None} if layer.get("midi") else layer

        presets, parts = (
            {name: optional(layer) for name, layer in each.items()} for each in (self.presets, self.parts)
        )
        return replace(self, file=optional(self.file), flags=optional(self.flags), presets=presets, parts=parts)

    def settings(self, values: Values, *, for_file: bool = False) -> Settings:
        """Return the analysis settings of these values, which measure what their MIDI and their tuning need."""
        midi = section(MidiSettings, values)
        tuning = section(
            Preferences, {key: values[key] for key in ("tuning", "capo") if key in values} | {"tunings": self.tunings}
        )
        needs = midi.file_measurements if for_file else midi.measurements
        return section(
            Settings, values | ({"poly": True} if midi.mpe else {}), strings=tuple(tuning.strings(None)), **needs
        )


def section(cls: type[S], values: Mapping[str, Any], **derived: Any) -> S:
    """Make settings from values by config key, as a user writes them. Those that are left out have their defaults."""
    declared = declared_in(cls)  # type: ignore[arg-type]
    given = {name: setting.parse(values[setting.key]) for name, setting in declared.items() if setting.key in values}
    return cls(**given, **derived)


def values_in(settings: Section) -> Values:
    """Return the declared settings by config key."""
    return {each.key: getattr(settings, name) for name, each in declared_in(type(settings)).items()}  # type: ignore[arg-type]


def layered(*layers: Mapping[str, Any]) -> Values:
    """Combine layers, from the weakest. A value gives way to a stronger one that contradicts it."""
    values: Values = {}
    for layer in layers:
        given_way: Values = {}
        if layer.get("bend") is False:
            given_way |= {"bend_range": None, "mpe": False}
        if layer.get("poly") is False or str(layer.get("midi_channel", 1)) != "1":
            given_way["mpe"] = False
        if layer.get("mpe"):
            given_way["midi_channel"] = 1
        values |= {key: value for key, value in given_way.items() if key in values} | dict(layer)
    return values


def preset_named(name: str | None, presets: Collection[str]) -> str | None:
    """Return a preset's name as it is declared. "none" is no preset."""
    if name is None or (name.lower() == "none" and spelled(name, presets) not in presets):
        return None
    if spelled(name, presets) not in presets:
        remedy = f"There is no preset {name!r}. Add [presets.{name}] to the config file."
        raise SettingError(unknown("preset", name, presets) if presets else remedy)
    return spelled(name, presets)


def check_names(kind: str, names: Iterable[str]) -> None:
    """Raise unless each name can be shown and told from the others."""
    seen = set()
    for name in names:
        is_plain = name.isprintable() and name == name.strip() and not set(name) & set(_NOT_IN_NAMES)
        if not (is_plain and 0 < len(name) <= _MAX_NAME_LENGTH):
            remedy = f"Give 1 to {_MAX_NAME_LENGTH} characters, and none of {' '.join(_NOT_IN_NAMES)}"
            raise SettingError(f"A {kind} cannot be called {name!r}. {remedy}")
        if name.casefold() in seen:
            raise SettingError(f"There is a {kind} called {name!r} already. Give another name.")
        seen.add(name.casefold())


def own_port(part: str) -> str:
    """Return the name of the virtual port that a part may have to itself."""
    return f"{VIRTUAL_PORT}-{part}" if part else VIRTUAL_PORT


def port_of(part: str, midi: MidiSettings) -> str:
    """Return the name of the port that a part sends to. Under MPE it has its own, unless it is given another."""
    if part and (midi.port or (OWN_PORT if midi.mpe else "")).lower() == OWN_PORT:
        return own_port(part)
    return midi.port or VIRTUAL_PORT


def check_collisions(parts: Mapping[str, MidiSettings]) -> None:
    """Raise if two parts would send on one channel of one port."""
    sending = [(name, midi) for name, midi in parts.items() if midi.enabled is not False]
    for (name, midi), (other_name, other) in combinations(sending, 2):
        port = port_of(name, midi)
        if port.casefold() != port_of(other_name, other).casefold():
            continue
        both = f"The parts {name!r} and {other_name!r} would both send"
        if midi.mpe or other.mpe:
            raise SettingError(f"{both} to {port}, where MPE needs every channel. Give one midi_port={OWN_PORT}.")
        if midi.channel == other.channel:
            remedy = f"Give one another midi_channel, or midi_port={OWN_PORT}."
            raise SettingError(f"{both} on MIDI channel {midi.channel} of {port}. {remedy}")
