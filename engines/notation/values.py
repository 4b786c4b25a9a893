"""Splits a note or a rest into the note values that a copyist would tie together. All lengths are in ticks."""

from __future__ import annotations

from collections.abc import Iterator

from ..theory.meters import EIGHTH, HALF, QUARTER, TRIPLET_QUARTER, TRIPLET_SIXTEENTH, WHOLE, Bars, Meter, is_triplet

Triplets = dict[int, range]  # by each tick that lies in a triplet, that triplet's ticks

_UNDOTTED = tuple(WHOLE // 2**halvings for halvings in range(6))  # down to a 32nd
_DOTTED = tuple(value * 3 // 2 for value in _UNDOTTED[:-1])
_STRAIGHT_VALUES = sorted(_UNDOTTED + _DOTTED, reverse=True)
_TRIPLET_VALUES = tuple(TRIPLET_QUARTER // 2**halvings for halvings in range(5))  # down to one tick


def find_triplets(boundaries: set[int], bars: Bars) -> Triplets:
    """Find the triplets, from the ticks at which notes begin and end.

    Two quarters that are divided in three together are one triplet, and a quarter that is divided in two may have two.
    """
    triplets: Triplets = {}
    for boundary in filter(is_triplet, sorted(boundaries)):
        bar = bars.at(boundary)
        position, meter = boundary - bar.start, bar.meter
        eighth_start, quarter_start, half_start = (boundary - position % value for value in (EIGHTH, QUARTER, HALF))
        inside = {tick - half_start for tick in boundaries.intersection(range(half_start + 1, half_start + HALF))}
        is_in_eighths = (meter.is_compound and meter.beat % QUARTER != 0) or quarter_start + QUARTER > bar.end
        if inside == {TRIPLET_QUARTER, 2 * TRIPLET_QUARTER} and half_start + HALF <= bar.end and not meter.is_compound:
            ticks = range(half_start, half_start + HALF)
        elif is_in_eighths or quarter_start + EIGHTH in boundaries:
            ticks = range(eighth_start, eighth_start + EIGHTH)
        else:
            ticks = range(quarter_start, quarter_start + QUARTER)
        triplets |= dict.fromkeys(ticks, ticks)
    return triplets


def note_values(start: int, end: int, bars: Bars, triplets: Triplets, *, rest: bool) -> Iterator[tuple[int, int]]:
    """Yield the start and the length of each value, taking the longest that keeps the beat visible."""

    def is_inside_triplet(tick: int) -> bool:
        return tick in triplets and tick != triplets[tick].start

    is_readable = _is_readable_rest if rest else _is_readable_note
    while start < end:
        _, bar_start, meter = bars.at(start)
        position = start - bar_start
        triplet = triplets.get(start)
        longest = min(end - start, meter.bar - position)
        if rest and longest == meter.bar:
            length = longest
        elif triplet and (is_inside_triplet(start) or longest < len(triplet)):
            longest = min(longest, triplet.stop - start)
            if (start - triplet.start) % (len(triplet) // 3):
                longest = min(longest, TRIPLET_SIXTEENTH)
            length = next(value for value in _TRIPLET_VALUES if value <= longest)
        else:
            readable = (value for value in _STRAIGHT_VALUES if value <= longest and is_readable(position, value, meter))
            length = next(value for value in readable if not is_inside_triplet(start + value))
        yield start, length
        start += length


def _is_readable_note(position: int, value: int, meter: Meter) -> bool:
    """Return whether one note of this value, at this position in the bar, keeps the beat visible."""
    beat = meter.beat
    if position % beat + value <= beat:
        third = beat // 3
        return not meter.is_compound or position % third == 0 or position % third + value <= third
    end = position + value
    on_beats = position % beat == 0 and end % beat == 0
    if position < _middle_of_bar(meter) < end:
        return on_beats and (position == 0 or not meter.is_compound)
    if meter.is_compound or meter.lower >= 8:
        return on_beats
    # The common syncopations: a dotted quarter from a beat or up to one, and a quarter between two eighths.
    return on_beats or (position % (beat // 2) == 0 and value in (beat, beat * 3 // 2))


def _is_readable_rest(position: int, value: int, meter: Meter) -> bool:
    """Return the same for a rest, which is never syncopated, and spans beats only as half a bar of four."""
    beat = QUARTER if meter.beat == EIGHTH else meter.beat  # 5/8 and 7/8 are read in pairs of eighths
    if position % beat + value > beat:
        return value == _middle_of_bar(meter) and position % value == 0
    if meter.is_compound:
        third = beat // 3
        return position % third + value <= third or (position % third == 0 and value % third == 0)
    if value in _UNDOTTED:
        return position % value == 0
    next_undotted = value * 4 // 3  # a dotted rest starts only where the next longer plain one could
    return value < QUARTER and position % next_undotted == 0


def _middle_of_bar(meter: Meter) -> int:
    """Return the position of the third beat in a bar of four, and 0 in any other."""
    return meter.bar // 2 if meter.bar // meter.beat == 4 else 0
