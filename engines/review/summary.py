"""What the app shows of a take: its notes, and the score's beats and bars placed in its seconds."""

from __future__ import annotations

import math

import numpy as np

from ..protocol.review import NotesFound, TakeSummary
from ..rhythm.score import Score
from ..transcription.performance import Performance
from .edited import chord_of, note_of
from .edits import to_ms

_DECIMALS = 3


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
    meter = score.meter
    beats = _beats(score, played.seconds)
    has_pickup = bool(score.notes) and min(note.start for note in score.notes) > 0
    return TakeSummary(
        beats=tuple(beats.values()),
        bars=tuple(
            (seconds, tick // meter.bar + (0 if has_pickup else 1))
            for tick, seconds in beats.items()
            if tick % meter.bar == 0
        ),
        tempo_bpm=round(float(score.bpm), 1),
        meter=meter.name,
        key=score.key.name,
        is_on_click=played.click is not None,
    )


def _beats(score: Score, seconds: float) -> dict[int, float]:
    """Return the time of each beat within the recording, by its tick."""
    if not score.beat_track:
        return {}
    times = sorted({0.0, seconds, *np.clip(score.beat_track.seconds, 0, seconds).tolist()})
    ticks, beat = [score.tick_at(time) for time in times], score.meter.beat
    on_beats = range(math.ceil(ticks[0] / beat) * beat, math.floor(ticks[-1]) + 1, beat)
    return dict(zip(on_beats, np.interp(on_beats, ticks, times).round(_DECIMALS).tolist(), strict=True))
