"""A performance counted out in bars: where each note is written, how long, and in what key."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean, median

import numpy as np

from ..theory.keys import Key, likeliest_key
from ..theory.meters import GRIDS, QUARTER, Meter
from ..transcription.performance import Performance, PlayedChord, PlayedNote
from .beat_tracking import SWUNG, Pulse, find_pulse
from .options import ScoreOptions

_STRUM_GAP_SECONDS, _STRUM_SECONDS = 0.045, 0.1
_SHORT_SHARE, _SHORT_SECONDS = 0.33, 0.06  # a note may stop this much early, and still be written in full
_ROUGH_SECONDS = 0.2  # how far from a note a downbeat may be given, and still mean that note
_DOTTED, _SWUNG_SHARE, _LEAST_SWUNG = 3 * QUARTER // 4, 0.5, 6
_PLAIN_BPM = 120.0


@dataclass
class WrittenNote:
    start: int  # in ticks from the first bar line, which a pickup comes after
    end: int
    note: int
    velocity: int


@dataclass(frozen=True)
class Score:
    notes: list[WrittenNote]
    chords: dict[int, PlayedChord]  # by tick
    bpm: float
    key: Key
    meter: Meter
    pulse: Pulse | None = None
    origin: int = 0  # the pulse's tick at the first bar line
    swing: bool = False  # its even eighths are played long and short

    @property
    def bars(self) -> int:
        return max(1, math.ceil(max((note.end for note in self.notes), default=0) / self.meter.bar))

    def tick_at(self, seconds: float) -> float:
        return self.pulse.tick_at(seconds) - self.origin if self.pulse else 0.0


def write_out(played: Performance, wishes: ScoreOptions, *, poly: bool) -> Score:
    meter, key = wishes.meter, wishes.key or key_of(played.notes)
    if not played.notes:
        return Score([], {}, wishes.tempo_bpm or _PLAIN_BPM, key, meter)
    strokes = _strokes(played.notes) if poly else [[note] for note in played.notes]
    onsets, downbeat = [median(note.onset for note in stroke) for stroke in strokes], None
    if wishes.downbeat_seconds is not None:
        downbeat = min(range(len(onsets)), key=lambda number: abs(onsets[number] - (wishes.downbeat_seconds or 0)))
        if abs(onsets[downbeat] - wishes.downbeat_seconds) > _ROUGH_SECONDS:  # it falls in a rest
            downbeat += onsets[downbeat] < wishes.downbeat_seconds
            onsets.insert(downbeat, wishes.downbeat_seconds)
            strokes.insert(downbeat, [])
    pulse = find_pulse(onsets, meter, wishes.grid, wishes.tempo_bpm, downbeat)
    evened = _evened(pulse) if pulse.swings else None
    pulse = _counted_in_bars(evened or pulse, strokes, played.chords, meter, key)

    placed = _placed(pulse.ticks.tolist(), strokes, poly)
    line = _bar_line(placed, played.chords, pulse, meter, key) if downbeat is None else int(pulse.ticks[downbeat])
    origin = line + (min(placed) - line) // meter.bar * meter.bar
    notes = _with_lengths(placed, pulse, meter, "8" if evened else wishes.grid, poly)
    last_line = _last_line(notes, origin, meter)
    for note in notes:
        note.start, note.end = note.start - origin, min(note.end, last_line) - origin
    chords = {tick - origin: chord for tick, chord in _on_beats(played.chords, pulse, min(placed)).items()}
    return Score(notes, chords, 60 / pulse.beat_seconds, key, meter, pulse, origin, swing=bool(evened))


def key_of(notes: list[PlayedNote]) -> Key:
    weights = [0.0] * 12
    for note in notes:
        weights[note.note % 12] += 0.5 + min(note.offset - note.onset, 1.5)
    last = [note.note for note in notes[-8:] if note.offset > notes[-1].onset + 0.1]
    return likeliest_key(weights, min(last, default=None))


def _strokes(notes: list[PlayedNote]) -> list[list[PlayedNote]]:
    """The notes that are struck together, a strum's too."""
    strokes = [[notes[0]]]
    for note in notes[1:]:
        first, last = strokes[-1][0], strokes[-1][-1]
        if note.onset - last.onset > _STRUM_GAP_SECONDS or note.onset - first.onset > _STRUM_SECONDS:
            strokes.append([])
        strokes[-1].append(note)
    return strokes


def _placed(ticks: list[int], strokes: list[list[PlayedNote]], poly: bool = True) -> dict[int, list[PlayedNote]]:
    placed: dict[int, list[PlayedNote]] = {}
    for tick, stroke in zip(ticks, strokes, strict=True):
        if together := placed.get(tick, []) + stroke:
            placed[tick] = together if poly else [max(together, key=lambda note: note.offset - note.onset)]
    return placed


def _evened(pulse: Pulse) -> Pulse | None:
    """With the swung eighths made even, if they are the rule. True triplets stay."""
    beats, places = np.divmod(pulse.ticks, QUARTER)
    late = np.isin(places, (SWUNG, _DOTTED))  # swing is never exact
    late &= ~np.isin(beats, beats[~late & (places > 0)]) & ~np.isin(beats + 1, beats[places == 8])
    if late.sum() < max(_LEAST_SWUNG, _SWUNG_SHARE * np.count_nonzero(places)):
        return None
    return replace(pulse, ticks=np.where(late, beats * QUARTER + QUARTER // 2, pulse.ticks))


def _counted_in_bars(
    pulse: Pulse, strokes: list[list[PlayedNote]], chords: list[PlayedChord], meter: Meter, key: Key
) -> Pulse:
    """A hold or a pause is given as many beats as keep the bar lines of the music on either side of it."""
    ticks, line = pulse.ticks.copy(), None
    for first, last in pairwise([0, *pulse.uncounted, len(ticks)]):
        if ticks[last - 1] - ticks[first] < 2 * meter.bar:  # too little to tell
            continue
        own_chords = [chord for chord in chords if pulse.seconds[first] <= chord.start <= pulse.seconds[last - 1]]
        own = _bar_line(
            _placed(ticks[first:last].tolist(), strokes[first:last]),
            own_chords,
            replace(pulse, ticks=ticks),
            meter,
            key,
        )
        line = own if line is None else line
        if extra := (own - line) % meter.bar:
            ticks[first:] -= extra if ticks[first] - ticks[first - 1] > extra else extra - meter.bar
    return replace(pulse, ticks=ticks)


def _bar_line(
    placed: dict[int, list[PlayedNote]], chords: list[PlayedChord], pulse: Pulse, meter: Meter, key: Key
) -> int:
    """The beat that long, loud, low and tonic notes, the chord changes, and the first and last notes favour."""
    ticks, beats = list(placed), meter.bar // meter.beat
    usual_velocity = fmean(note.velocity for stroke in placed.values() for note in stroke)
    usual_bass = fmean(min(note.note for note in stroke) for stroke in placed.values())
    weights, longs = [0.0] * beats, [0] * beats
    for tick, after in zip(ticks, [*ticks[1:], ticks[-1] + 2 * meter.beat], strict=True):
        if tick % meter.beat == 0:
            stroke = placed[tick]
            weight = 1 + 0.8 * math.log2(min(max((after - tick) / meter.beat, 0.5), 4))
            weight += 0.6 * (min(note.note for note in stroke) % 12 == key.tonic)
            weight += (max(note.velocity for note in stroke) - usual_velocity) / 12
            if len(stroke) > 1:
                weight += 0.2 * len(stroke) + (usual_bass - min(note.note for note in stroke)) / 8
            weights[tick // meter.beat % beats] += weight
            longs[tick // meter.beat % beats] += after - tick > 2.5 * meter.beat
    for chord in chords:
        weights[round(pulse.tick_at(chord.start) / meter.beat) % beats] += 1.5
    scale = 1.5 / math.sqrt(1 + (ticks[-1] - ticks[0]) / meter.bar)

    final = placed[ticks[-1]][0]  # a last note that is held is an ending; one like the rest tells nothing
    ending = 2.5 * (final.offset - final.onset > 1.2 * pulse.beat_seconds)

    def merit(beat: int) -> float:
        # In four, the third beat is nearly as strong as the first, so the opening and long notes tell them apart.
        strong = {beat: 1.0} | ({(beat + 2) % 4: 0.85} if beats == 4 else {})
        pickup, last = (beat * meter.beat - ticks[0]) % meter.bar, ticks[-1] % meter.bar / meter.beat
        opening = 3.5 if pickup == 0 else 2.5 if pickup <= meter.beat else 0
        return (
            opening
            + scale * 2.5 * longs[beat]
            + sum(share * (scale * weights[each] + ending * (last == each)) for each, share in strong.items())
        )

    return max(range(beats), key=merit) * meter.beat


def _with_lengths(
    placed: dict[int, list[PlayedNote]], pulse: Pulse, meter: Meter, grid: str, poly: bool
) -> list[WrittenNote]:
    """A note that stops a little before another starts is written up to it. Any other ends on a plain place."""
    ticks, notes = list(placed), list[WrittenNote]()
    triplets = {tick // QUARTER for tick in ticks if tick % 3}
    finest = min(max(GRIDS[grid][0], 6), meter.beat)
    latest: dict[int, WrittenNote] = {}
    for number, start in enumerate(ticks):
        later = ticks[number + 1 : number + (12 if poly else 2)]
        for played in {note.note: note for note in placed[start]}.values():
            # A melody note soon hides among the accompaniment's partials, so it gets the benefit of the doubt.
            on_top = poly and played.note == max(note.note for note in placed[start])
            length = pulse.tick_at(max(played.offset, played.fades * on_top)) - pulse.tick_at(played.onset)
            end = _written_end(start, length, later, meter, finest, triplets, _SHORT_SECONDS / pulse.beat_seconds)
            if before := latest.get(played.note if poly else 0):
                before.end = min(before.end, start)
            latest[played.note if poly else 0] = WrittenNote(start, end, played.note, played.velocity)
            notes.append(latest[played.note if poly else 0])
    return notes


def _last_line(notes: list[WrittenNote], origin: int, meter: Meter) -> int:
    """The bar line after the last stroke. One that is left to ring is not tied on for bar after bar."""
    start = notes[-1].start
    end = max(note.end for note in notes if note.start == start)
    end = start + 2 * meter.beat if end - start > meter.bar + 2 * meter.beat else end
    return end + (origin - end) % meter.bar


def _written_end(
    start: int, length: float, later: list[int], meter: Meter, finest: int, triplets: set[int], slack_beats: float
) -> int:
    for tick in later:
        short = max(_SHORT_SHARE * min(tick - start, 2.2 * meter.beat), slack_beats * meter.beat)
        if -min(short, (tick - start) / 3) <= tick - start - length <= short:
            return tick
    length *= 1.08
    step = meter.beat if length > 1.4 * meter.beat or not later else max(finest, 12) if length > 9.5 else finest
    if step < meter.beat and int(start + length) // QUARTER in triplets:
        step = 8
    return max(round((start + length) / step), start // step + 1) * step


def _on_beats(chords: list[PlayedChord], pulse: Pulse, first: int) -> dict[int, PlayedChord]:
    """Each change of chord, on its nearest beat."""
    placed = {max(first, round(pulse.tick_at(chord.start) / pulse.beat) * pulse.beat): chord for chord in chords}
    kept: dict[int, PlayedChord] = {}
    for tick, chord in placed.items():
        before = next(reversed(kept.values()), None)
        if not before or (before.harmony, before.bass) != (chord.harmony, chord.bass):
            kept[tick] = chord
    return kept
