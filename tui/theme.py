"""Themes from files, and the filter that makes the whole screen ASCII."""

from __future__ import annotations

from pathlib import Path

from rich.cells import cell_len
from rich.segment import Segment
from textual.color import Color, ColorParseError
from textual.filter import LineFilter
from textual.theme import BUILTIN_THEMES, Theme

from .. import themes
from ..engines.config.conversion import checked
from ..engines.diagnostics.errors import SettingError, unknown
from ..engines.storage.text_files import read_toml
from .theme_files import theme_file

_BRAILLE_START, _BRAILLE_PATTERNS = 0x2800, 256
_LOWER_DOTS, _MIDDLE_DOTS, _UPPER_DOTS = 0xE4, 0x36, 0x1B
PLAIN_THEME = "16-colours"
_LOOK_ALIKES = {
    "#": "█▉▊▇▆▓▮▌", "=": "▅▄▒━═", "_": "▁▂▃", "-": "─−┄┈—▯", "|": "│┃┊▏▕▎▊‖", "+": "╭╮╰╯┬┴┼├┤", '"': "▀▔",
    "[": "▐▟▜", ",": "▗", "'": "▝",
    ".": "·░…", "*": "●✓♩", "o": "○", "x": "✕", "^": "▲↑", "v": "▼↓", ">": "▸→", "<": "←◂", "c": "¢", "~": "∞±",
}  # fmt: skip
_ASCII = {char: plain for plain, chars in _LOOK_ALIKES.items() for char in chars}


def load_theme(name: str, own_folder: Path) -> Theme:
    """Load a theme by its name or its path. The keys that it leaves out come from `dark` or `light`."""
    path = theme_file(name, own_folder)
    own = {key.lower(): value for key, value in read_toml(path).items()}
    colours = read_toml(themes.FOLDER / ("light.toml" if own.get("dark") is False else "dark.toml"))
    for key, value in own.items():
        if key not in colours:
            raise SettingError(f"{path}: {unknown('key', key, colours)}")
        colours[key] = checked(f"{path}: {key}", value, type(colours[key]))
        try:
            if key != "dark":
                colours[key] = value.strip().lower()
                Color.parse(colours[key])
        except ColorParseError:
            raise SettingError(
                f'{path}: {key} cannot be {value!r}. Give a colour such as "#5cc8ff" or "ansi_cyan".'
            ) from None
    ansi = colours["background"].startswith("ansi_")
    variables = {key: colours.pop(key) for key in ("quiet", "line")} | (
        BUILTIN_THEMES["ansi-dark"].variables if ansi else {}
    )
    return Theme(name=name, ansi=ansi, variables=variables, boost="ansi_default" if ansi else None, **colours)


class _AsciiTable(dict[int, str]):
    def __missing__(self, code: int) -> str:
        self[code] = _ascii_for(chr(code))
        return self[code]


def _ascii_for(char: str) -> str:
    if char.isascii():
        return char
    dots = ord(char) - _BRAILLE_START  # plots are drawn in braille
    if not 0 < dots < _BRAILLE_PATTERNS:
        return _ASCII.get(char, "?" * cell_len(char))
    if not dots & ~_MIDDLE_DOTS:  # where a ruled line runs
        return "*"
    if not dots & _LOWER_DOTS:
        return "'"
    return "|" if dots & _UPPER_DOTS else "."


_TABLE = _AsciiTable()


def in_ascii(text: str) -> str:
    return text.translate(_TABLE)


class AsciiFilter(LineFilter):
    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [each if each.text.isascii() else each._replace(text=in_ascii(each.text)) for each in segments]
