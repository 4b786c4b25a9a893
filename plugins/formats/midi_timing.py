"""Places a performance's notes, bends and expression on a MIDI file's ticks: as played, or as written."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle, pairwise

from ...engines.protocol.events import Bend, Event, Expression, NoteOff, NoteOn
from ...engines.rhythm.costs import SWUNG_PHASE
from ...engines.rhythm.score import Score, WrittenNote
from ...engines.theory.meters import EIGHTH, QUARTER
from ...engines.transcription.performance import Performance, PlayedNote

TICKS_PER_QUARTER = 960  # the file's resolution, which is finer than the score's
_TRILL_TICKS = TICKS_PER_QUARTER // 8
_GRACE_TICKS = TICKS_PER_QUARTER // 12
_ORDER_AT_ONE_TICK = (NoteOff, NoteOn, Bend, Expression)  # so that a note-off cannot end the repeat that follows it

TimedEvent = tuple[int, Event]  # with its tick in the file


@dataclass
class _TimedNote:
    start: int  # in the file's ticks
    end: int
    note: int
    velocity: int
    played: PlayedNote | None = None  # whose bends and expression it has


def timed_events(played: Performance, score: Score | None, ticks_per_second: float) -> list[TimedEvent]:
    """Return the events in order: timed by `score`, or as they were played if that is None."""
    notes = _as_written(played, score) if score else _as_played(played, ticks_per_second)
    events = (event for note in _one_to_a_pitch(notes) for event in _events_of(note, ticks_per_second))
    return sorted(events, key=lambda timed: (timed[0], _ORDER_AT_ONE_TICK.index(type(timed[1]))))


def _as_played(played: Performance, ticks_per_second: float) -> list[_TimedNote]:
    return [
        _TimedNote(
            round(note.onset * ticks_per_second), round(note.offset * ticks_per_second), note.note, note.velocity, note
        )
        for note in played.notes
    ]


def _as_written(played: Performance, score: Score) -> list[_TimedNote]:
    """Return the score's notes, with swing, staccato and ornaments played out."""
    by_number: defaultdict[int, list[PlayedNote]] = defaultdict(list)
    for each in played.notes:
        by_number[each.note].append(each)
    grace_ticks = {written.start: _GRACE_TICKS * len(written.graces) for written in score.notes if written.graces}
    notes: list[_TimedNote] = []
    for written in score.notes:
        start = _file_tick(written.start, score)
        end = _file_tick(written.end, score)
        middle = (start + end) // 2
        before_next_graces = end - grace_ticks.get(written.end, 0)
        end = middle if written.staccato else max(middle, before_next_graces)
        source = _nearest(by_number[written.note], written.start, score)
        notes += _with_ornaments(_TimedNote(start, end, written.note, written.velocity, source), written)
    return notes


def _file_tick(score_tick: int, score: Score) -> int:
    if score.swing and score_tick % QUARTER == EIGHTH:
        score_tick += SWUNG_PHASE - EIGHTH
    return score_tick * TICKS_PER_QUARTER // QUARTER


def _nearest(notes: list[PlayedNote], score_tick: int, score: Score) -> PlayedNote | None:
    """Return the note, of some that are in order, that was played nearest to a position in the score."""
    after = bisect_left(notes, float(score_tick), key=lambda note: score.tick_at(note.onset))
    neighbours = notes[max(0, after - 1) : after + 1]
    return min(neighbours, key=lambda note: abs(score.tick_at(note.onset) - score_tick), default=None)


def _with_ornaments(main: _TimedNote, written: WrittenNote) -> Iterator[_TimedNote]:
    """Yield the grace notes, before the beat where there is room, and then the note or its trill."""
    tick = max(0, main.start - _GRACE_TICKS * len(written.graces))
    for grace in written.graces:
        yield _TimedNote(tick, tick + _GRACE_TICKS, grace, main.velocity)
        tick += _GRACE_TICKS
    if written.trill is None:
        yield replace(main, start=tick)
        return
    starts = range(tick, max(main.end, tick + 1), _TRILL_TICKS)
    for (start, end), note in zip(pairwise([*starts, main.end]), cycle((main.note, written.trill))):
        yield _TimedNote(start, end, note, main.velocity)


def _one_to_a_pitch(notes: list[_TimedNote]) -> list[_TimedNote]:
    """Return the notes, each at least a tick long and ended by its repeat, which its note-off would otherwise cut."""
    latest: dict[int, _TimedNote] = {}
    ordered = sorted(notes, key=lambda note: (note.start, note.end))
    for note in ordered:
        note.end = max(note.end, note.start + 1)
        if before := latest.get(note.note):
            before.end = min(before.end, note.start)
        latest[note.note] = note
    return [note for note in ordered if note.end > note.start]


def _events_of(note: _TimedNote, ticks_per_second: float) -> Iterator[TimedEvent]:
    """Yield a note's events. Its bends and expression move with it, and are squeezed if it has become shorter."""
    played = note.played
    attack_brightness = played.expression[0][-1] if played and played.expression else None
    yield (
        note.start,
        NoteOn(at=0, time=0, note=note.note, name="", velocity=note.velocity, brightness=attack_brightness),
    )
    yield note.end, NoteOff(at=0, time=0, note=note.note)
    if not played:
        return
    played_ticks = (played.offset - played.onset) * ticks_per_second
    squeeze = (note.end - note.start) / max(played_ticks, note.end - note.start)

    def tick_at(seconds: float) -> int:
        ticks = round((seconds - played.onset) * ticks_per_second * squeeze)
        return min(note.start + max(ticks, 0), note.end - 1)

    for index, (seconds, cents) in enumerate(played.bends):  # the first holds from the onset
        yield tick_at(seconds) if index else note.start, Bend(at=0, note=note.note, cents=cents)
    for seconds, level_db, brightness in played.expression:
        yield tick_at(seconds), Expression(at=0, note=note.note, level_db=level_db, brightness=brightness)
