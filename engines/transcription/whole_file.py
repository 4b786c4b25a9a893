"""Gives a detector a whole recording, checks what it finds, and does the work that is the same for all of them."""

from __future__ import annotations

from itertools import islice

import numpy as np

from ..config.settings import Settings
from ..diagnostics.errors import TonewireError, describe
from ..dsp.arrays import Bytes, Floats, probabilities
from ..dsp.resample import RATE
from ..live.range_check import RangeCheck
from ..plugin_api.base import Detector, Note, PluginError
from ..theory.chords import read_label
from ..theory.notes import HIGHEST, LOWEST
from ..theory.scales import Scale
from .audibility import is_hum, over_gate
from .audio_cache import Audio, blocks_of
from .chords import SOUNDING_STEP_SECONDS, find_chords
from .envelopes import add_expression
from .given_notes import played_note
from .performance import Performance, PlayedChord, PlayedNote, one_to_a_pitch
from .polyphony import has_simultaneous_notes, top_line
from .rendering import piano_roll

_NOTE_COUNT = HIGHEST - LOWEST + 1
_MAX_DETUNING_CENTS = 100
_MAX_NOTES_PER_SECOND = 1000


def transcribe_whole(detector: Detector, samples: Floats, settings: Settings, *, chords: bool) -> Performance:
    """`samples` are mono, at the detector's rate. Raise `PluginError` if the detector fails."""
    audio = Audio(samples) if detector.rate == RATE else Audio.of(blocks_of(samples), detector.rate, 1)
    played, sounding = _run(detector, samples, audio.seconds)
    _keep_to_range(played, sounding, settings)
    tuned_a4_hz = settings.a4_hz * 2 ** (played.tuning_cents / 1200)
    notes = over_gate(audio, played.notes, tuned_a4_hz, settings.gate_dbfs)
    notes = [note for note in notes if not is_hum(audio, note, settings.a4_hz)]
    if settings.scale:
        scale = Scale.parse(settings.scale)
        for note in notes:
            note.note = scale.snap(note.pitch - played.tuning_cents / 100)
    notes = [note for note in notes if settings.lets_through(note.note, note.velocity)]
    played.notes = one_to_a_pitch(notes)  # a scale may snap two notes to one pitch
    has_several_lines = has_simultaneous_notes(played.notes)
    played.polyphonic = detector.polyphonic and (has_several_lines if detector.find_poly else bool(detector.poly))
    if has_several_lines and not played.polyphonic:
        played.notes = top_line(played.notes)
    if settings.expression:
        add_expression(audio, played.notes, settings.a4_hz)
    if chords and played.notes and not detector.names_chords:
        played.chords = find_chords(audio, sounding, played.notes, tuned_a4_hz)
    return played


def _run(detector: Detector, samples: Floats, seconds: float) -> tuple[Performance, Bytes]:
    """Return all that the detector finds, with plain values."""
    try:
        found = detector.transcribe(samples)
        most_notes = round(_MAX_NOTES_PER_SECOND * (seconds + 1))
        notes = [_checked_note(note) for note in islice(() if found is None else found, most_notes + 1)]
        if len(notes) > most_notes:
            raise PluginError(f"returned more than {_MAX_NOTES_PER_SECOND} notes a second")
        notes = sorted((note for note in notes if note.onset < seconds), key=lambda note: note.onset)
        if not abs(detector.tuning_cents) <= _MAX_DETUNING_CENTS:
            raise PluginError(f"set `tuning_cents` further than {_MAX_DETUNING_CENTS} from 0")
        played = Performance(seconds, notes, _own_chords(detector), float(detector.tuning_cents))
        return played, _sounding(detector, played)
    except PluginError:
        raise
    except Exception as error:
        raise PluginError(f"raised {describe(error)}") from error


def _checked_note(note: object) -> PlayedNote:
    if not isinstance(note, Note):
        raise PluginError(f"returned a {type(note).__name__} where a Note belongs")
    try:
        return played_note(note)
    except TonewireError as error:
        raise PluginError(f"returned a note that cannot be played ({str(error).partition('. ')[0]})") from None


def _own_chords(detector: Detector) -> list[PlayedChord]:
    spans = sorted(detector.chords) if detector.names_chords else []
    return [PlayedChord(float(start), float(end), *read_label(label)) for start, end, label in spans if label != "N"]


def _sounding(detector: Detector, played: Performance) -> Bytes:
    """Return the detector's own probabilities or, if it has none for the whole recording, its notes."""
    if detector.sounding is None or np.ndim(detector.sounding) == 1:
        return piano_roll([note for note in played.notes if LOWEST <= note.note <= HIGHEST], played.seconds)
    sounding = np.asarray(detector.sounding)
    if sounding.shape[1:] != (_NOTE_COUNT,) or len(sounding) < int(played.seconds / SOUNDING_STEP_SECONDS):
        raise PluginError(f"set `sounding` to something other than {_NOTE_COUNT} probabilities for every 20 ms")
    if sounding.dtype != np.uint8:
        sounding = 255 * np.clip(np.nan_to_num(sounding), 0, 1) + 0.5
    return np.require(sounding, np.uint8, "W")


def _keep_to_range(played: Performance, sounding: Bytes, settings: Settings) -> None:
    """Drop what lies outside the instrument's range, and say so if that is clearly a note."""
    allowed = settings.note_range
    if settings.instrument:
        range_check = RangeCheck(played.warnings)
        for row in sounding:
            range_check.hear(probabilities(row), SOUNDING_STEP_SECONDS, settings)
    played.notes = [note for note in played.notes if note.note in allowed]
    sounding[:, : allowed.start - LOWEST] = sounding[:, allowed.stop - LOWEST :] = 0
