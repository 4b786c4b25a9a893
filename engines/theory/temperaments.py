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

_FIFTH, _COMMA, _SYNTONIC = (1200 * math.log2(ratio) for ratio in (3 / 2, 3**12 / 2**19, 81 / 80))
_JUST = (1, 16 / 15, 9 / 8, 6 / 5, 5 / 4, 4 / 3, 45 / 32, 3 / 2, 8 / 5, 5 / 3, 9 / 5, 15 / 8)
_LARGEST_WHOLE_RATIO = 64
_PITCH = re.compile(
    r"\s*(?:(?P<cents>[+-]?(?:\d+[.,]\d*|[.,]\d+|\d+(?=\s*(?:cents?|c)\b)))|(?P<steps>\d+)\\(?P<parts>[1-9]\d*)"
    r"|(?P<over>\d+)(?:\s*[/:]\s*(?P<under>\d+))?(?![\d/.\\]))"
)


def _by_fifths(fifths: list[float], flats: int) -> tuple[float, ...]:
    """From the sizes of eleven fifths upwards, starting so many below the tonic."""
    return tuple(sorted((sum(fifths[:count]) - sum(fifths[:flats])) % 1200 for count in range(12)))


TEMPERAMENTS = {
    "equal": tuple(100.0 * step for step in range(12)),
    "just": tuple(1200 * math.log2(ratio) for ratio in _JUST),
    "pythagorean": _by_fifths([_FIFTH] * 11, 5),
    "meantone": _by_fifths([_FIFTH - _SYNTONIC / 4] * 11, 3),  # quarter-comma
    "werckmeister": _by_fifths([_FIFTH - _COMMA / 4 * (step in (0, 1, 2, 5)) for step in range(11)], 0),  # his third
}


@dataclass(frozen=True)
class Temperament:
    degrees_cents: tuple[float, ...]  # from 0, rising
    period_cents: float = 1200.0
    tonic: int = 0  # a pitch class

    @classmethod
    def named(cls, name: str, tonic: int = 0) -> Temperament:
        """`name` may be the path of a .scl file."""
        if name.lower() in TEMPERAMENTS:
            return cls(TEMPERAMENTS[name.lower()], tonic=tonic)
        if not Path(name).suffix and not Path(name).is_file():
            raise SettingError(f"{unknown('temperament', name, TEMPERAMENTS)} Or give a .scl file.")
        *degrees, period = _read_scala(Path(os.path.expanduser(name)))
        return cls(tuple(sorted({0.0, *(cents % period for cents in degrees)})), period, tonic)

    def nearest(self, midi: float) -> float:
        """The nearest pitch of the scale, in MIDI numbers. One of twelve notes keeps A4 where it is."""
        degrees, twelve = self.degrees_cents, len(self.degrees_cents) == 12 and self.period_cents == 1200
        to_a = (9 - self.tonic) % 12
        root = 60 + self.tonic + (to_a - degrees[to_a] / 100 if twelve else 0)
        periods, cents = divmod(100 * (midi - root), self.period_cents)
        above = bisect_left(degrees, cents)
        near = (*degrees, self.period_cents)[max(0, above - 1) : above + 1]
        return root + (periods * self.period_cents + min(near, key=lambda degree: abs(degree - cents))) / 100


def _read_scala(path: Path) -> list[float]:
    lines = [(n, line) for n, line in enumerate(read_text(path).split("\n"), 1) if not line.lstrip().startswith("!")]
    # The first line is a description, which may be blank, or be left out.
    filled = [(number, line.replace("−", "-")) for number, line in lines if line.strip()]
    starts = (
        index for index, (_, line) in enumerate(filled[:3]) if re.fullmatch(r"\s*\d{1,5}(\s+\D.*|\s*!.*|\s*)", line)
    )
    counts = [(index, int(re.findall(r"\d+", filled[index][1])[0])) for index in starts]
    described = bool(lines and lines[0][1].strip())
    fitting = [pair for pair in counts if pair[1] == len(filled) - pair[0] - 1] or [
        p for p in counts if p[0] == described
    ]
    if not fitting or not fitting[0][1]:
        raise TonewireError(
            f"{path} is not a Scala scale. It needs a description, the number of notes, and the pitches."
        )
    start, count = fitting[0]
    rows = filled[start + 1 : start + 1 + count]
    if len(rows) < count:
        raise TonewireError(f"{path} promises {count} notes, and has {len(rows)}. Add the rest, or mend the number.")
    pitches = [_cents(path, *row) for row in rows]
    for row in filled[start + 1 + count :][:1]:
        if re.fullmatch(_PITCH.pattern + r"\s*(cents?|c)?\s*(!.*)?", row[1]) and _cents(path, *row) > pitches[-1]:
            if pitches[0]:
                raise TonewireError(f"{path} promises {count} notes, and has more. Mend the number.")
            pitches.append(_cents(path, *row))  # it lists the 1/1, which is not counted
    if pitches[-1] < 1:
        raise TonewireError(
            f"{path}, line {rows[-1][0]}: the last pitch is where the scale repeats. Give one such as 2/1."
        )
    return pitches


def _cents(path: Path, number: int, line: str) -> float:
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
