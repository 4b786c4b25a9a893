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
_GLYPHS = dict(zip(_CHARACTERS, zip(*(row.split() for row in _SHEET.splitlines()), strict=True), strict=True))
_HALVES = {"..": " ", "#.": "▀", ".#": "▄", "##": "█"}


@cache
def large(text: str, *, double: bool) -> list[str]:
    """Four rows high, or seven when `double`."""
    rows = [".".join(parts) for parts in zip(*(_GLYPHS[character] for character in text), strict=True)]
    if double:
        return [row.replace(".", "  ").replace("#", "██") for row in rows]
    rows.insert(0, "." * len(rows[0]))
    return ["".join(_HALVES[a + b] for a, b in zip(*rows[y : y + 2], strict=True)) for y in range(0, len(rows), 2)]
