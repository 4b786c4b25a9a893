"""Draws the recording's pitch content in braille dots, which are fainter than notes even with no colour."""

from __future__ import annotations

from ...engines.protocol.review import PitchContent

_BRAILLE_START = 0x2800
# For each number of notes in a row, each note's dots from the lowest, at each level.
_DOTS = {
    1: ({"0": 0, "1": 0x04, "2": 0x36, "3": 0xFF},),
    2: ({"0": 0, "1": 0x04, "2": 0x24, "3": 0xE4}, {"0": 0, "1": 0x02, "2": 0x12, "3": 0x1B}),
}
_MIDI_NOTES = 128
_SILENCE = "0" * _MIDI_NOTES


def levels_at(content: PitchContent | None, seconds: float) -> str:
    """Return each MIDI note's level, as a digit."""
    if not content:
        return _SILENCE
    index = int((seconds - content.start_seconds) // content.column_seconds)
    return content.columns[index] if 0 <= index < len(content.columns) else _SILENCE


def dotted_row(columns: list[str], notes: range, *, in_ascii: bool) -> dict[int, str]:
    """Return the cells of the row that holds these notes, by column. Where the notes are braille, it has none."""
    row: dict[int, int] = {}
    for note, dots in zip(notes, _DOTS.get(len(notes), ()), strict=False):
        if 0 <= note < _MIDI_NOTES:
            for x, levels in enumerate(columns):
                if bits := dots[levels[note]]:
                    row[x] = row.get(x, 0) | bits
    if in_ascii:  # where only a full stop is faint, and one dot is too little for it
        return {x: "." for x, bits in row.items() if bits.bit_count() > 1}
    return {x: chr(_BRAILLE_START + bits) for x, bits in row.items()}
