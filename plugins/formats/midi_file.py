"""Writes a performance as a Standard MIDI File, through the same player as live MIDI."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeVar

import mido

from ...engines.config.midi_settings import MidiSettings
from ...engines.config.settings import Settings
from ...engines.diagnostics.text import plain
from ...engines.midi.player import MidiPlayer
from ...engines.notation.arrangement import Arrangement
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
from .midi_channels import DRUM_CHANNEL, channels_of, routed
from .midi_timing import TICKS_PER_QUARTER, TimedEvent, timed_events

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
        if arrangement.parts:
            return _file_of_parts(arrangement)
        return midi_file(arrangement.played, _score_of(arrangement), arrangement.options, arrangement.settings)


class _Timing(NamedTuple):
    """What all the tracks of a file share."""

    events: Callable[[Performance, Score], list[TimedEvent]]
    conductor: Callable[[int], list[mido.MetaMessage]]  # up to a last tick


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
    timing = _timing(score, quantize=options.quantize)
    track = _track(timing.events(played, score), [_player_settings(options.midi, settings)])
    merged = mido.merge_tracks([[*_heading(options), *timing.conductor(track.tick)], track.messages])
    return _file_bytes([merged], options.title + options.composer)


def _file_of_parts(whole: Arrangement) -> bytes:
    """Return a type 1 file: a track for the tempo, and then one for each part."""
    options = whole.options
    timing = _timing(whole.score, quantize=options.quantize)
    tracks, last_tick = [], 0
    channels = channels_of(whole.played.parts)
    for name, part in whole.parts.items():
        if DRUM_CHANNEL in channels[name]:
            whole.warnings.append(f"{name} is on MIDI channel {DRUM_CHANNEL}, which General MIDI plays as drums.")
        settings = replace(_player_settings(part.options.midi, part.settings), mpe=False)
        players = [replace(settings, channel=channel) for channel in channels[name]]
        track = _track(timing.events(part.played, _score_of(part)), players)
        tracks.append([mido.MetaMessage("track_name", name=plain(name)), *track.messages])
        last_tick = max(last_tick, track.tick)
    conductor = [*_heading(options), *timing.conductor(last_tick)]
    return _file_bytes([conductor, *tracks], "".join([options.title, options.composer, *whole.parts]))


def _score_of(arrangement: Arrangement) -> Score:
    return arrangement.written_score if arrangement.options.quantize else arrangement.score


def _timing(score: Score, *, quantize: bool) -> _Timing:
    signatures = signatures_of(score)
    steady_bpm = score.bpm * score.meter.beat / QUARTER
    tempo_map = signatures.tempo_map or TempoMap({0: steady_bpm})
    ticks_per_second = 1e6 * TICKS_PER_QUARTER / _quarter_microseconds(steady_bpm)
    follows_map = bool(signatures.tempo_map) and not quantize
    start = tempo_map.tick_at(0) if follows_map else 0.0  # the score's tick at which the file begins
    if not (quantize or follows_map):  # its bars are not the score's, so a change would be misplaced
        signatures = replace(signatures, meters={0: score.meter}, keys={0: score.key})

    def events(played: Performance, written: Score) -> list[TimedEvent]:
        if not follows_map:
            return timed_events(played, written if quantize else None, ticks_per_second)
        in_quarters = [note.retimed(lambda time: (tempo_map.tick_at(time) - start) / QUARTER) for note in played.notes]
        return timed_events(replace(played, notes=in_quarters), None, TICKS_PER_QUARTER)

    return _Timing(events, lambda last_tick: _conductor(signatures, tempo_map, start, last_tick))


def _track(events: Sequence[TimedEvent], settings: Sequence[MidiSettings]) -> _TrackPort:
    """Play the events into a track. With several `settings`, each note is played with one of them."""
    track = _TrackPort()
    players = [MidiPlayer(track, each) for each in settings]
    for player in players:
        player.announce()
    for (tick, event), index in zip(events, routed(events, len(players)), strict=True):
        for player in players if tick > track.tick else ():
            player.rest()
        while track.tick < tick and (announcing := [player for player in players if player.is_announcing]):
            for player in announcing:
                player.send_setup_step()
            track.tick += 1
        track.tick = tick
        players[index].play(event)
    for player in players:
        player.rest()
    track.tick += TICKS_PER_QUARTER  # for the last note's release
    for player in players:
        player.silence()
    return track


def _file_bytes(tracks: list[list[mido.Message]], words: str) -> bytes:
    # The format names no encoding. Most readers assume Latin-1, so UTF-8 is only for what that cannot hold.
    charset = "latin1" if all(char <= "\xff" for char in words) else "utf-8"
    data = io.BytesIO()
    mido.MidiFile(type=int(len(tracks) > 1), ticks_per_beat=TICKS_PER_QUARTER, charset=charset, tracks=tracks).save(
        file=data
    )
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
