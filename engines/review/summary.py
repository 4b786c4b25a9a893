"""What the app shows of a take: its notes, and the score's beats and bars placed in its seconds."""

from __future__ import annotations

import numpy as np

from ..protocol.review import NotesFound, TakeSummary
from ..rhythm.score import Score
from ..rhythm.signatures import signatures_of
from ..theory.meters import Bars
from ..transcription.performance import Performance
from .edited import chord_of, note_of
from .edits import to_ms

_DECIMALS = 3
_TICK_DECIMALS = 6  # so that a beat at the very start or end is not lost to rounding


def notes_found(played: Performance, *, from_seconds: float, seconds: float, is_final: bool) -> NotesFound:
    notes = sorted({note_of(note): note for note in played.notes}.items())
    return NotesFound(
        seconds=seconds,
        from_ms=to_ms(from_seconds),
        notes=tuple(note for note, _ in notes),
        confidences=tuple(float(note.confidence) for _, note in notes),
        bends=tuple(
            (index, tuple((float(time), float(cents)) for time, cents in note.bends))
            for index, (_, note) in enumerate(notes)
            if note.bends
        ),
        chords=tuple(map(chord_of, played.chords)),
        tuning_cents=float(played.tuning_cents),
        is_final=is_final,
    )


def summarise(played: Performance, score: Score) -> TakeSummary:
    bars = signatures_of(score).bars
    beats = _beats(score, bars, played.seconds)
    has_pickup = bool(score.notes) and min(note.start for note in score.notes) > 0
    return TakeSummary(
        beats=tuple(beats.values()),
        bars=tuple(
            (seconds, bar.number + (0 if has_pickup else 1))
            for tick, seconds in beats.items()
            if tick == (bar := bars.at(tick)).start
        ),
        tempo_bpm=round(float(score.bpm), 1),
        meter=score.meter.name,
        key=score.key.name,
        is_on_click=played.click is not None,
    )


def _beats(score: Score, bars: Bars, seconds: float) -> dict[int, float]:
    """Return the time of each beat within the recording, by its tick."""
    if not score.beat_track:
        return {}
    times = sorted({0.0, seconds, *np.clip(score.beat_track.seconds, 0, seconds).tolist()})
    ticks = [round(score.tick_at(time), _TICK_DECIMALS) for time in times]
    heard = map(bars.numbered, range(bars.at(ticks[0]).number, bars.at(ticks[-1]).number + 1))
    all_beats = (tick for bar in heard for tick in range(bar.start, bar.end, bar.meter.beat))
    on_beats = [tick for tick in all_beats if ticks[0] <= tick <= ticks[-1]]
    return dict(zip(on_beats, np.interp(on_beats, ticks, times).round(_DECIMALS).tolist(), strict=True))
