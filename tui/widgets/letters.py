"""The names of notes and chords in large type, drawn with half blocks."""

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
_SMALL_CHARACTERS = "abdgijmsu245679/"
_SMALL = """\
... #.. ..# ... # .# ..... ... ... ##. #.# ### .## ### ### ..#
##. #.. ..# .## . .. ####. .## #.# ..# #.# #.. #.. ..# #.# ..#
.## ### ### #.# # .# #.#.# ##. #.# .#. ### ##. ### .#. ### .#.
#.# #.# #.# .## # .# #.#.# ..# #.# #.. ..# ..# #.# .#. ..# #..
### ### ### ##. # #. #.#.# ##. .## ### ..# ##. ### .#. ##. #.."""
_HALVES = {"..": " ", "#.": "▀", ".#": "▄", "##": "█"}
_GLYPH_HEIGHT, _GLYPH_WIDTH = 7, 6  # dots, with the gap
_LONGEST_QUALITY = "m7b5"

Font = dict[str, tuple[str, ...]]  # each character's rows of dots


def _font(characters: str, sheet: str) -> Font:
    glyphs = zip(*(row.split() for row in sheet.splitlines()), strict=True)
    return dict(zip(characters, glyphs, strict=True))


_LARGE_FONT = _font(_CHARACTERS, _SHEET) | _font(_MORE_CHARACTERS, _MORE)
_SMALL_FONT = _font(_SMALL_CHARACTERS, _SMALL)


def fitting_size(characters: int, width: int, height: int) -> int:
    """Return how many columns wide a dot may be. It is as many half rows high."""
    return max(1, min(width // (characters * _GLYPH_WIDTH - 1), 2 * height // _GLYPH_HEIGHT))


@cache
def large(text: str, size: int) -> list[str]:
    """Return the rows of the text in large type."""
    return _half_blocks(_dots(text, _LARGE_FONT, size))


def large_chord(root: str, quality: str, longest_root: str, width: int, height: int) -> list[str]:
    """Return the rows of a chord symbol, or none if it cannot be drawn. In one space, all roots have one size."""
    if not (set(root) <= _LARGE_FONT.keys() and set(quality) <= _SMALL_FONT.keys()):
        return []
    for size in range(2 * height // _GLYPH_HEIGHT, 0, -1):
        if _columns(longest_root, _LONGEST_QUALITY, size, max(1, size // 2)) <= width:
            break
    else:
        size = min(1, 2 * height // _GLYPH_HEIGHT)
    for quality_size in range(size, 0, -1):
        if _columns(root, quality, size, quality_size) <= width:
            left, right = _dots(root, _LARGE_FONT, size), _dots(quality, _SMALL_FONT, quality_size)
            right = ["." * len(right[0])] * (len(left) - len(right)) + right  # on one baseline
            return _half_blocks([("." * size).join(parts) for parts in zip(left, right, strict=True)])
    return []


def _columns(root: str, quality: str, root_size: int, quality_size: int) -> int:
    root_dots, quality_dots = len(_dots(root, _LARGE_FONT, 1)[0]), len(_dots(quality, _SMALL_FONT, 1)[0])
    return (root_dots + 1) * root_size + quality_dots * quality_size


def _dots(text: str, font: Font, size: int) -> list[str]:
    rows = [".".join(parts) for parts in zip(*(font[character] for character in text), strict=True)] or [""]
    return ["".join(dot * size for dot in row) for row in rows for _ in range(size)]


def _half_blocks(rows: list[str]) -> list[str]:
    rows = ["." * len(rows[0])] * (len(rows) % 2) + rows
    return ["".join(_HALVES[a + b] for a, b in zip(*rows[y : y + 2], strict=True)) for y in range(0, len(rows), 2)]
