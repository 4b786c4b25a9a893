"""From a source to a performance: with the network that looks both ways, or with any live detector."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from ..audio.source import Source
from ..dsp.arrays import Floats
from ..dsp.levels import velocity_of
from ..events import Event
from ..live.gate import QUIETEST_DB
from ..live.hum import is_near_mains
from ..live.pipeline import Pipeline
from ..live.rack import FilterRack
from ..neural.hindsight import STEP, Hindsight
from ..neural.layout import POLY, SOLO, VOICE
from ..plugin import Plugins
from ..settings import DEFAULT_DETECTOR, Settings
from ..theory.instruments import instrument_named
from ..theory.notes import HIGHEST, LOWEST, to_hz, to_midi
from ..theory.scales import Scale
from . import expression, notes
from .chords import find_chords
from .performance import Performance, PlayedNote, from_events
from .tape import Tape
from .tuning import tuning_cents

Progress = Callable[[float], object]  # is told the share that is done
_READING_SHARE = 0.15
_RANGE_DB = 60.0  # a note so far under the loudest is a tail or a leak
_HUM_CENTS = 3.0


def transcribe(
    source: Source, settings: Settings, plugins: Plugins, *, chords: bool, progress: Progress
) -> Performance:
    warnings = plugins.clashes()
    rack = FilterRack(plugins, settings.filters, source.rate, source.channels, warnings, live=False)
    settings.check_channel(rack.channels)
    rack.check_length(source.frames or 0)
    share = _READING_SHARE if settings.detector == DEFAULT_DETECTOR else 1
    blocks = rack.lined_up(source.counted_blocks(lambda done: progress(share * done)))
    if settings.detector == DEFAULT_DETECTOR:
        played = _in_hindsight(blocks, source.rate, rack.channels, settings, chords, progress)
    else:
        pipeline = Pipeline(source.rate, rack.channels, replace(settings, filters=()), plugins)
        played = from_events(_live(blocks, pipeline, source.name))
    played.warnings = list(dict.fromkeys(filter(None, [*warnings, *played.warnings, source.warning])))
    return played


def _live(blocks: Iterator[Floats], pipeline: Pipeline, name: str) -> Iterator[Event]:
    yield from pipeline.start(name)
    for block in blocks:
        yield from pipeline.process(block)
    yield from pipeline.release()


def _in_hindsight(
    blocks: Iterator[Floats], rate: int, channels: int, settings: Settings, chords: bool, progress: Progress
) -> Performance:
    if channel := settings.channel:
        blocks = (block[:, channel - 1 : channel] for block in blocks)
    with closing(Tape(blocks, rate, 1 if channel else channels)) as tape:
        cents = tuning_cents(tape, settings.a4_hz)
        a4_hz = settings.a4_hz * 2 ** (cents / 1200)
        # A singer's notes fall all over the semitone whatever the tuning, so there it only names them.
        onsets, sounding = _chances(tape, settings, settings.a4_hz if _is_sung(settings) else a4_hz, progress)
        if settings.poly:
            found = notes.several_at_once(onsets, sounding, notes.POLY)
        else:
            found = notes.one_at_a_time(onsets, sounding, notes.SUNG if _is_sung(settings) else notes.SOLO)
        found = _measured(tape, [note for note in found if note.onset < tape.seconds - 0.01], settings, a4_hz)
        harmony = find_chords(tape, sounding, found, a4_hz) if chords and found else []
    return Performance(tape.seconds, found, harmony, cents)


def _is_sung(settings: Settings) -> bool:
    return instrument_named(settings.instrument).manner == "sung" and not settings.poly


def _chances(tape: Tape, settings: Settings, a4_hz: float, progress: Progress) -> tuple[notes.Bytes, notes.Bytes]:
    steps, done = tape.frames // STEP + 1, 0
    output, instrument = (
        POLY if settings.poly else VOICE if _is_sung(settings) else SOLO,
        instrument_named(settings.instrument),
    )
    allowed = slice(instrument.lowest - LOWEST, instrument.highest - LOWEST + 1)
    onsets, sounding = np.zeros((2, steps, HIGHEST - LOWEST + 1), np.uint8)
    for chances in Hindsight(a4_hz).hear(tape.read, steps):
        for kept, row in ((onsets, output), (sounding, -1)):
            kept[done : done + len(chances), allowed] = 255 * chances[:, row, allowed] + 0.5
        done += len(chances)
        progress(_READING_SHARE + (1 - _READING_SHARE) * done / steps)
    return onsets, sounding


def _measured(tape: Tape, found: list[PlayedNote], settings: Settings, a4_hz: float) -> list[PlayedNote]:
    """Those that are loud enough and are not hum, with their pitch, velocity and bends."""
    levels_db, kept = [expression.level_db(tape, note, a4_hz) for note in found], []
    gate_db = (
        max(QUIETEST_DB, max(levels_db, default=0) - _RANGE_DB) if settings.gate_dbfs is None else settings.gate_dbfs
    )
    for note, level_db in zip(found, levels_db, strict=True):
        note.offset = min(note.offset, tape.seconds)
        if _is_sung(settings):
            hz = expression.sung_hz(tape, note, a4_hz)
            note.note, note.onset = round(to_midi(hz, a4_hz)), expression.vowel_onset(tape, note)
        else:
            hz = expression.played_hz(tape, note, a4_hz, crowded=settings.poly)
        if level_db - expression.CREST_DB < gate_db or (
            is_near_mains(hz, _HUM_CENTS) and expression.is_level(tape, note)
        ):
            continue
        note.pitch, note.velocity = to_midi(hz, settings.a4_hz), velocity_of(level_db)
        if settings.bend:
            bent = expression.bends(tape, note, to_hz(note.note, a4_hz), crowded=settings.poly)
            note.bends = [(seconds, 100 * (to_midi(hz, settings.a4_hz) - note.note)) for seconds, hz in bent]
        if settings.scale:
            note.note = Scale.parse(settings.scale).snap(to_midi(hz, a4_hz))
        kept.append(note)
    return kept
