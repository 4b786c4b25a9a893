"""Writes a performance as a Standard MIDI File, through the same player as live MIDI."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from dataclasses import replace
from operator import itemgetter
from typing import TYPE_CHECKING, ClassVar, TypeVar

import mido

from ...engines.config.settings import MidiSettings, Settings
from ...engines.diagnostics.text import plain
from ...engines.midi.player import MidiPlayer
from ...engines.rhythm.options import ScoreOptions
from ...engines.rhythm.score import Score
from ...engines.rhythm.signatures import Signatures, signatures_of
from ...engines.storage.midi_messages import SIGNATURE
from ...engines.theory.instruments import instrument_named
from ...engines.theory.keys import Key
from ...engines.theory.meters import QUARTER, SIXTEENTH, Meter
from ...engines.transcription.performance import Performance
from ...engines.transcription.sequence import TempoMap
from .. import Format
from .midi_timing import TICKS_PER_QUARTER, timed_events

if TYPE_CHECKING:
    from ...transcription import Transcription

T = TypeVar("T")
_MIDI_CLOCKS_PER_QUARTER = 24
_SLOWEST_QUARTER_MICROSECONDS = 0xFFFFFF
_LARGEST_BYTE = 255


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
    signatures = signatures_of(score)
    steady_bpm = score.bpm * score.meter.beat / QUARTER
    tempo_map = signatures.tempo_map or TempoMap({0: steady_bpm})
    ticks_per_second = 1e6 * TICKS_PER_QUARTER / _quarter_microseconds(steady_bpm)
    start = 0.0  # the score's tick at which the file begins
    if options.quantize:
        events = timed_events(played, score, ticks_per_second)
    elif signatures.tempo_map:
        start = tempo_map.tick_at(0)
        in_quarters = [note.retimed(lambda time: (tempo_map.tick_at(time) - start) / QUARTER) for note in played.notes]
        events = timed_events(replace(played, notes=in_quarters), None, TICKS_PER_QUARTER)
    else:  # its bars are not the score's, so a change would be misplaced
        signatures = replace(signatures, meters={0: score.meter}, keys={0: score.key})
        events = timed_events(played, None, ticks_per_second)

    track = _TrackPort()
    player = MidiPlayer(track, _player_settings(options.midi, settings))
    player.announce()
    for tick, event in events:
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
    conductor = [*_heading(options), *_conductor(signatures, tempo_map, start, track.tick)]
    merged = mido.merge_tracks([conductor, track.messages])
    mido.MidiFile(type=0, ticks_per_beat=TICKS_PER_QUARTER, charset=charset, tracks=[merged]).save(file=data)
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


def _heading(options: ScoreOptions) -> Iterator[mido.MetaMessage]:
    """Yield tonewire's signature, the title and the composer."""
    yield mido.MetaMessage("sequencer_specific", data=SIGNATURE)
    if title := plain(options.title):
        yield mido.MetaMessage("track_name", name=title)
    if composer := plain(options.composer):
        yield mido.MetaMessage("text", text=composer)


def _conductor(signatures: Signatures, tempo_map: TempoMap, start: float, last_tick: int) -> list[mido.MetaMessage]:
    """Return the tempos, the meters and the keys of a file that begins at a score's tick, up to its own `last_tick`."""
    meters: dict[float, Meter] = {start: signatures.meters[0]}
    first_bar = signatures.bars.at(round(start))
    if (pickup := first_bar.end - round(start)) < first_bar.meter.bar and pickup % SIXTEENTH == 0:
        meters = {start: Meter.lasting(pickup), first_bar.end: first_bar.meter}
    meters |= {tick: meter for tick, meter in signatures.meters.items() if tick}
    keys = {tick or start: key for tick, key in signatures.keys.items()}

    def by_file_tick(values: Mapping[float, T]) -> dict[int, T]:
        ticks = {max(0, round((tick - start) * TICKS_PER_QUARTER / QUARTER)): value for tick, value in values.items()}
        return {tick: value for tick, value in ticks.items() if tick <= last_tick}

    timed = [
        *((tick, _set_tempo(bpm)) for tick, bpm in by_file_tick(dict(tempo_map.quarter_bpms)).items()),
        *((tick, _time_signature(meter)) for tick, meter in by_file_tick(meters).items()),
        *((tick, _key_signature(key)) for tick, key in by_file_tick(keys).items()),
    ]
    track = _TrackPort()
    for tick, message in sorted(timed, key=itemgetter(0)):
        track.tick = tick
        track.send(message)
    return track.messages


def _quarter_microseconds(quarter_bpm: float) -> int:
    return min(max(1, round(60e6 / quarter_bpm)), _SLOWEST_QUARTER_MICROSECONDS)


def _set_tempo(quarter_bpm: float) -> mido.MetaMessage:
    return mido.MetaMessage("set_tempo", tempo=_quarter_microseconds(quarter_bpm))


def _time_signature(meter: Meter) -> mido.MetaMessage:
    clocks = min(meter.beat * _MIDI_CLOCKS_PER_QUARTER // QUARTER, _LARGEST_BYTE)
    upper = min(meter.upper, _LARGEST_BYTE)
    return mido.MetaMessage("time_signature", numerator=upper, denominator=meter.lower, clocks_per_click=clocks)


def _key_signature(key: Key) -> mido.MetaMessage:
    key = key if key.mode == "minor" else Key(key.fifths, "major")  # the format has no other modes
    return mido.MetaMessage("key_signature", key=key.name.replace(" major", "").replace(" minor", "m"))
