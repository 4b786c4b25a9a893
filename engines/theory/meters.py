"""Bars, beats and the grid that notes are written on, counted in ticks."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..diagnostics.errors import SettingError

QUARTER = 24  # ticks, so that 32nds and triplet 16ths are both whole
# Each grid's steps: the straight one and, if it has triplets, theirs.
GRIDS = {
    "auto": (3, 8), "4": (24,), "8": (12,), "16": (6,), "32": (3,), "8t": (12, 8), "16t": (6, 4), "32t": (3, 4),
}  # fmt: skip
_GRID_WORDS = {"quarter": "4", "eighth": "8", "sixteenth": "16", "triplet": "8t"}


def grid_named(text: str) -> str:
    name = re.sub(r"^1/|(?<=\d)(th|nd)s?|s$", "", text.strip().lower())
    if (name := _GRID_WORDS.get(name, name)) not in GRIDS:
        raise SettingError(
            f"The grid cannot be {text!r}. Give 4, 8, 16 or 32; 8t, 16t or 32t for triplets too; or auto."
        )
    return name


@dataclass(frozen=True)
class Meter:
    upper: int = 4
    lower: int = 4

    @classmethod
    def parse(cls, text: str) -> Meter:
        found = re.fullmatch(r"\s*([1-9]\d?)\s*/\s*(2|4|8)\s*", text)
        if not found or not 2 <= int(found[1]) <= 16:
            raise SettingError(f"The meter cannot be {text!r}. Write it like 3/4 or 6/8: 2 to 16 over 2, 4 or 8.")
        return cls(int(found[1]), int(found[2]))

    @property
    def is_compound(self) -> bool:
        return self.upper % 3 == 0 and (self.lower == 8 or self.upper > 3)

    @property
    def bar(self) -> int:
        return self.upper * 4 * QUARTER // self.lower

    @property
    def beat(self) -> int:
        """What is counted, and what the tempo is in: a dotted quarter in 6/8."""
        return 4 * QUARTER // self.lower * (3 if self.is_compound else 1)

    def places(self, grid: str) -> list[int]:
        """The ticks within a beat at which a note may begin."""
        steps = GRIDS[grid][: None if self.beat % QUARTER == 0 else 1]
        return [
            tick for tick in range(self.beat) if any(tick % step == 0 for step in steps if self.beat % step == 0)
        ] or [0]
