"""Writes a performance as a Standard MIDI File, through the same player as live MIDI."""

from __future__ import annotations

import io
from collections.abc import Iterator

import mido

from ..config.settings import MidiSettings, Settings
from ..diagnostics.text import plain
from ..midi.player import MidiPlayer
from ..protocol.events import Bend, NoteOff, NoteOn
from ..theory.keys import Key
from ..theory.meters import EIGHTH, QUARTER
from ..transcription.performance import Performance
from .beat_tracking import SWUNG_PHASE
from .options import ScoreOptions
from .score import Score

_TICKS_PER_QUARTER = 960  # the file's resolution, which is finer than the score's
_MIDI_CLOCKS_PER_QUARTER = 24
_SWING_DELAY = SWUNG_PHASE - EIGHTH  # in the score's ticks
_ORDER_AT_ONE_TICK = (NoteOff, NoteOn, Bend)  # so that a note-off cannot end the repeat that follows it

_TimedEvents = Iterator[tuple[int, NoteOn | NoteOff | Bend]]  # each with its tick in the file


class _TrackPort:
    """A stand-in for a MIDI port, which collects the messages as a track with delta times."""

    name = "file"
    closed = False

    def __init__(self) -> None:
        self.messages: list[mido.Message] = []
        self.tick = 0
        self._last_tick = 0

    def send(self, message: mido.Message) -> None:
        message.time = self.tick - self._last_tick
        self._last_tick = self.tick
        self.messages.append(message)


def midi_file(played: Performance, score: Score, options: ScoreOptions, settings: Settings) -> bytes:
    """Return a type 0 file, timed as it was played or, with `options.quantize`, as it is written."""
    track = _TrackPort()
    quarter_microseconds = round(60e6 / score.bpm * QUARTER / score.meter.beat)
    for message in _header(score, options, quarter_microseconds):
        track.send(message)

    mpe = settings.bend and settings.poly
    player = MidiPlayer(track, MidiSettings(bend_range=settings.wheel_semitones or None, mpe=mpe))
    if options.quantize:
        events = _as_written(played, score)
    else:
        events = _as_played(played, ticks_per_second=1e6 * _TICKS_PER_QUARTER / quarter_microseconds)
    for tick, event in sorted(events, key=lambda timed: (timed[0], _ORDER_AT_ONE_TICK.index(type(timed[1])))):
        track.tick = tick
        player.play(event)

    # The format names no encoding. Most readers assume Latin-1, so UTF-8 is only for what that cannot hold.
    charset = "latin1" if all(char <= "\xff" for char in options.title + options.composer) else "utf-8"
    data = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=_TICKS_PER_QUARTER, charset=charset, tracks=[track.messages]).save(file=data)
    return data.getvalue()


def _header(score: Score, options: ScoreOptions, quarter_microseconds: int) -> Iterator[mido.MetaMessage]:
    """Yield the meta messages for the title, the composer, the tempo, the time signature and the key."""
    if title := plain(options.title):
        yield mido.MetaMessage("track_name", name=title)
    if composer := plain(options.composer):
        yield mido.MetaMessage("text", text=composer)
    yield mido.MetaMessage("set_tempo", tempo=quarter_microseconds)
    meter = score.meter
    clocks = meter.beat * _MIDI_CLOCKS_PER_QUARTER // QUARTER
    yield mido.MetaMessage("time_signature", numerator=meter.upper, denominator=meter.lower, clocks_per_click=clocks)
    key = score.key if score.key.mode == "minor" else Key(score.key.fifths, "major")  # the format has no other modes
    yield mido.MetaMessage("key_signature", key=key.name.replace(" major", "").replace(" minor", "m"))


def _note_events(start: int, end: int, note: int, velocity: int) -> _TimedEvents:
    """Yield a note's on and off, at least a tick apart: at one tick the off would be sorted first."""
    yield start, NoteOn(at=0, time=0, note=note, name="", velocity=velocity)
    yield max(end, start + 1), NoteOff(at=0, time=0, note=note)


def _as_played(played: Performance, ticks_per_second: float) -> _TimedEvents:
    for note in played.notes:
        start, end = (round(seconds * ticks_per_second) for seconds in (note.onset, note.offset))
        yield from _note_events(start, end, note.note, note.velocity)
        for index, (seconds, cents) in enumerate(note.bends):
            tick = start if index == 0 else round(seconds * ticks_per_second)  # the first holds from the onset
            yield tick, Bend(at=0, note=note.note, cents=cents)


def _as_written(played: Performance, score: Score) -> _TimedEvents:
    scale = _TICKS_PER_QUARTER // QUARTER

    def file_tick(score_tick: int) -> int:
        if score.swing and score_tick % QUARTER == EIGHTH:
            score_tick += _SWING_DELAY
        return scale * score_tick

    for note in score.notes:
        yield from _note_events(file_tick(note.start), file_tick(note.end), note.note, note.velocity)
    for played_note in played.notes:
        for seconds, cents in played_note.bends:
            yield max(0, round(score.tick_at(seconds) * scale)), Bend(at=0, note=played_note.note, cents=cents)
