"""Resolves the settings: flags beat the config file, which beats the defaults."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from ..diagnostics.errors import TonewireError
from .config_file import config_path, read_config
from .declaration import Section, declared_in
from .midi_options import with_implied_settings
from .preferences import Preferences
from .schema import SETTINGS
from .settings import (
    AlertSettings,
    DeviceSettings,
    MetronomeSettings,
    MidiSettings,
    OutputSettings,
    ServerSettings,
    Settings,
    TakeSettings,
)
from .source_spec import SourceSpec

S = TypeVar("S", bound=Section)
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
    monitor: str | None = None  # the output device; "" is the setting `speaker`, and None is off


@dataclass(frozen=True, kw_only=True)
class EngineConfig:
    """What an engine starts with."""

    source: SourceSpec
    settings: Settings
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
    midi: MidiSettings
    server: ServerSettings
    alerts: AlertSettings


class Entry(NamedTuple):
    """A setting's value as it was written, and where."""

    value: Any
    origin: Literal["flag", "file", "default"]


@dataclass(frozen=True, kw_only=True)
class Config:
    """Every setting, resolved and checked."""

    hub: HubConfig
    preferences: Preferences
    path: Path  # of the config file, which need not exist
    entries: Mapping[str, Entry]

    @property
    def settings(self) -> Settings:
        return self.hub.engine.settings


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
    if flags.get("bend") is False:
        keys += ["bend_range", "mpe"]
    if flags.get("poly") is False:
        keys.append("mpe")
    return keys


def _check_file(path: Path, in_file: Mapping[str, Any], checks: Mapping[str, Check]) -> None:
    """Add the file's keys to the defaults one at a time, so that an error names the key that caused it."""
    accepted = {}
    for key in sorted(in_file, key=lambda key: key != "tunings"):  # `tuning` may name one of those
        accepted[key] = in_file[key]
        try:
            config = _build_config(path, accepted, {}, RunOptions())
            if key in checks:
                checks[key](config)
        except TonewireError as error:
            raise type(error)(f"{path}: {key}: {error}") from error


def _build_config(path: Path, in_file: Mapping[str, Any], flags: Mapping[str, Any], run: RunOptions) -> Config:
    entries = {key: Entry(setting.default, "default") for key, setting in SETTINGS.items()}
    entries |= {key: Entry(value, "file") for key, value in in_file.items()}
    entries |= {key: Entry(value, "flag") for key, value in flags.items()}

    def section(cls: type[S], **derived: Any) -> S:
        declared = declared_in(cls)  # type: ignore[arg-type]
        return cls(**{name: setting.parse(entries[setting.key].value) for name, setting in declared.items()}, **derived)

    device = section(DeviceSettings)
    source = SourceSpec(
        path=run.path,
        device=device.device,
        demo=run.demo,
        rate=device.rate,
        sample_format=run.sample_format,
        channels=run.channels,
    )
    settings, midi = with_implied_settings(section(Settings), section(MidiSettings))
    preferences = section(Preferences)
    settings = replace(settings, strings=tuple(preferences.strings(None)))
    output = section(OutputSettings)
    engine = EngineConfig(
        source=source,
        settings=settings,
        takes=section(TakeSettings, folder=_takes_folder(output), automatic=bool(output.record), own_path=run.path),
        metronome=section(MetronomeSettings),
        monitor=run.monitor is not None,
        speaker=run.monitor or output.speaker,
        or_demo=run.or_demo,
    )
    hub = HubConfig(engine=engine, midi=midi, server=section(ServerSettings), alerts=section(AlertSettings))
    return Config(hub=hub, preferences=preferences, path=path, entries=entries)


def _takes_folder(output: OutputSettings) -> str:
    from platformdirs import user_music_path

    return os.path.abspath(output.record or output.takes or user_music_path() / "tonewire")
