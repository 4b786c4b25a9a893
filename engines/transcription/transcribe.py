"""From a source to a performance: with the offline network, or with any live detector."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace

from ..audio.source import Source
from ..config.settings import DEFAULT_DETECTOR, Settings
from ..dsp.arrays import Floats
from ..dsp.levels import velocity_of
from ..live.gate import QUIETEST_DB
from ..live.hum import is_near_mains
from ..live.pipeline import Pipeline
from ..live.rack import FilterRack
from ..live.range_check import RangeCheck
from ..neural.activations import Activations
from ..neural.layout import OFFLINE_STEP_SECONDS, Head, conditioning
from ..neural.offline import STEP, OfflineNetwork
from ..neural.thresholds import Mode, mode_of, offline_thresholds
from ..plugin_api.base import Plugins
from ..protocol.events import Event
from ..theory.instruments import instrument_named
from ..theory.notes import LOWEST, to_hz, to_midi
from ..theory.scales import Scale
from ..tracking.offline import DetectedNote, offline_notes
from . import measurement
from .audio_cache import AudioCache
from .chords import find_chords
from .envelopes import add_expression
from .glides import played_notes
from .performance import Performance, PlayedNote, from_events, one_to_a_pitch
from .texture import is_polyphonic
from .tuning import tuning_cents

Progress = Callable[[float], object]  # is told the share that is done
_READING_SHARE = 0.15
_RANGE_DB = 60.0  # a note so far under the loudest is a tail or a leak
_HUM_CENTS = 3.0


def transcribe(
    source: Source,
    settings: Settings,
    plugins: Plugins,
    *,
    chords: bool,
    progress: Progress,
    find_polyphony: bool = False,
) -> Performance:
    """With `find_polyphony`, the default detector finds out whether there are several lines."""
    warnings = plugins.clashes()
    rack = FilterRack(plugins, settings.filters, source.rate, source.channels, warnings, live=False)
    settings.check_channel(rack.channels)
    rack.check_length(source.frames or 0)
    share = _READING_SHARE if settings.detector == DEFAULT_DETECTOR else 1
    blocks = rack.process_offline(source.counted_blocks(lambda done: progress(share * done)))
    if settings.detector == DEFAULT_DETECTOR:
        played = _offline(blocks, source.rate, rack.channels, settings, chords, find_polyphony, progress)
    else:
        pipeline = Pipeline(source.rate, rack.channels, replace(settings, filters=()), plugins, fallback=False)
        played = from_events(_live(blocks, pipeline, source.name))
        played.polyphonic = settings.poly
    played.warnings = list(dict.fromkeys(filter(None, [*warnings, *played.warnings, source.warning])))
    return played


def _live(blocks: Iterator[Floats], pipeline: Pipeline, name: str) -> Iterator[Event]:
    yield from pipeline.start(name)
    for block in blocks:
        yield from pipeline.process(block)
    yield from pipeline.release()


def _offline(
    blocks: Iterator[Floats],
    rate: int,
    channels: int,
    settings: Settings,
    chords: bool,
    find_polyphony: bool,
    progress: Progress,
) -> Performance:
    if channel := settings.channel:
        blocks = (block[:, channel - 1 : channel] for block in blocks)
    with closing(AudioCache(blocks, rate, 1 if channel else channels)) as audio:
        analysis = analyse(audio, settings, find_polyphony=find_polyphony, progress=progress)
        found = notes_in(audio, analysis)
        if settings.expression:
            add_expression(audio, found, settings.a4_hz)
        harmony = find_chords(audio, analysis.activations.frames, found, analysis.a4_hz) if chords and found else []
    played = Performance(audio.seconds, found, harmony, analysis.tuning_cents, polyphonic=analysis.settings.poly)
    return replace(played, warnings=analysis.warnings)


@dataclass(frozen=True)
class Analysis:
    """What the offline network hears in a recording, before any threshold."""

    settings: Settings  # with `poly` as it was found
    tuning_cents: float
    a4_hz: float  # of the recording's own tuning
    activations: Activations
    warnings: list[str]


def analyse(audio: AudioCache, settings: Settings, *, find_polyphony: bool, progress: Progress) -> Analysis:
    cents = tuning_cents(audio, settings.a4_hz)
    a4_hz = settings.a4_hz * 2 ** (cents / 1200)
    if find_polyphony:
        settings = replace(settings, poly=is_polyphonic(audio, settings.instrument, a4_hz))
    steps, warnings = audio.frames // STEP + 1, list[str]()
    conditions = conditioning(poly=settings.poly, excitation=instrument_named(settings.instrument).excitation)
    # A singer's notes fall all over the semitone whatever the tuning, so there it only names them.
    network = OfflineNetwork(conditions, a4_hz=settings.a4_hz if _is_sung(settings) else a4_hz)
    range_check = RangeCheck(warnings)

    def stretches() -> Iterator[Floats]:
        done = 0
        for stretch in network.analyse(audio.read, steps=steps):
            done += len(stretch)
            progress(_READING_SHARE + (1 - _READING_SHARE) * done / steps)
            for sounding in stretch[:, Head.FRAME]:
                range_check.hear(sounding, OFFLINE_STEP_SECONDS, settings)
            yield stretch

    allowed = slice(settings.note_range.start - LOWEST, settings.note_range.stop - LOWEST)
    return Analysis(settings, cents, a4_hz, Activations(stretches(), steps=steps, allowed=allowed), warnings)


def notes_in(audio: AudioCache, analysis: Analysis) -> list[PlayedNote]:
    settings = analysis.settings
    detected = offline_notes(analysis.activations, offline_thresholds(_mode(settings)), poly=settings.poly)
    return _measured(audio, [note for note in detected if note.onset < audio.seconds - 0.01], settings, analysis.a4_hz)


def _mode(settings: Settings) -> Mode:
    return mode_of(poly=settings.poly, excitation=instrument_named(settings.instrument).excitation)


def _is_sung(settings: Settings) -> bool:
    return _mode(settings) == "voice"


def _measured(audio: AudioCache, detected: list[DetectedNote], settings: Settings, a4_hz: float) -> list[PlayedNote]:
    """The notes that are loud enough and are not hum, with their pitch, velocity and bends, by onset."""
    found = []
    gains_db = measurement.stroke_gains_db(audio, detected) if settings.poly else [0.0] * len(detected)
    for each, gain_db in zip(detected, gains_db, strict=True):
        each.offset = min(each.offset, audio.seconds)
        parts = played_notes(
            audio, each, a4_hz=a4_hz, wheel_semitones=settings.wheel_semitones, polyphonic=settings.poly
        )
        level_db = each.level_db
        if settings.poly:
            level_db = measurement.level_in_chord_db(audio, parts[0], a4_hz, learned_db=level_db)
        for note in parts:
            note.velocity = velocity_of(level_db + gain_db)
        found += parts
    levels_db, gate_db = [measurement.level_db(audio, note, a4_hz) for note in found], settings.gate_dbfs
    if gate_db is None:
        gate_db = max(QUIETEST_DB, max(levels_db, default=0) - _RANGE_DB)
    audible = [
        note for note, level_db in zip(found, levels_db, strict=True) if level_db - measurement.CREST_DB >= gate_db
    ]
    for note in audible:
        _tune(audio, note, settings, a4_hz)
        if _is_sung(settings):  # a voice falls away from its pitch before it stops
            note.offset = min(max(note.offset, note.audible_until), audio.seconds)
    kept = [note for note in audible if not _is_hum(audio, note, settings.a4_hz)]
    return one_to_a_pitch(sorted(kept, key=lambda note: note.onset))  # a scale may snap two notes to one pitch


def _tune(audio: AudioCache, note: PlayedNote, settings: Settings, a4_hz: float) -> None:
    """Measure a note's pitch, and name it in the recording's own tuning `a4_hz`."""
    detected_note = note.note
    if _is_sung(settings) and not note.bends:
        hz = measurement.periodic_hz(audio, note, a4_hz)
        note.note = round(to_midi(hz, a4_hz))
    else:
        hz = measurement.played_hz(audio, note, a4_hz, polyphonic=settings.poly)
    note.pitch = to_midi(hz, settings.a4_hz)
    shift_cents = 100 * (to_midi(to_hz(detected_note, a4_hz), settings.a4_hz) - detected_note)
    note.bends = [(seconds, cents + shift_cents) for seconds, cents in note.bends]
    if settings.scale:
        note.note = Scale.parse(settings.scale).snap(to_midi(hz, a4_hz))


def _is_hum(audio: AudioCache, note: PlayedNote, a4_hz: float) -> bool:
    return is_near_mains(to_hz(note.pitch, a4_hz), _HUM_CENTS) and measurement.has_steady_level(audio, note)
