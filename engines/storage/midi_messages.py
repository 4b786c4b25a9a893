"""Reads the messages of a Standard MIDI File, timed in seconds and in quarter notes.

mido's reader refuses a whole file for one odd meta event or unknown chunk, which players pass over, and it builds every
message before a limit can be checked. So the few events that matter here are read directly.
"""

from __future__ import annotations

import heapq
import os
import struct
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

MIDI_SUFFIXES = {".mid", ".midi", ".kar", ".rmi", ".smf"}
# The sequencer-specific event that tonewire's own files begin with. 0x7D is the manufacturer's ID that anyone may use.
SIGNATURE = b"\x7dtonewire"
_HEAD_BYTES = 64

NOTE_OFF, NOTE_ON, CONTROL_CHANGE, PITCH_WHEEL, SYSEX, META = 0x80, 0x90, 0xB0, 0xE0, 0xF0, 0xFF
TRACK_NAME, END_OF_TRACK, SET_TEMPO, TIME_SIGNATURE, KEY_SIGNATURE = 0x03, 0x2F, 0x51, 0x58, 0x59  # meta events
_ONE_DATA_BYTE = (0xC0, 0xD0)  # program change and channel pressure
_SYSEX_ESCAPE = 0xF7
DEFAULT_QUARTER_MICROSECONDS = 500_000
_DROP_FRAME_RATE = 30000 / 1001  # what a rate of 29 stands for
_MAX_QUANTITY_BYTES = 4
_CHUNK = struct.Struct(">4sI")
_HEADER = struct.Struct(">HHh")  # the type, the number of tracks, and the division
_RIFF_HEADER_BYTES = 20  # of an .rmi file, which wraps a MIDI file


class MalformedMidiError(Exception):
    """Its text completes the sentence "The file ..."."""


class Message(NamedTuple):
    seconds: float
    quarters: float | None  # None in a file that is timed in frames
    kind: int  # the upper half of the status byte, or META
    channel: int  # from 0
    first: int  # the data bytes; or a meta event's type
    second: int
    data: bytes  # of a system exclusive message or a meta event


_TrackEvent = tuple[int, int, int, int, bytes]  # the tick, the status, and the last three fields of a Message


def begins_like_midi(head: bytes) -> bool:
    return _unwrapped(head).startswith(b"MThd")


def is_midi_file(path: str) -> bool:
    return begins_like_midi(_head(path))


def is_own_midi_file(path: str) -> bool:
    return SIGNATURE in _head(path)


def _head(path: str) -> bytes:
    with suppress(OSError):
        if os.path.isfile(path):  # reading a pipe would use up its start
            with open(path, "rb") as file:
                return file.read(_HEAD_BYTES)
    return b""


def read_messages(data: bytes, muted_tracks: Collection[int] = ()) -> Iterator[Message]:
    """Yield the messages of all tracks in order of time, but for the notes of the tracks at these indices."""
    division, tracks = _division_and_tracks(data)
    events = [
        (event for event in _track_events(track) if event[1] & 0xF0 not in (NOTE_ON, NOTE_OFF))
        if index in muted_tracks
        else _track_events(track)
        for index, track in enumerate(tracks)
    ]
    tick_seconds = _tick_seconds(division, DEFAULT_QUARTER_MICROSECONDS)
    seconds, last_tick = 0.0, 0
    for tick, status, first, second, body in heapq.merge(*events, key=itemgetter(0)):
        seconds += (tick - last_tick) * tick_seconds
        last_tick = tick
        if (status, first) == (META, SET_TEMPO) and (microseconds := quarter_microseconds(body)):
            tick_seconds = _tick_seconds(division, microseconds)
        kind, channel = (status, 0) if status >= SYSEX else (status & 0xF0, status & 0x0F)
        yield Message(seconds, tick / division if division > 0 else None, kind, channel, first, second, body)


def quarter_microseconds(data: bytes) -> int:
    """Return the value of a tempo event, which is 0 if it is damaged."""
    return int.from_bytes(data[:3])


def ticks_per_quarter(data: bytes) -> int | None:
    """Return the file's resolution, or None if it is timed in frames."""
    return max(_division_and_tracks(data)[0], 0) or None


def tracks_with_notes(data: bytes) -> dict[int, bytes]:
    """Return the name of each track that has notes, by its index."""
    names = {}
    for index, track in enumerate(_division_and_tracks(data)[1]):
        if any(status & 0xF0 == NOTE_ON and velocity for _, status, _, velocity, _ in _track_events(track)):
            named = (body for _, status, kind, _, body in _track_events(track) if (status, kind) == (META, TRACK_NAME))
            names[index] = next(named, b"")
    return names


def _division_and_tracks(data: bytes) -> tuple[int, list[bytes]]:
    chunks = _chunks(_unwrapped(data))
    _, header = next(chunks)
    if len(header) < _HEADER.size:
        raise MalformedMidiError("has a damaged header")
    file_type, track_count, division = _HEADER.unpack_from(header)
    if file_type > 1:
        raise MalformedMidiError(f"is of type {file_type}, and only types 0 and 1 are read")
    return division, list(islice((body for name, body in chunks if name == b"MTrk"), track_count))


def _unwrapped(data: bytes) -> bytes:
    return data[_RIFF_HEADER_BYTES:] if data[8:12] == b"RMID" else data


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield each chunk's name and body. To ask for more than there are is an error."""
    position = 0
    while position + _CHUNK.size <= len(data):
        name, size = _CHUNK.unpack_from(data, position)
        position += _CHUNK.size + size
        if position > len(data):
            break
        yield name, data[position - size : position]
    raise MalformedMidiError("is cut short")


def _tick_seconds(division: int, microseconds: int) -> float:
    """A positive division is the ticks in a quarter note. A negative one has a frame rate, and a frame's ticks."""
    if division > 0:
        return microseconds / 1e6 / division
    frame_rate, frame_ticks = -(division >> 8), division & 0xFF
    if not frame_ticks:
        raise MalformedMidiError("has a damaged header")
    return 1 / (frame_ticks * (_DROP_FRAME_RATE if frame_rate == 29 else frame_rate))


def _track_events(track: bytes) -> Iterator[_TrackEvent]:
    tick = position = running_status = 0
    try:
        while position < len(track):
            delta, position = _quantity(track, position)
            tick += delta
            status = running_status
            if track[position] >= NOTE_OFF:
                status = track[position]
                position += 1
            if NOTE_OFF <= status < SYSEX:
                running_status = status
                size = 1 if status & 0xF0 in _ONE_DATA_BYTE else 2
                first, second = track[position], track[position + size - 1]
                if (first | second) >= NOTE_OFF:
                    raise MalformedMidiError("has a damaged track")
                yield tick, status, first, second, b""
            elif status == META:
                kind = track[position]
                size, position = _quantity(track, position + 1)
                if kind == END_OF_TRACK:
                    break
                if kind in (TRACK_NAME, SET_TEMPO, TIME_SIGNATURE, KEY_SIGNATURE):
                    yield tick, META, kind, 0, track[position : position + size]
            elif status in (SYSEX, _SYSEX_ESCAPE):
                size, position = _quantity(track, position)
                if status == SYSEX:
                    yield tick, SYSEX, 0, 0, track[position : position + size]
            else:
                raise MalformedMidiError("has a damaged track")
            position += size
    except IndexError:
        raise MalformedMidiError("has a damaged track") from None
    yield tick, META, END_OF_TRACK, 0, b""


def _quantity(track: bytes, start: int) -> tuple[int, int]:
    """Return a variable-length quantity, and the position after it."""
    value = 0
    for position in range(start, start + _MAX_QUANTITY_BYTES):
        value = value << 7 | track[position] & 0x7F
        if track[position] < 0x80:
            return value, position + 1
    raise MalformedMidiError("has a damaged track")
