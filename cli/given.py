"""From flags, the config file and the defaults, in that order, to the settings that they stand for."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

from ..engines.audio.source_spec import SourceSpec
from ..engines.config.settings import (
    BEND_RANGE,
    MPE_BEND_RANGE,
    AlertSettings,
    MidiSettings,
    Settings,
    TakeSettings,
    gate_dbfs_from,
)  # fmt: skip
from ..engines.diagnostics.errors import TonewireError, check_range
from ..engines.hub.metrics import address_of
from ..engines.hub.supervisor import EngineConfig
from ..tui.preferences import Preferences
from ..tui.theme_files import theme_file
from .config_file import KEYS, config_path, read_config

T = TypeVar("T")
Given = dict[str, Any]
_DEFAULTS = {name: key.default for name, key in KEYS.items()} | {
    "path": None, "demo": False, "sample_format": None, "channels": None, "monitor": None, "or_demo": False,
}  # fmt: skip
_OF_THE_DEVICE = ("device", "rate", "channel")


def flags_in(given: Given) -> Given:
    return {name: value for name, value in given.items() if value is not None and value != ()}


def from_file(given: Given) -> Given:
    path = config_path(given.get("config"))
    values = read_config(path) if given.get("config") or path.exists() else {}
    # Each is tried in turn, so that a mistake is laid at the right key.
    tried = dict(_DEFAULTS)
    for name in sorted(values, key=lambda name: name != "tunings"):
        tried[name] = values[name]
        try:
            check(tried)
            if name == "theme":
                theme_file(values[name], path.parent / "themes")
            if name in ("detector", "filters"):
                from ..plugins.registry import Registry

                Registry().check(settings_from(tried))
        except TonewireError as error:
            raise type(error)(f"{path}: {KEYS[name].name}: {error}") from error
    return values


def complete(given: Given, *, files: bool = False) -> Given:
    """Every setting. What the config says of the input is left out for `files`, or if another source is named."""
    flags, values = flags_in(given), from_file(given)
    if (
        files
        or flags.get("path")
        or flags.get("demo")
        or flags.get("device", values.get("device")) != values.get("device")
    ):
        values = {name: value for name, value in values.items() if name not in _OF_THE_DEVICE}
    if flags.get("bend") is False:
        values |= {"bend_range": None, "mpe": False}
    if flags.get("poly") is False:
        values["mpe"] = False
    return dict.fromkeys(given) | _DEFAULTS | values | flags | {"flags": list(flags)}


def check(given: Given) -> None:
    for make in (orders_from, midi_from, alerts_from, preferences_from):
        make(given)
    check_range("The log's size", given["log_mb"], 0.001, 1e6, "MB")
    check_range("The number of older logs", given["log_files"], 1, 1000)
    if given["metrics"]:
        address_of(given["metrics"])


def _made(kind: Callable[..., T], given: Given) -> T:
    return kind(**{field.name: given[field.name] for field in fields(kind)})  # type: ignore[arg-type]


def choice_from(given: Given) -> SourceSpec:
    return _made(SourceSpec, given)


def alerts_from(given: Given) -> AlertSettings:
    return _made(AlertSettings, given)


def preferences_from(given: Given) -> Preferences:
    return _made(
        Preferences, given | {"written_for": written_for(given), "names": given["names"].lower().replace("è", "e")}
    )


def written_for(given: Given) -> str:
    return str(given["written_for"]).replace("♭", "b").capitalize()


def settings_from(given: Given) -> Settings:
    bend = given["bend"] or given["mpe"] or given["bend_range"] is not None
    derived = {
        "gate_dbfs": gate_dbfs_from(str(given["gate"])),
        "poly": given["poly"] or given["mpe"],
        "bend": bend,
        "shared_wheel": bend and not given["mpe"],
        "filters": tuple(given["filters"]),
    }
    return _made(Settings, given | derived)


def orders_from(given: Given, *, repeat_demo: bool = True) -> EngineConfig:
    from platformdirs import user_music_path

    folder = os.path.abspath(given["record"] or given["takes"] or user_music_path() / "tonewire")
    return EngineConfig(
        source=choice_from(given),
        settings=settings_from(given),
        takes=_made(TakeSettings, given | {"folder": folder, "automatic": bool(given["record"])}),
        monitor=given["monitor"] is not None,
        speaker=given["monitor"] or given["speaker"],
        or_demo=given["or_demo"],
        repeat_demo=repeat_demo,
    )


def midi_from(given: Given) -> MidiSettings:
    bend_range = given["bend_range"]
    if bend_range is None and (given["mpe"] or given["bend"]):
        bend_range = MPE_BEND_RANGE if given["mpe"] else BEND_RANGE
    return MidiSettings(
        port=given["midi_port"],
        api=given["midi_api"] and given["midi_api"].lower(),
        channel=given["midi_channel"],
        transpose=given["transpose"],
        bend_range=bend_range,
        mpe=given["mpe"],
    )
