"""Runs a detector on one recording, as `listen` or as `transcribe` would, and times it."""

from __future__ import annotations

import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...engines.audio.files import open_file
from ...engines.config.settings import Settings
from ...engines.diagnostics.errors import TonewireError
from ...engines.live.pipeline import Pipeline
from ...engines.plugin_api.base import Plugins
from ...engines.protocol.events import Chord, NoteOff, NoteOn, Notice, Pitch
from ...engines.transcription.transcribe import transcribe


class FoundNote(NamedTuple):
    onset: float
    offset: float
    midi: float
    sent_at: float  # when its note-on was


@dataclass(frozen=True, kw_only=True)
class Trial:
    is_live: bool
    notes: list[FoundNote]
    chords: list[tuple[float, str]]  # from when each label was shown
    pitches: list[tuple[float, float]]  # the tuner's readings, as seconds and Hz
    seconds: float
    processor_seconds: float


def live_trial(clip: Path, settings: Settings, plugins: Plugins) -> Trial:
    with closing(open_file(str(clip))) as source:
        pipeline = Pipeline(source.rate, source.channels, settings, plugins)
        events = pipeline.start(source.name)
        processor_seconds = 0.0
        for block in source.blocks():
            started = time.process_time()
            events += pipeline.process(block)
            processor_seconds += time.process_time() - started
    events += pipeline.drain()
    if pipeline.settings[""] != settings:  # the figures would be those of whatever stood in for a plugin
        notices = [event.message for event in events if isinstance(event, Notice)]
        raise TonewireError(f"{clip.name} is not scored. {' '.join(notices)}")
    note_ons, notes = {}, []
    for event in events:
        if isinstance(event, NoteOn):
            note_ons[event.note] = event
        elif isinstance(event, NoteOff):
            note_on = note_ons.pop(event.note)
            notes.append(FoundNote(note_on.time, event.time, event.note, note_on.at))
    return Trial(
        is_live=True,
        notes=notes,
        chords=[(event.at, event.label) for event in events if isinstance(event, Chord)],
        pitches=[(event.time, event.hz) for event in events if isinstance(event, Pitch)],
        seconds=pipeline.at,
        processor_seconds=processor_seconds,
    )


def offline_trial(clip: Path, settings: Settings, plugins: Plugins, *, find_polyphony: bool) -> Trial:
    started = time.process_time()
    with closing(open_file(str(clip))) as source:
        played = transcribe(
            source, settings, plugins, chords=True, progress=lambda share: None, find_polyphony=find_polyphony
        )
    chords = []
    for chord in played.chords:
        chords += [(chord.start, chord.harmony.spell(bass=chord.bass).label), (chord.end, "N")]
    return Trial(
        is_live=False,
        notes=[FoundNote(note.onset, note.offset, note.pitch, note.onset) for note in played.notes],
        chords=chords,
        pitches=[],
        seconds=played.seconds,
        processor_seconds=time.process_time() - started,
    )
