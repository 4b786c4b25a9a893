"""What the plain-text tablature and chord chart share."""

from __future__ import annotations

from ..diagnostics.text import plain
from ..rhythm.options import ScoreOptions
from ..rhythm.score import Score
from ..rhythm.signatures import Signatures
from ..theory.keys import Key
from ..theory.meters import EIGHTH, HALF, QUARTER, SIXTEENTH, WHOLE, Meter

LINE_CHARACTERS = 80
_BEAT_NAMES = {
    SIXTEENTH: "16th",
    EIGHTH: "eighth",
    QUARTER: "quarter",
    HALF: "half",
    WHOLE: "whole",
    2 * WHOLE: "breve",
}


def heading(score: Score, key: Key, options: ScoreOptions) -> list[str]:
    """Return the lines for the title, the composer, and the written key with the meter and the tempo."""
    facts = f"{key.name}, {score.meter.name}, {_tempo(score.meter, score.bpm)}" + (", swing" if score.swing else "")
    return list(filter(None, [plain(options.title), plain(options.composer), facts]))


def section_heading(signatures: Signatures, number: int) -> str:
    """Return the line over a bar in which the key or the tempo changes, and nothing for any other."""
    bar = signatures.bars.numbered(number)
    key, mark = signatures.keys.get(bar.start), signatures.tempos_by_bar.get(number)
    facts = [key.name if key else "", _tempo(bar.meter, mark[1]) if mark else ""]
    return ", ".join(filter(None, facts)) if number else ""


def meter_text(signatures: Signatures, number: int) -> str:
    """Return what a bar begins with if its meter is new, and nothing for any other."""
    bar = signatures.bars.numbered(number)
    return f"({bar.meter.name}) " if number and bar.start in signatures.meters else ""


def _tempo(meter: Meter, bpm: float) -> str:
    beat = f"dotted {_BEAT_NAMES[meter.beat * 2 // 3]}" if meter.is_compound else _BEAT_NAMES[meter.beat]
    return f"{beat} = {bpm:.0f}"


def rest_text(bars: int) -> str:
    return f"rest {bars} bars"
