"""Note names in large type, drawn with half blocks."""

from __future__ import annotations

from functools import cache

_CHARACTERS = "ABCDEFG#0123456789-"
_SHEET = """\
.###. ####. .###. ####. ##### ##### .###. .#.#. .###. ..#.. .###. ####. ...#. ##### .###. ##### .###. .###. .....
#...# #...# #...# #...# #.... #.... #...# ##### #...# .##.. #...# ....# ..##. #.... #.... ....# #...# #...# .....
#...# #...# #.... #...# #.... #.... #.... .#.#. #...# ..#.. ....# ....# .#.#. ####. #.... ...#. #...# #...# .....
##### ####. #.... #...# ####. ####. #.### ##### #...# ..#.. ..##. .###. #..#. ....# ####. ..#.. .###. .#### #####
#...# #...# #.... #...# #.... #.... #...# .#.#. #...# ..#.. .#... ....# ##### ....# #...# ..#.. #...# ....# .....
#...# #...# #...# #...# #.... #.... #...# ..... #...# ..#.. #.... ....# ...#. #...# #...# ..#.. #...# ....# .....
#...# ####. .###. ####. ##### #.... .###. ..... .###. .###. ##### ####. ...#. .###. .###. ..#.. .###. .###. ....."""
_MORE_CHARACTERS = "HLMRSabeilos"
_MORE = """\
#...# #.... #...# ####. .#### ..... #.... ..... .#. ##. ..... .....
#...# #.... ##.## #...# #.... ..... #.... ..... ... .#. ..... .....
#...# #.... #.#.# #...# #.... .###. ####. .###. ##. .#. .###. .####
##### #.... #.#.# ####. .###. ....# #...# #...# .#. .#. #...# #....
#...# #.... #...# #.#.. ....# .#### #...# ##### .#. .#. #...# .###.
#...# #.... #...# #..#. ....# #...# #...# #.... .#. .#. #...# ....#
#...# ##### #...# #...# ####. .#### ####. .###. ### ### .###. ####."""
_GLYPHS = {
    character: glyph
    for characters, sheet in ((_CHARACTERS, _SHEET), (_MORE_CHARACTERS, _MORE))
    for character, glyph in zip(characters, zip(*(row.split() for row in sheet.splitlines()), strict=True), strict=True)
}
_HALVES = {"..": " ", "#.": "▀", ".#": "▄", "##": "█"}
_GLYPH_HEIGHT, _GLYPH_WIDTH = 7, 6  # dots, with the gap


def fitting_size(characters: int, width: int, height: int) -> int:
    """Return how many columns wide a dot may be. It is as many half rows high."""
    return max(1, min(width // (characters * _GLYPH_WIDTH - 1), 2 * height // _GLYPH_HEIGHT))


@cache
def large(text: str, size: int) -> list[str]:
    """Return the rows of the text in large type."""
    rows = [".".join(parts) for parts in zip(*(_GLYPHS[character] for character in text), strict=True)]
    rows = ["".join(dot * size for dot in row) for row in rows for _ in range(size)]
    rows = ["." * len(rows[0])] * (len(rows) % 2) + rows
    return ["".join(_HALVES[a + b] for a, b in zip(*rows[y : y + 2], strict=True)) for y in range(0, len(rows), 2)]
