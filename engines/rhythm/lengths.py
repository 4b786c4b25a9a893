"""Gives each note of a hand, or of an instrument, the length that a composer would write. All lengths are in ticks.

A note lasts until the next, unless it is clearly followed by a rest, or is held above or below notes that move.
"""

from __future__ import annotations

import math
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ..theory.meters import EIGHTH, GRIDS, QUARTER, SIXTEENTH, TRIPLET_EIGHTH, Meter, is_triplet
from ..transcription.performance import PlayedNote
from .beat_tracking import BeatTrack

_USUAL_SHARE_RANGE = (0.8, 0.95)  # of its written length, for which a player holds a note
_LEGATO_SHARE = 0.8  # a note that has this much of its usual length is written up to the next
_LEGATO_GAP_SECONDS = 0.06  # as is one that stops no sooner than this
_LEGATO_NOTES_SHARE = 0.75  # of the notes of a line that is played legato
_MAX_GAP_BEATS = 1.1
_SHORTEST_REST_SECONDS = 0.1  # a shorter silence in a legato line is only uneven timing
_DETACHED_SECONDS = 0.45  # with less time than this to the next onset, a short note is staccato, and needs no rest
_STACCATO_SHARE = 0.45
_STACCATO_NEIGHBOURS = 4  # on each side
_LATER_ONSETS = 16  # how many a note may be held under
_HELD_SHARE = 0.6  # a note is held under another if it lasts through this much of it,
_HELD_SECONDS = 0.12  # and for this long
_CHORD_SHARE = 0.6  # a note with so much of the length of its chord's longest is written as long
_END_ON_BEAT_BEATS = 1.4  # a longer note ends on a beat
_END_ON_EIGHTH_TICKS = 7
_FINAL_NOTE_BEATS = 2  # a last chord that outlasts a bar by more is cut to this, and then fills its bar


class Length(NamedTuple):
    end: int
    staccato: bool = False


def written_lengths(
    chords: dict[int, list[PlayedNote]], track: BeatTrack, meter: Meter, grid: str, *, poly: bool
) -> list[list[Length]]:
    """Return the ends of each chord's notes. The chords are by tick, and their notes are from the lowest."""
    part = _Part(chords, track, meter, grid, poly=poly)
    return [part.chord_lengths(index) for index in range(len(chords))]


def final_bar_line(start: int, end: int, meter: Meter) -> int:
    """Return the bar line after the last chord. One that is left to ring is not tied on for bar after bar."""
    if end - start > meter.bar + _FINAL_NOTE_BEATS * meter.beat:
        end = start + _FINAL_NOTE_BEATS * meter.beat
    return end + -end % meter.bar


class _Part:
    def __init__(
        self, chords: dict[int, list[PlayedNote]], track: BeatTrack, meter: Meter, grid: str, *, poly: bool
    ) -> None:
        self._ticks, self._chords = list(chords), list(chords.values())
        self._track, self._meter, self._poly = track, meter, poly
        self._ticks_per_second = track.beat_ticks / track.beat_seconds
        self._finest_step = min(max(GRIDS["8" if track.swing else grid][0], SIXTEENTH), meter.beat)
        self._quarters_with_triplets = {tick // QUARTER for tick in chords if is_triplet(tick)}
        self._intervals = [following - tick for tick, following in pairwise(self._ticks)]
        self._shares = [
            self._played(chord[-1], chord[-1].key_offset) / interval
            for chord, interval in zip(self._chords, self._intervals, strict=False)
        ]
        self._usual_share = median([*_USUAL_SHARE_RANGE, median(self._shares or [1])])
        held_count = sum(share > _LEGATO_SHARE * self._usual_share for share in self._shares)
        self._is_legato_line = not poly and held_count > _LEGATO_NOTES_SHARE * len(self._shares)

    def chord_lengths(self, index: int) -> list[Length]:
        chord = self._chords[index]
        # The accompaniment's partials soon mask a melody note.
        offsets = [note.key_offset for note in chord[:-1]]
        offsets.append(max(chord[-1].key_offset, chord[-1].audible_until * self._poly))
        played = [self._played(note, offset) for note, offset in zip(chord, offsets, strict=True)]
        longest = max(played)
        played = [longest if length > _CHORD_SHARE * longest else length for length in played]
        held = [self._held_end(index, note.note, length) for note, length in zip(chord, played, strict=True)]
        moving = [(note, length) for note, length, end in zip(chord, played, held, strict=True) if end is None]
        if not moving:
            return [Length(end) for end in held if end]
        pedalled = max(self._played(note, note.offset) for note, _ in moving)
        plain = self._plain_length(index, max(length for _, length in moving), pedalled)
        return [plain if end is None else Length(end) for end in held]

    def _played(self, note: PlayedNote, offset: float) -> float:
        return self._track.tick_at(offset) - self._track.tick_at(note.onset)

    def _held_end(self, index: int, note: int, played: float) -> int | None:
        """Return the end of a note that is held while others move, all above it or all below. Else return None."""
        start, ticks = self._ticks[index], self._ticks
        sides = set()
        end = None
        for later in range(index + 1, min(index + 1 + _LATER_ONSETS, len(ticks)) if self._poly else 0):
            overlap = start + played - ticks[later]
            interval = ticks[later + 1] - ticks[later] if later + 1 < len(ticks) else math.inf
            needed = _HELD_SHARE * min(interval, self._meter.beat) if end is None else 0.25 * min(interval, QUARTER)
            sides |= {(other.note > note) - (other.note < note) for other in self._chords[later]}
            if overlap < needed or start + played - ticks[index + 1] < _HELD_SECONDS * self._ticks_per_second:
                break
            if sides not in ({1}, {-1}):
                break
            end = self._plain_length(later, overlap, overlap).end
        return end

    def _plain_length(self, index: int, played: float, pedalled: float) -> Length:
        """Return the length of a note that ends no later than the next onset."""
        start, beat = self._ticks[index], self._meter.beat
        intended = played / self._usual_share
        if index + 1 == len(self._ticks):
            return Length(self._rounded_end(start, intended, beat))
        following = self._ticks[index + 1]
        interval = following - start
        is_legato = intended >= max(_LEGATO_SHARE * interval, interval - _MAX_GAP_BEATS * beat)
        if is_legato or interval - pedalled < _LEGATO_GAP_SECONDS * self._ticks_per_second:
            return Length(following)
        if interval == EIGHTH and self._is_meant_short(index, intended, interval - played):
            return Length(start + SIXTEENTH)
        if interval <= beat - start % beat and interval < _DETACHED_SECONDS * self._ticks_per_second:
            return Length(following, staccato=interval >= EIGHTH and self._is_among_staccatos(index))
        if intended > _END_ON_BEAT_BEATS * beat:
            step = beat
        elif intended > _END_ON_EIGHTH_TICKS or start % EIGHTH == 0:
            step = max(self._finest_step, EIGHTH)
        else:
            step = self._finest_step
        if beat < _DETACHED_SECONDS * self._ticks_per_second and not self._meter.is_compound:
            step = max(step, beat)
        return Length(min(self._rounded_end(start, intended, step), following))

    def _is_meant_short(self, index: int, intended: float, silence: float) -> bool:
        """Return whether an eighth is cut to half by a player who holds nearly all other notes."""
        can_be_written = self._finest_step == SIXTEENTH and self._ticks[index] % EIGHTH == 0
        is_cut = round(intended / SIXTEENTH) == 1 and silence > _SHORTEST_REST_SECONDS * self._ticks_per_second
        return self._is_legato_line and can_be_written and is_cut and not self._is_among_staccatos(index)

    def _is_among_staccatos(self, index: int) -> bool:
        """Return whether most of the equal notes round this one are played short, so that a run is marked alike."""
        near = range(max(index - _STACCATO_NEIGHBOURS, 0), min(index + _STACCATO_NEIGHBOURS + 1, len(self._shares)))
        shares = [self._shares[each] for each in near if self._intervals[each] == self._intervals[index]]
        return median(shares) < _STACCATO_SHARE

    def _rounded_end(self, start: int, length: float, step: int) -> int:
        if step < self._meter.beat and int(start + length) // QUARTER in self._quarters_with_triplets:
            step = TRIPLET_EIGHTH
        return max(round((start + length) / step), start // step + 1) * step  # at least the next grid point
