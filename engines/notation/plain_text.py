"""What the plain-text tablature and chord chart share."""

from __future__ import annotations

from ..diagnostics.text import plain
from ..rhythm.options import ScoreOptions
from ..rhythm.score import Score
from ..theory.keys import Key
from ..theory.meters import EIGHTH, HALF, QUARTER

LINE_CHARACTERS = 80
_BEAT_NAMES = {EIGHTH: "eighth", QUARTER: "quarter", HALF: "half"}


def heading(score: Score, key: Key, options: ScoreOptions) -> list[str]:
    """Return the lines for the title, the composer, and the written key with the meter and the tempo."""
    meter = score.meter
    beat = f"dotted {_BEAT_NAMES.get(meter.beat * 2 // 3, 'whole')}" if meter.is_compound else _BEAT_NAMES[meter.beat]
    facts = f"{key.name}, {meter.upper}/{meter.lower}, {beat} = {score.bpm:.0f}" + (", swing" if score.swing else "")
    return list(filter(None, [plain(options.title), plain(options.composer), facts]))


def rest_text(bars: int) -> str:
    return f"rest {bars} bars"
