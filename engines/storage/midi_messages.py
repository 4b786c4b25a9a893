"""Reads the channel and system exclusive messages of a Standard MIDI File, timed in seconds.

mido's reader refuses a whole file for one odd meta event or unknown chunk, which players pass over, and it builds every
message before a limit can be checked. So the few events that matter here are read directly.
"""

from __future__ import annotations

import heapq
import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

MIDI_SUFFIXES = {".mid", ".midi", ".kar", ".rmi", ".smf"}
# The sequencer-specific event that tonewire's own files begin with. 0x7D is the manufacturer's ID that anyone may use.
SIGNATURE = b"\x7dtonewire"
_HEAD_BYTES = 64

NOTE_OFF, NOTE_ON, CONTROL_CHANGE, PITCH_WHEEL, SYSEX = 0x80, 0x90, 0xB0, 0xE0, 0xF0
_ONE_DATA_BYTE = (0xC0, 0xD0)  # program change and channel pressure
_SYSEX_ESCAPE, _META = 0xF7, 0xFF
_SET_TEMPO, _END_OF_TRACK = 0x51, 0x2F
_DEFAULT_QUARTER_MICROSECONDS = 500_000
_DROP_FRAME_RATE = 30000 / 1001  # what a rate of 29 stands for
_MAX_QUANTITY_BYTES = 4
_CHUNK = struct.Struct(">4sI")
_HEADER = struct.Struct(">HHh")  # the type, the number of tracks, and the division
_RIFF_HEADER_BYTES = 20  # of an .rmi file, which wraps a MIDI file


class MalformedMidiError(Exception):
    """Its text completes the sentence "The file ..."."""


class Message(NamedTuple):
    seconds: float
    kind: int  # the upper half of the status byte
    channel: int  # from 0
    first: int  # the data bytes
    second: int
    sysex: bytes  # what follows the status of a system exclusive message


_TrackEvent = tuple[int, int, int, int, bytes]  # the tick, the status and the data; with _META, `first` is a tempo or 0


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


def read_messages(data: bytes) -> Iterator[Message]:
    """Yield the messages of all tracks in order of time. A track's end is an empty system exclusive message."""
    chunks = _chunks(_unwrapped(data))
    _, header = next(chunks)
    if len(header) < _HEADER.size:
        raise MalformedMidiError("has a damaged header")
    file_type, track_count, division = _HEADER.unpack_from(header)
    if file_type > 1:
        raise MalformedMidiError(f"is of type {file_type}, and only types 0 and 1 are read")
    tracks = list(islice((body for name, body in chunks if name == b"MTrk"), track_count))
    tick_seconds = _tick_seconds(division, _DEFAULT_QUARTER_MICROSECONDS)
    seconds, last_tick = 0.0, 0
    for tick, status, first, second, sysex in heapq.merge(*map(_track_events, tracks), key=itemgetter(0)):
        seconds += (tick - last_tick) * tick_seconds
        last_tick = tick
        if status == _META and first:
            tick_seconds = _tick_seconds(division, first)
        else:
            yield Message(seconds, status & 0xF0, status & 0x0F, first, second, sysex)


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


def _tick_seconds(division: int, quarter_microseconds: int) -> float:
    """A positive division is the ticks in a quarter note. A negative one has a frame rate, and a frame's ticks."""
    if division > 0:
        return quarter_microseconds / 1e6 / division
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
            elif status == _META:
                kind = track[position]
                size, position = _quantity(track, position + 1)
                if kind == _END_OF_TRACK:
                    break
                if kind == _SET_TEMPO:
                    yield tick, _META, int.from_bytes(track[position : position + min(size, 3)]), 0, b""
            elif status in (SYSEX, _SYSEX_ESCAPE):
                size, position = _quantity(track, position)
                if status == SYSEX:
                    yield tick, SYSEX, 0, 0, track[position : position + size]
            else:
                raise MalformedMidiError("has a damaged track")
            position += size
    except IndexError:
        raise MalformedMidiError("has a damaged track") from None
    yield tick, _META, 0, 0, b""


def _quantity(track: bytes, start: int) -> tuple[int, int]:
    """Return a variable-length quantity, and the position after it."""
    value = 0
    for position in range(start, start + _MAX_QUANTITY_BYTES):
        value = value << 7 | track[position] & 0x7F
        if track[position] < 0x80:
            return value, position + 1
    raise MalformedMidiError("has a damaged track")
