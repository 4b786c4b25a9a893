"""Where each note should lie: the classic temperaments, and Scala's .scl files."""

from __future__ import annotations

import math
import os
import re
from bisect import bisect_left
from dataclasses import dataclass
from pathlib import Path

from ..diagnostics.errors import SettingError, TonewireError, unknown
from ..storage.text_files import read_text

_FIFTH, _PYTHAGOREAN_COMMA, _SYNTONIC_COMMA = (1200 * math.log2(ratio) for ratio in (3 / 2, 3**12 / 2**19, 81 / 80))
_JUST = (1, 16 / 15, 9 / 8, 6 / 5, 5 / 4, 4 / 3, 45 / 32, 3 / 2, 8 / 5, 5 / 3, 9 / 5, 15 / 8)
_WERCKMEISTER_III = (0, 1, 2, 5)  # the fifths that it narrows, counted up from the tonic
_LARGEST_WHOLE_RATIO = 64
_PITCH = re.compile(
    r"\s*(?:(?P<cents>[+-]?(?:\d+[.,]\d*|[.,]\d+|\d+(?=\s*(?:cents?|c)\b)))|(?P<steps>\d+)\\(?P<parts>[1-9]\d*)"
    r"|(?P<over>\d+)(?:\s*[/:]\s*(?P<under>\d+))?(?![\d/.\\]))"
)


def _by_fifths(fifths: list[float], flats: int) -> tuple[float, ...]:
    """Return twelve degrees in cents, from a chain of eleven fifths that starts `flats` below the tonic."""
    return tuple(sorted((sum(fifths[:count]) - sum(fifths[:flats])) % 1200 for count in range(12)))


TEMPERAMENTS = {
    "equal": tuple(100.0 * step for step in range(12)),
    "just": tuple(1200 * math.log2(ratio) for ratio in _JUST),
    "pythagorean": _by_fifths([_FIFTH] * 11, flats=5),
    "meantone": _by_fifths([_FIFTH - _SYNTONIC_COMMA / 4] * 11, flats=3),  # quarter-comma
    "werckmeister": _by_fifths(
        [_FIFTH - _PYTHAGOREAN_COMMA / 4 if step in _WERCKMEISTER_III else _FIFTH for step in range(11)], flats=0
    ),
}


@dataclass(frozen=True)
class Temperament:
    degrees_cents: tuple[float, ...]  # from 0, rising
    period_cents: float = 1200.0
    tonic: int = 0  # a pitch class

    @classmethod
    def named(cls, name: str, tonic: int = 0) -> Temperament:
        """Return a built-in temperament, or the one in the .scl file whose path is `name`."""
        if name.lower() in TEMPERAMENTS:
            return cls(TEMPERAMENTS[name.lower()], tonic=tonic)
        if not Path(name).suffix and not Path(name).is_file():
            raise SettingError(f"{unknown('temperament', name, TEMPERAMENTS)} Or give a .scl file.")
        *degrees, period = _read_scala(Path(os.path.expanduser(name)))
        return cls(tuple(sorted({0.0, *(cents % period for cents in degrees)})), period, tonic)

    def nearest(self, midi: float) -> float:
        """Return the nearest pitch of the scale, in MIDI numbers. A scale of twelve notes keeps A4 where it is."""
        degrees = self.degrees_cents
        is_twelve_tone = len(degrees) == 12 and self.period_cents == 1200
        to_a = (9 - self.tonic) % 12
        root = 60 + self.tonic + (to_a - degrees[to_a] / 100 if is_twelve_tone else 0)
        periods, cents = divmod(100 * (midi - root), self.period_cents)
        above = bisect_left(degrees, cents)
        near = (*degrees, self.period_cents)[max(0, above - 1) : above + 1]
        return root + (periods * self.period_cents + min(near, key=lambda degree: abs(degree - cents))) / 100


def _read_scala(path: Path) -> list[float]:
    """Return a .scl file's pitches in cents. The last is the period."""
    lines = [(n, line) for n, line in enumerate(read_text(path).split("\n"), 1) if not line.lstrip().startswith("!")]
    # The first line is a description, which may be blank, or be left out.
    filled = [(number, line.replace("−", "-")) for number, line in lines if line.strip()]
    starts = (
        index for index, (_, line) in enumerate(filled[:3]) if re.fullmatch(r"\s*\d{1,5}(\s+\D.*|\s*!.*|\s*)", line)
    )
    counts = [(index, int(re.findall(r"\d+", filled[index][1])[0])) for index in starts]
    usual_index = 1 if lines and lines[0][1].strip() else 0
    fitting = [(index, count) for index, count in counts if count == len(filled) - index - 1]
    fitting = fitting or [(index, count) for index, count in counts if index == usual_index]
    if not fitting or not fitting[0][1]:
        raise TonewireError(
            f"{path} is not a Scala scale. It needs a description, the number of notes, and the pitches."
        )
    start, count = fitting[0]
    rows = filled[start + 1 : start + 1 + count]
    if len(rows) < count:
        raise TonewireError(f"{path} promises {count} notes, and has {len(rows)}. Add the rest, or fix the number.")
    pitches = [_cents(path, *row) for row in rows]
    if start + 1 + count < len(filled):
        extra = filled[start + 1 + count]
        if re.fullmatch(_PITCH.pattern + r"\s*(cents?|c)?\s*(!.*)?", extra[1]) and _cents(path, *extra) > pitches[-1]:
            if pitches[0]:
                raise TonewireError(f"{path} promises {count} notes, and has more. Fix the number.")
            pitches.append(_cents(path, *extra))  # it lists the 1/1, which is not counted
    if pitches[-1] < 1:
        raise TonewireError(
            f"{path}, line {rows[-1][0]}: the last pitch is where the scale repeats. Give one such as 2/1."
        )
    return pitches


def _cents(path: Path, number: int, line: str) -> float:
    """Return the pitch on a line of a .scl file, in cents."""
    found = _PITCH.match(line[:200])
    if found and found["cents"]:
        return float(found["cents"].replace(",", "."))
    if found and found["steps"]:  # of an octave in equal parts
        return 1200 * int(found["steps"]) / int(found["parts"])
    if found and not found["under"] and int(found["over"]) > _LARGEST_WHOLE_RATIO:
        raise TonewireError(
            f"{path}, line {number}: {found['over']} would be a ratio. For cents, write {found['over']}.0"
        )
    if found and int(found["over"]) and int(found["under"] or 1):
        return 1200 * (math.log2(int(found["over"])) - math.log2(int(found["under"] or 1)))
    raise TonewireError(
        f"{path}, line {number}: cannot read {line.strip()[:40]!r}. Give cents as 701.96, or a ratio as 3/2."
    )
