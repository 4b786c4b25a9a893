"""A performance as a Standard MIDI File, played by the same player as live MIDI."""

from __future__ import annotations

import io
from collections.abc import Iterator

import mido

from ..config.settings import MidiSettings, Settings
from ..diagnostics.text import plain
from ..midi.player import MidiPlayer
from ..protocol.events import Bend, NoteOff, NoteOn
from ..theory.keys import Key
from ..theory.meters import QUARTER
from ..transcription.performance import Performance
from .options import ScoreOptions
from .score import Score

_TICKS = 960  # to a quarter


class _Track:
    """Stands where a port would."""

    name, closed = "file", False

    def __init__(self) -> None:
        self.messages: list[mido.Message] = []
        self.now = self._last = 0

    def send(self, message: mido.Message) -> None:
        message.time, self._last = self.now - self._last, self.now
        self.messages.append(message)


def midi_file(played: Performance, score: Score, wishes: ScoreOptions, settings: Settings) -> bytes:
    meter, track = score.meter, _Track()
    microseconds = round(60e6 / score.bpm * QUARTER / meter.beat)
    names = {"track_name": {"name": plain(wishes.title)}, "text": {"text": plain(wishes.composer)}}
    for kind, fields in names.items():
        if any(fields.values()):
            track.send(mido.MetaMessage(kind, **fields))
    track.send(mido.MetaMessage("set_tempo", tempo=microseconds))
    clocks = meter.beat * 24 // QUARTER
    track.send(
        mido.MetaMessage("time_signature", numerator=meter.upper, denominator=meter.lower, clocks_per_click=clocks)
    )
    key = score.key if score.key.mode == "minor" else Key(score.key.fifths, "major")  # the format has no other modes
    track.send(mido.MetaMessage("key_signature", key=key.name.replace(" major", "").replace(" minor", "m")))

    mpe = settings.bend and settings.poly
    player = MidiPlayer(track, MidiSettings(bend_range=settings.wheel_semitones or None, mpe=mpe))
    timed = _on_the_grid(played, score) if wishes.quantize else _as_played(played, 1e6 * _TICKS / microseconds)
    for track.now, event in sorted(timed, key=lambda pair: (pair[0], [NoteOff, NoteOn, Bend].index(type(pair[1])))):
        player.play(event)

    # The format names no encoding. Most readers assume Latin-1, so UTF-8 is only for what that cannot hold.
    charset = "latin1" if max(wishes.title + wishes.composer + " ") <= "\xff" else "utf-8"
    data = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=_TICKS, charset=charset, tracks=[track.messages]).save(file=data)
    return data.getvalue()


_Timed = Iterator[tuple[int, NoteOn | NoteOff | Bend]]


def _key_press(start: int, end: int, note: int, velocity: int) -> _Timed:
    yield start, NoteOn(at=0, time=0, note=note, name="", velocity=velocity)
    yield max(end, start + 1), NoteOff(at=0, time=0, note=note)


def _as_played(played: Performance, ticks_a_second: float) -> _Timed:
    for note in played.notes:
        start, end = (round(seconds * ticks_a_second) for seconds in (note.onset, note.offset))
        yield from _key_press(start, end, note.note, note.velocity)
        for number, (seconds, cents) in enumerate(note.bends):
            yield round(seconds * ticks_a_second) if number else start, Bend(at=0, note=note.note, cents=cents)


def _on_the_grid(played: Performance, score: Score) -> _Timed:
    scale = _TICKS // QUARTER

    def placed(tick: int) -> int:
        return scale * (tick + QUARTER // 6 * (score.swing and tick % QUARTER == QUARTER // 2))

    for note in score.notes:
        yield from _key_press(placed(note.start), placed(note.end), note.note, note.velocity)
    for bent in played.notes:
        for seconds, cents in bent.bends:
            yield max(0, round(score.tick_at(seconds) * scale)), Bend(at=0, note=bent.note, cents=cents)
