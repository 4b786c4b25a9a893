"""What the app shows of a take: its notes, with the score's beats and bars placed in its seconds."""

from __future__ import annotations

import math

import numpy as np

from ..protocol.review import TakeSummary
from ..rhythm.score import Score
from ..transcription.performance import Performance

_DECIMALS = 3


def summarise(played: Performance, score: Score) -> TakeSummary:
    meter = score.meter
    beats = _beats(score, played.seconds)
    has_pickup = bool(score.notes) and min(note.start for note in score.notes) > 0
    return TakeSummary(
        seconds=played.seconds,
        notes=tuple(
            (round(float(note.onset), _DECIMALS), round(float(note.offset), _DECIMALS), int(note.note))
            for note in played.notes
        ),
        chords=tuple((chord.start, chord.harmony.spell(score.key.fifths, chord.bass).name) for chord in played.chords),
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
