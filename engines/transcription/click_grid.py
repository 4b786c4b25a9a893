"""The tempo and bars of a take that was made to the metronome, from the beats in its log."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from statistics import median

from ..audio.takes import is_take_log, log_of, read_take_log
from ..config.take_settings import MetronomeSettings
from ..diagnostics.errors import SettingError
from ..protocol.status import Beat
from ..theory.meters import Meter
from .performance import ClickGrid, PlayedNote

_MIN_BEATS = 2
_JITTER_SECONDS = 0.05
_MIN_STEADY_SHARE = 0.8  # of the beats, that lie so near the grid
_LOG_OVERHANG_SECONDS = 1.0  # a log that outlasts the sound by more is another recording's, or one that was cut


def click_grid(path: str, seconds: float, notes: Sequence[PlayedNote]) -> ClickGrid | None:
    """Return the grid of some notes of the take whose .wav or .jsonl is `path`, and which is `seconds` long."""
    log = log_of(path)
    if not is_take_log(log):
        return None
    with suppress(SettingError, TypeError):  # a log may have been edited
        beats = [event for event in read_take_log(log) if isinstance(event, Beat)]
        run = max(_runs(beats), key=len)
        if len(run) >= _MIN_BEATS and beats[-1].time < seconds + _LOG_OVERHANG_SECONDS:
            return _fitted(run, [note.onset for note in notes])
    return None


def _runs(beats: Iterable[Beat]) -> Iterator[list[Beat]]:
    """Yield the runs of beats that follow one another at one tempo, in one meter."""
    run: list[Beat] = []
    for beat in beats:
        if run and not _follows(beat, run[-1]):
            yield run
            run = []
        run.append(beat)
    yield run


def _follows(beat: Beat, last: Beat) -> bool:
    if (beat.tempo_bpm, beat.meter) != (last.tempo_bpm, last.meter):
        return False
    is_next_in_bar = beat.beat == last.beat % Meter.parse(beat.meter).beats_per_bar + 1
    return is_next_in_bar and round((beat.time - last.time) * beat.tempo_bpm / 60) == 1


def _fitted(run: Sequence[Beat], onsets: Sequence[float]) -> ClickGrid:
    settings = MetronomeSettings(tempo_bpm=run[0].tempo_bpm, meter=run[0].meter)
    beat_seconds = 60 / settings.tempo_bpm
    bar_seconds = beat_seconds * settings.beats_per_bar
    starts = [beat.time - index * beat_seconds for index, beat in enumerate(run)]
    start = median(starts)
    beats_to_first_bar = run[0].count_in or (1 - run[0].beat) % settings.beats_per_bar
    is_steady = sum(abs(each - start) < _JITTER_SECONDS for each in starts) >= _MIN_STEADY_SHARE * len(run)
    covers_notes = all(start - bar_seconds < onset < run[-1].time + bar_seconds for onset in onsets)
    return ClickGrid(
        tempo_bpm=settings.tempo_bpm,
        meter=Meter.parse(settings.meter),
        downbeat_seconds=max(0.0, start + beats_to_first_bar * beat_seconds),
        is_strict=is_steady and covers_notes,
    )
