"""Cuts a note or a rest into the values that a copyist would tie together."""

from __future__ import annotations

from collections.abc import Container, Iterator

from ..theory.meters import QUARTER, Meter

_PLAIN, _DOTTED, _TRIPLET = (96, 48, 24, 12, 6, 3), (144, 72, 36, 18, 9), (16, 8, 4, 2, 1)
_VALUES = sorted(_PLAIN + _DOTTED, reverse=True)


def values(start: int, end: int, meter: Meter, triplets: Container[int], *, rest: bool) -> Iterator[tuple[int, int]]:
    """The start and length of each. `triplets` numbers the quarters that are divided in three."""
    while start < end:
        place = start % meter.bar
        room = min(end - start, meter.bar - place)
        if rest and room == meter.bar:
            length = room
        elif start // QUARTER in triplets and (start % QUARTER or room < QUARTER):
            room = min(room, QUARTER - start % QUARTER)
            length = next(value for value in _TRIPLET if value <= room and not (start % 8 and value > 4))
        else:
            fitting = (value for value in _VALUES if value <= room and _shows_the_beat(place, value, meter, rest))
            length = next(
                value
                for value in fitting
                if (start + value) // QUARTER not in triplets or not (start + value) % QUARTER
            )
        yield start, length
        start += length


def _shows_the_beat(place: int, value: int, meter: Meter, rest: bool) -> bool:
    beat, end = meter.beat, place + value
    if place % beat + value <= beat:  # within a beat
        if meter.is_compound:
            return place % 12 + value <= 12 or (place % 12 == 0 and (value % 12 == 0 or not rest))
        return not rest or (
            place % value == 0 if value in _PLAIN else place % (value * 4 // 3) == 0 and value < QUARTER
        )
    middle = meter.bar // 2 if meter.bar // beat == 4 else 0
    on_beats = place % beat == 0 and end % beat == 0
    if rest:
        return on_beats and place % value == 0 and middle > 0 and value == middle
    if meter.is_compound or place < middle < end:
        return on_beats and (place == 0 or not meter.is_compound or not place < middle < end)
    if meter.lower == 8:
        return on_beats
    # The common syncopations: a dotted quarter from a beat or up to one, and a quarter between two eighths.
    return on_beats or (place % (beat // 2) == 0 and value in (beat, beat * 3 // 2))
