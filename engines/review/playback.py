"""The sound of a review: the recording, its notes on a plain synthesiser, and a click on each beat."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain, repeat

import numpy as np

from ..audio.channels import OneChannel
from ..audio.click import click_sound
from ..audio.files import open_file
from ..audio.timeline import Piece, conformed
from ..dsp.arrays import Floats
from ..dsp.spectrum import Doubles
from ..protocol.review import HEAR_BOTH, HEAR_NOTES, HEAR_RECORDING, PlayTake
from ..theory.notes import to_hz
from .edits import MS_PER_SECOND, Note, NoteIndex, to_ms
from .stretching import stretched

BLOCK_SECONDS = 0.02
_FADE_SECONDS = 0.004  # at both ends of a pass
_LONGEST_KEPT_SECONDS = 120  # a loop that is no longer is read and stretched once
_TABLE_SIZE = 4096
_PARTIALS = np.arange(1, 6)
_WAVE = np.sin(2 * np.pi * np.outer(np.arange(_TABLE_SIZE) / _TABLE_SIZE, _PARTIALS)) @ _PARTIALS**-1.3
_ATTACK_SECONDS, _DECAY_SECONDS, _RELEASE_SECONDS = 0.004, 0.4, 0.04
_SUSTAIN_LEVEL = 0.5
_NOTE_GAIN, _CLICK_GAIN = 0.14, 0.25
_MAX_VOICES = 48
_SOUNDED_MS = 300

Bends = Sequence[tuple[float, float]]  # seconds, and cents from the note


@dataclass
class Music:
    """What is played. It is read for each block, so a change is heard at once."""

    recording: str | None = None
    channel: int | None = None  # the only one of the recording that is played
    a4_hz: float = 440.0
    tuning_cents: float = 0.0
    notes: NoteIndex = field(default_factory=lambda: NoteIndex([]))
    bends: dict[tuple[int, int], Bends] = field(default_factory=dict)  # by onset_ms and note
    beats: Sequence[float] = ()
    downbeats: frozenset[float] = frozenset()


class _Synthesiser:
    def __init__(self, music: Music, rate: int, speed: float) -> None:
        self._music, self._rate, self._speed = music, rate, speed
        self._phases_cycles: dict[Note, float] = {}

    def render(self, times: Doubles) -> Doubles:
        """Return the notes' sound at these consecutive times of the take."""
        sounding = self._music.notes.between(to_ms(times[0] - _RELEASE_SECONDS), to_ms(times[-1]) + 1)
        before, self._phases_cycles = self._phases_cycles, {}
        sound = np.zeros(len(times))
        for note in sounding[-_MAX_VOICES:]:
            sound += self._voice(note, times, before.get(note, 0.0))
        return sound

    def _voice(self, note: Note, times: Doubles, phase_cycles: float) -> Doubles:
        music = self._music
        bends = np.array(music.bends.get((note.onset_ms, note.note)) or [(0, music.tuning_cents)])
        cents = np.interp(times, bends[:, 0], bends[:, 1])
        cycles = phase_cycles + np.cumsum(to_hz(note.note, music.a4_hz) * 2 ** (cents / 1200)) / self._rate
        self._phases_cycles[note] = cycles[-1] % 1
        age = np.maximum(times - note.onset_ms / MS_PER_SECOND, 0) / self._speed
        since_offset = (times - note.offset_ms / MS_PER_SECOND) / self._speed
        edges = np.clip(np.minimum(age / _ATTACK_SECONDS, 1 - since_offset / _RELEASE_SECONDS), 0, 1)
        level = _NOTE_GAIN * note.velocity / 127 * (_SUSTAIN_LEVEL + np.exp(-age / _DECAY_SECONDS))
        return np.asarray(edges * level * _WAVE[(cycles * _TABLE_SIZE).astype(int) % _TABLE_SIZE])


def played(music: Music, request: PlayTake, rate: int) -> Iterator[tuple[float, Floats]]:
    """Yield each block's time in the take and its samples, of shape (frames, 2). A loop never ends."""
    assert request.from_seconds is not None
    hear = request.hear if music.recording else HEAR_NOTES
    path = None if hear == HEAR_NOTES else music.recording
    kept: list[Floats] = []  # the loop's recording

    for start in chain([request.from_seconds], () if request.loop_seconds is None else repeat(request.loop_seconds)):
        frames = max(1, round((request.until_seconds - start) / request.speed * rate))
        is_to_be_kept = start == request.loop_seconds and not kept and frames <= _LONGEST_KEPT_SECONDS * rate
        synthesiser, done = _Synthesiser(music, rate, request.speed), 0
        for recording in kept or _in_blocks(_recording(path, music.channel, start, rate, request.speed), rate, frames):
            if is_to_be_kept:
                kept.append(recording)
            positions = np.arange(done, done := done + len(recording))
            times = start + positions * (request.speed / rate)
            block: Floats | Doubles = recording
            if hear != HEAR_RECORDING:
                notes = synthesiser.render(times)
                block = np.column_stack([recording.mean(axis=1) if hear == HEAR_BOTH else notes, notes])
            if request.clicks:
                block = block + _clicks(music, times, rate, request.speed)[:, None]
            fade = np.minimum(np.minimum(positions, frames - positions) / (_FADE_SECONDS * rate), 1)
            yield float(times[0]), (block * fade[:, None]).astype(np.float32)


def sounded(notes: Iterable[int], music: Music, rate: int) -> Iterator[Floats]:
    """Yield the blocks of a short chord."""
    chord = NoteIndex(sorted(Note(0, note, _SOUNDED_MS) for note in notes))
    request = PlayTake(from_seconds=0, until_seconds=_SOUNDED_MS / MS_PER_SECOND + _RELEASE_SECONDS)
    own = Music(a4_hz=music.a4_hz, tuning_cents=music.tuning_cents, notes=chord)
    return (block for _, block in played(own, request, rate))


def _recording(
    path: str | None, channel: int | None, start_seconds: float, rate: int, speed: float
) -> Iterator[Floats]:
    """Yield the recording in stereo, and then silence for ever."""
    silence = repeat(np.zeros((round(BLOCK_SECONDS * rate), 2), np.float32))
    if path is None:
        yield from silence
        return
    with closing(open_file(path)) as source:
        blocks = OneChannel(source, channel).blocks_from(round(start_seconds * source.rate))
        pieces = (Piece(None, source.rate, np.nan_to_num(block, posinf=0, neginf=0)) for block in blocks)
        stereo = chain(conformed(pieces, rate, 2), silence)
        yield from stereo if speed == 1 else stretched(stereo, rate, speed)


def _in_blocks(sound: Iterator[Floats], rate: int, frames: int) -> Iterator[Floats]:
    """Yield the first `frames` of endless sound, in blocks of BLOCK_SECONDS."""
    size, waiting = round(BLOCK_SECONDS * rate), np.zeros((0, 2), np.float32)
    for left in range(frames, 0, -size):
        while len(waiting) < size:
            waiting = np.concatenate([waiting, next(sound)])
        yield waiting[: min(size, left)]
        waiting = waiting[size:]


def _clicks(music: Music, times: Doubles, rate: int, speed: float) -> Doubles:
    sound, beats = np.zeros(len(times)), music.beats
    click_seconds = len(click_sound(rate, downbeat=True)) / rate * speed
    for beat in beats[bisect_left(beats, times[0] - click_seconds) : bisect_left(beats, times[-1])]:
        click = click_sound(rate, downbeat=beat in music.downbeats)
        sound += _CLICK_GAIN * np.interp(np.round((times - beat) / speed * rate), range(len(click)), click, 0, 0)
    return sound
