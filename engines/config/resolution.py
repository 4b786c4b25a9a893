"""Resolves the settings: flags beat the config file, which beats the defaults."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..diagnostics.errors import SettingError, TonewireError, naming_part
from .config_file import config_path, read_config, typed_values
from .lineup import PART_KEYS, Lineup, layered, section
from .midi_settings import MidiSettings
from .pedals import ControlSettings
from .preferences import Preferences
from .schema import SETTINGS
from .server_settings import AlertSettings, ServerSettings
from .settings import DeviceSettings, LineupSettings, Settings
from .source_spec import SourceSpec
from .specs import split_spec
from .spelling import spelled
from .take_settings import MetronomeSettings, OutputSettings, TakeSettings

DEVICE_KEYS = ("device", "rate", "channel")  # what the file says of these holds only for its own device


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The options that have no config key, since they make sense for one run only."""

    config: str | None = None  # the config file, if not the usual one
    path: str | None = None
    demo: bool = False
    or_demo: bool = False
    sample_format: str | None = None
    channels: int | None = None
    no_filter: bool = False  # leave out the config file's filters
    part_specs: tuple[str, ...] = ()
    no_parts: bool = False  # leave out the config file's parts
    monitor: str | None = None  # the output device; "" is the setting `speaker`, and None is off


@dataclass(frozen=True, kw_only=True)
class EngineConfig:
    """What an engine starts with."""

    source: SourceSpec
    parts: dict[str, Settings]  # with no parts there is one, whose name is empty
    takes: TakeSettings
    metronome: MetronomeSettings
    monitor: bool = False
    speaker: str | None = None
    or_demo: bool = False  # play the demo if there is no input
    repeat_demo: bool = True


@dataclass(frozen=True, kw_only=True)
class HubConfig:
    """What a hub starts with."""

    engine: EngineConfig
    lineup: Lineup
    server: ServerSettings
    alerts: AlertSettings
    control: ControlSettings


class Entry(NamedTuple):
    """A setting's value as it was written, and where."""

    value: Any
    origin: Literal["flag", "preset", "file", "default"]


@dataclass(frozen=True, kw_only=True)
class Config:
    """Every setting, resolved and checked."""

    hub: HubConfig
    preferences: Preferences
    path: Path  # of the config file, which need not exist
    entries: Mapping[str, Entry]

    @property
    def settings(self) -> Settings:
        """The analysis of one player, whether or not there are parts."""
        return self.hub.lineup.settings(self.hub.lineup.values(""))

    @property
    def file_settings(self) -> Settings:
        """The same, for a MIDI file and not a port."""
        return self.hub.lineup.settings(self.hub.lineup.values(""), for_file=True)

    @property
    def midi(self) -> MidiSettings:
        return section(MidiSettings, self.hub.lineup.values(""))


Check = Callable[[Config], object]


def resolve_config(
    flags: Mapping[str, Any],
    run: RunOptions | None = None,
    *,
    ignored_keys: Collection[str] = (),
    file_checks: Mapping[str, Check] | None = None,
) -> Config:
    """Combine `flags`, which are by config key and None if not given, with the config file and the defaults.

    The file's `ignored_keys` are checked but not used. `file_checks` has a further check for each key that only
    a higher layer can judge, such as a plugin's name; it is run if the file has that key.
    """
    run = run or RunOptions()
    path = config_path(run.config)
    flags = {key: value for key, value in flags.items() if value is not None and value != ()}
    if run.no_filter:
        flags.setdefault("filters", ())
    in_file = read_config(path) if run.config or path.exists() else {}
    _check_file(path, in_file, file_checks or {})
    overruled = {*ignored_keys, *_overruled_keys(flags, run, in_file)}
    in_file = {key: value for key, value in in_file.items() if key not in overruled or value == SETTINGS[key].default}
    return _build_config(path, in_file, flags, run)


def _overruled_keys(flags: Mapping[str, Any], run: RunOptions, in_file: Mapping[str, Any]) -> list[str]:
    """Return the keys of the file that would contradict the command line."""
    keys: list[str] = []
    if run.path or run.demo or ("device" in flags and flags["device"] != in_file.get("device")):
        keys += DEVICE_KEYS
    if run.no_parts:
        keys.append("parts")
    return keys


def _check_file(path: Path, in_file: Mapping[str, Any], checks: Mapping[str, Check]) -> None:
    """Add the file's keys to the defaults one at a time, so that an error names the key that caused it."""
    accepted = {}
    for key in sorted(in_file, key=lambda key: (key != "tunings", key != "presets")):  # other keys may name those
        accepted[key] = in_file[key]
        try:
            config = _build_config(path, accepted, {}, RunOptions())
            if key in checks:
                checks[key](config)
        except TonewireError as error:
            raise type(error)(f"{path}: {key}: {error}") from error


def _build_config(path: Path, in_file: Mapping[str, Any], flags: Mapping[str, Any], run: RunOptions) -> Config:
    lineup = _lineup(in_file, flags, run)
    preset = lineup.presets.get(lineup.preset_of("") or "", {})
    entries = {key: Entry(setting.default, "default") for key, setting in SETTINGS.items()}
    entries |= {key: Entry(value, "file") for key, value in in_file.items()}
    entries |= {key: Entry(value, "preset") for key, value in preset.items()}
    entries |= {key: Entry(value, "flag") for key, value in flags.items()}
    if run.part_specs:
        entries["parts"] = Entry(lineup.parts, "flag")
    entries |= {key: entries[key]._replace(value=value) for key, value in lineup.values("").items()}
    values = {key: entry.value for key, entry in entries.items()}
    preferences = section(Preferences, values)
    alone = lineup.settings(values)
    for name, layer in lineup.presets.items():
        _checked(lineup, f"presets.{name}", layered(lineup.file, layer))
    parts = {name: _checked(lineup, name, lineup.values(name)) for name in lineup.parts}

    device = section(DeviceSettings, values)
    source = SourceSpec(
        path=run.path,
        device=device.device,
        demo=run.demo,
        rate=device.rate,
        sample_format=run.sample_format,
        channels=run.channels,
    )
    output = section(OutputSettings, values)
    engine = EngineConfig(
        source=source,
        parts=parts or {"": alone},
        takes=section(
            TakeSettings, values, folder=_takes_folder(output), automatic=bool(output.record), own_path=run.path
        ),
        metronome=section(MetronomeSettings, values),
        monitor=run.monitor is not None,
        speaker=run.monitor or output.speaker,
        or_demo=run.or_demo,
    )
    hub = HubConfig(
        engine=engine,
        lineup=lineup,
        server=section(ServerSettings, values),
        alerts=section(AlertSettings, values),
        control=section(ControlSettings, values),
    )
    return Config(hub=hub, preferences=preferences, path=path, entries=entries)


def _lineup(in_file: Mapping[str, Any], flags: Mapping[str, Any], run: RunOptions) -> Lineup:
    """A part that both the file and a flag name has the values of both."""
    written = section(LineupSettings, {**in_file, **flags})
    parts = dict(written.parts)
    for spec in run.part_specs:
        name, texts = split_spec(spec)
        name = spelled(name, parts)
        with naming_part(name):
            if "filters" in texts or "filter" in texts:
                raise SettingError(f"A SPEC cannot hold filters. Give them in the config file, under [parts.{name}].")
            parts[name] = layered(parts.get(name, {}), typed_values(texts, (*PART_KEYS, "preset")))
    return Lineup(
        file={key: value for key, value in in_file.items() if key in PART_KEYS},
        flags={key: value for key, value in flags.items() if key in PART_KEYS},
        presets=written.presets,
        parts=parts,
        preset=flags.get("preset", in_file.get("preset")),
        tunings=in_file.get("tunings", {}),
    )


def _checked(lineup: Lineup, name: str, values: dict[str, Any]) -> Settings:
    """Return the analysis settings of a part or a preset, once its tuning and its MIDI are known to be good too."""
    with naming_part(name):
        section(Preferences, values | {"tunings": lineup.tunings})
        return lineup.settings(values)


def _takes_folder(output: OutputSettings) -> str:
    from platformdirs import user_music_path

    return os.path.abspath(output.record or output.takes or user_music_path() / "tonewire")
