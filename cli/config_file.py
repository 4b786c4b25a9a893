"""The config file: its keys, reading it, and writing to it without losing its comments."""

from __future__ import annotations

import os
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

from ..engines.config.conversion import checked
from ..engines.config.settings import DEFAULT_DETECTOR, AlertSettings, TakeSettings
from ..engines.diagnostics.errors import SettingError, TonewireError, unknown
from ..engines.storage.outputs import whole_file
from ..engines.storage.text_files import decoded, encoding_of, read_bytes, read_toml
from ..tui.keys import key_named

VERSION = 1


@dataclass(frozen=True)
class Key:
    name: str  # in the file: its flag's, where it has one
    kind: Any
    default: Any = None
    nothing: str = ""  # how None is written, since TOML has no word for it
    is_path: bool = False  # if so, it is taken from the file's own folder


_TAKES, _ALERTS = TakeSettings(folder=""), AlertSettings()
# By the name that the commands know each by.
KEYS = {
    "device": Key("device", str | int, nothing="default"),
    "rate": Key("rate", int, nothing="auto"),
    "channel": Key("channel", int, nothing="auto"),
    "gate": Key("gate", float | str, "auto"),
    "a4_hz": Key("a4", float, 440.0),
    "poly": Key("poly", bool, False),
    "instrument": Key("instrument", str, nothing="any"),
    "response": Key("response", str, "normal"),
    "scale": Key("scale", str, nothing="none"),
    "detector": Key("detector", str, DEFAULT_DETECTOR),
    "filters": Key("filters", tuple[str, ...], ()),
    "midi": Key("midi", bool, nothing="auto"),
    "midi_port": Key("midi_port", str, nothing="tonewire"),
    "midi_api": Key("midi_api", str, nothing="auto"),
    "midi_channel": Key("midi_channel", int, 1),
    "transpose": Key("transpose", int, 0),
    "bend": Key("bend", bool, False),
    "bend_range": Key("bend_range", int, nothing="auto"),
    "mpe": Key("mpe", bool, False),
    "speaker": Key("speaker", str, nothing="default"),
    "takes": Key("takes", str, is_path=True),
    "record": Key("record", str, is_path=True),
    **{
        name: Key(f"record_{name}", float, getattr(_TAKES, name))
        for name in ("pre_roll_seconds", "quiet_seconds", "cap_mb")
    },
    "socket": Key("socket", str, is_path=True),
    "log": Key("log", str, is_path=True),
    "log_mb": Key("log_mb", float, 10.0),
    "log_files": Key("log_files", int, 5),
    "metrics": Key("metrics", str | int),
    **{name: Key(f"alerts.{name}", type(value), value) for name, value in vars(_ALERTS).items()},
    "theme": Key("theme", str, "dark"),
    "ascii": Key("ascii", bool, False),
    "low_bandwidth": Key("low_bandwidth", bool, False),
    "names": Key("names", str, "english"),
    "accidentals": Key("accidentals", str, "sharps"),
    "written_for": Key("written_for", str, "C"),
    "tuning": Key("tuning", str, nothing="auto"),
    "capo": Key("capo", int, 0),
    "temperament": Key("temperament", str, "equal"),
    "tonic": Key("tonic", str, "C"),
    "tunings": Key("tunings", dict, {}),
    "keys": Key("keys", dict, {}),
}
_BY_NAME = {key.name: name for name, key in KEYS.items()}


def config_path(given: str | None) -> Path:
    from platformdirs import user_config_path

    return Path(os.path.expanduser(given)) if given else user_config_path("tonewire", appauthor=False) / "config.toml"


def read_config(path: Path) -> dict[str, Any]:
    """Values of the right types, by the commands' names for them."""
    table = read_toml(path)
    version = table.pop("version", VERSION)
    if str(version) != str(VERSION):
        raise TonewireError(f"{path} is of version {version!r}, and this tonewire reads {VERSION}. Upgrade tonewire.")
    for heading, inner in [(heading, inner) for heading, inner in table.items() if isinstance(inner, dict)]:
        for name in inner:  # a line added at the end of a file lands in its last table
            if _plain(name) in _BY_NAME and not _may_be_in(_plain(heading), inner[name]):
                raise SettingError(f"{path}: {name} stands under [{heading}]. Move it above the first table.")
        if _plain(heading) == "alerts":
            table |= {f"alerts.{name}": value for name, value in table.pop(heading).items()}
    values = {}
    for written, value in table.items():
        try:
            if not (name := _BY_NAME.get(_plain(written))):
                raise SettingError(unknown("key", written, _BY_NAME))
            values[name] = _value(KEYS[name], value, path.parent)
        except SettingError as error:
            raise SettingError(f"{path}: {error}") from error
    return values


def socket_from(flags: dict[str, Any]) -> str | None:
    """A health check must not fail for a mistake in a key that it has no use for."""
    path = config_path(flags.get("config"))
    table = read_toml(path) if not flags["socket"] and (flags.get("config") or path.exists()) else {}
    named = (_value(KEYS["socket"], value, path.parent) for key, value in table.items() if _plain(key) == "socket")
    socket: str | None = next(named, flags["socket"])
    return socket


def save_config(path: Path, values: dict[str, Any]) -> None:
    """A key is added only if it differs from its default. The file keeps its encoding and its line ends."""
    import tomlkit

    data = read_bytes(path) if path.exists() else f"version = {VERSION}\n".encode()
    saved = read_config(path) if path.exists() else {}
    document = tomlkit.parse(decoded(data))
    spellings = {_plain(written): written for written in document}
    for name, value in values.items():
        value = tuple(value) if isinstance(value, list) else value
        if (key := KEYS.get(name)) and value != saved.get(name, key.default):
            written = spellings.get(key.name, key.name)
            if isinstance(value, tuple) and isinstance(array := document.get(written), list):
                _edit(array, value)
            else:
                document[written] = key.nothing if value is None else value
    text, encoding = tomlkit.dumps(document), encoding_of(data)
    text = text.replace("\n", "\r\n") if "\r\n" in data.decode(encoding, "replace") else text
    with whole_file(path, force=True) as draft:
        draft.write_bytes(text.encode("utf-8" if encoding == "cp1252" else encoding))
        if path.exists():
            draft.chmod(path.stat().st_mode)


def _edit(array: list[str], wanted: tuple[str, ...]) -> None:
    """In place, since each item may have a comment."""
    for kind, start, end, first, last in reversed(SequenceMatcher(None, list(array), wanted).get_opcodes()):
        shared = min(end - start, last - first)
        for offset in range(shared if kind == "replace" else 0):
            array[start + offset] = wanted[first + offset]
        for index in reversed(range(start + shared, end)):
            del array[index]
        for offset in range(shared, last - first):
            array.insert(start + offset, wanted[first + offset])


def _may_be_in(heading: str, value: Any) -> bool:
    """An action or a tuning may have a setting's name."""
    text = value if isinstance(value, str) else ""
    return (heading == "keys" and key_named(text) is not None) or (heading == "tunings" and len(text.split()) > 2)


def _plain(written: str) -> str:
    return written.lower().replace("-", "_")


def _value(key: Key, value: Any, folder: Path) -> Any:
    if key.default is None and value in (key.nothing, ""):
        return None
    if key.kind is dict:
        if not isinstance(value, dict):
            raise SettingError(
                f'{key.name} cannot be {value!r}. Make it a table: [{key.name}], then lines like name = "text".'
            )
        return {name: checked(f"{key.name}.{name}", text, str) for name, text in value.items()}
    value = checked(key.name, [value] if key.name == "filters" and isinstance(value, str) else value, key.kind)
    if key.is_path or (key.name in ("theme", "temperament") and Path(value).suffix):
        return str(folder / os.path.expanduser(value))
    return str(value) if key.name in ("device", "metrics") else value
