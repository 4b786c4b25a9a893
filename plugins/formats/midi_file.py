"""Writes a performance as a Standard MIDI File, through the same player as live MIDI."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

import mido

from ...engines.config.settings import MidiSettings, Settings
from ...engines.diagnostics.text import plain
from ...engines.midi.player import MidiPlayer
from ...engines.rhythm.options import ScoreOptions
from ...engines.rhythm.score import Score
from ...engines.storage.midi_messages import SIGNATURE
from ...engines.theory.instruments import instrument_named
from ...engines.theory.keys import Key
from ...engines.theory.meters import QUARTER
from ...engines.transcription.performance import Performance
from .. import Format
from .midi_timing import TICKS_PER_QUARTER, timed_events

if TYPE_CHECKING:
    from ...transcription import Transcription

_MIDI_CLOCKS_PER_QUARTER = 24


class Midi(Format):
    """MIDI, with the timing as it was played"""

    uses_chords = False
    variants: ClassVar[Mapping[str, str]] = {"quantize": "MIDI, quantised to the score's grid"}

    def write(self, transcription: Transcription) -> bytes:
        arrangement = transcription._arrangement
        score = arrangement.written_score if arrangement.options.quantize else arrangement.score
        return midi_file(arrangement.played, score, arrangement.options, arrangement.settings)


class _TrackPort:
    """A stand-in for a MIDI port, which collects the messages as a track with delta times."""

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

    player = MidiPlayer(track, _player_settings(options.midi, settings))
    player.announce()
    ticks_per_second = 1e6 * TICKS_PER_QUARTER / quarter_microseconds
    for tick, event in timed_events(played, score if options.quantize else None, ticks_per_second):
        if tick > track.tick:
            player.rest()
        while player.is_announcing and track.tick < tick:
            player.send_setup_step()
            track.tick += 1
        track.tick = tick
        player.play(event)
    player.rest()
    track.tick += TICKS_PER_QUARTER  # for the last note's release
    player.silence()

    # The format names no encoding. Most readers assume Latin-1, so UTF-8 is only for what that cannot hold.
    charset = "latin1" if all(char <= "\xff" for char in options.title + options.composer) else "utf-8"
    data = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=TICKS_PER_QUARTER, charset=charset, tracks=[track.messages]).save(file=data)
    return data.getvalue()


def _player_settings(chosen: MidiSettings, settings: Settings) -> MidiSettings:
    """Return what a file is played with. The channel and the transposition are for a live port alone."""
    return MidiSettings(
        mpe=settings.bend and settings.poly,
        bend_range=settings.wheel_semitones or None,
        expression=chosen.expression,
        velocity=chosen.velocity,
        program=chosen.program or instrument_named(settings.instrument).program,
    )


def _header(score: Score, options: ScoreOptions, quarter_microseconds: int) -> Iterator[mido.MetaMessage]:
    """Yield the meta messages: tonewire's signature, the title, the composer, the tempo, the meter and the key."""
    yield mido.MetaMessage("sequencer_specific", data=SIGNATURE)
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
