"""Cuts a note or a rest into the values that a copyist would tie together."""

from __future__ import annotations

from collections.abc import Iterator

from ..theory.meters import QUARTER, Meter

_PLAIN, _DOTTED, _TRIPLET = (96, 48, 24, 12, 6, 3), (144, 72, 36, 18, 9), (16, 8, 4, 2, 1)
Triplets = dict[int, range]  # for each quarter that is in one, its ticks
_VALUES = sorted(_PLAIN + _DOTTED, reverse=True)


def triplets_among(edges: set[int], meter: Meter) -> Triplets:
    """From the ticks at which notes begin and end. Two quarters that are divided in three together are one triplet."""
    triplets = {}
    for quarter in {tick // QUARTER for tick in edges if tick % 3}:
        half = quarter * QUARTER - quarter * QUARTER % meter.bar % (2 * QUARTER)
        inside = {tick - half for tick in edges.intersection(range(half + 1, half + 2 * QUARTER))}
        wide = inside == {16, 32} and not meter.is_compound and half % meter.bar + 2 * QUARTER <= meter.bar
        triplets[quarter] = (
            range(half, half + 2 * QUARTER) if wide else range(quarter * QUARTER, (quarter + 1) * QUARTER)
        )
    return triplets


def values(start: int, end: int, meter: Meter, triplets: Triplets, *, rest: bool) -> Iterator[tuple[int, int]]:
    """The start and length of each."""

    def in_triplet(tick: int) -> bool:
        return tick // QUARTER in triplets and tick != triplets[tick // QUARTER].start

    while start < end:
        place, triplet = start % meter.bar, triplets.get(start // QUARTER)
        room = min(end - start, meter.bar - place)
        if rest and room == meter.bar:
            length = room
        elif triplet and (in_triplet(start) or room < len(triplet)):
            room = min(room, triplet.stop - start)
            length = next(value for value in _TRIPLET if value <= room and not (start % 8 and value > 4))
        else:
            fitting = (value for value in _VALUES if value <= room and _shows_the_beat(place, value, meter, rest))
            length = next(value for value in fitting if not in_triplet(start + value))
        yield start, length
        start += length


def _shows_the_beat(place: int, value: int, meter: Meter, rest: bool) -> bool:
    beat, end = meter.beat, place + value
    if place % beat + value <= beat:  # within a beat
        if meter.is_compound:
            third = beat // 3
            return place % third + value <= third or (place % third == 0 and (value % third == 0 or not rest))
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
