"""A MIDI output or input on ALSA's sequencer, through libasound.

RtMidi does not tell who is subscribed, and cannot give a port the type that PipeWire and JACK show as a keyboard's.
"""

from __future__ import annotations

import ctypes
import errno
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from ctypes import byref, c_char_p, c_long, c_size_t, c_ubyte, c_uint32, c_void_p
from functools import cache
from itertools import count
from typing import Any

# From alsa/seq.h
_OPEN_OUTPUT, _OPEN_INPUT, _NONBLOCK = 1, 2, 1
_QUERY_READERS, _QUERY_WRITERS = 0, 1
_CAP_READABLE = 1 << 0 | 1 << 5  # READ and SUBS_READ
_CAP_WRITABLE = 1 << 1 | 1 << 6  # WRITE and SUBS_WRITE
_TYPE_MIDI_GENERIC, _TYPE_SYNTH, _TYPE_PORT, _TYPE_APPLICATION = 1 << 1, 1 << 10, 1 << 19, 1 << 20
_QUEUE_DIRECT, _ADDRESS_SUBSCRIBERS = 253, 254
_SYSTEM_CLIENT = 0
_LONGEST_MESSAGE_BYTES = 3
_PASSING_ERRORS = (-errno.ENOSPC, -errno.EINTR)  # an overrun, and a signal


class _Address(ctypes.Structure):
    _fields_ = (("client", c_ubyte), ("port", c_ubyte))


class _Event(ctypes.Structure):
    """snd_seq_event_t"""

    _fields_ = (
        ("type", c_ubyte),
        ("flags", c_ubyte),
        ("tag", c_ubyte),
        ("queue", c_ubyte),
        ("time", c_uint32 * 2),
        ("source", _Address),
        ("destination", _Address),
        ("data", c_uint32 * 3),
    )


@cache
def _library() -> Any:
    alsa = ctypes.CDLL("libasound.so.2")
    alsa.snd_seq_client_info_get_name.restype = alsa.snd_seq_port_info_get_name.restype = c_char_p
    alsa.snd_midi_event_decode.restype = c_long
    alsa.snd_seq_query_subscribe_get_addr.restype = ctypes.POINTER(_Address)
    return alsa


def _new(structure: str) -> Any:
    """Return zeroed memory for one of libasound's opaque structures."""
    return ctypes.create_string_buffer(getattr(_library(), f"snd_seq_{structure}_sizeof")())


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(-result, os.strerror(-result))
    return result


class _Sequencer:
    """Another client's port is named as RtMidi names it, "client:port 128:0", since users' configs hold such names."""

    has_lost_server = False

    def __init__(self, name: str, streams: int, mode: int) -> None:
        self.name = name
        self._alsa = _library()
        self._sequencer = c_void_p()
        self._coder = c_void_p()
        _checked(self._alsa.snd_seq_open(byref(self._sequencer), b"default", streams, mode))
        self._alsa.snd_seq_set_client_name(self._sequencer, name.encode())

    def close(self) -> None:
        self._alsa.snd_midi_event_free(self._coder)
        self._alsa.snd_seq_close(self._sequencer)

    def _create_port(self, name: str, capabilities: int, kind: int) -> None:
        alsa = self._alsa
        number = _checked(alsa.snd_seq_create_simple_port(self._sequencer, name.encode(), capabilities, kind))
        self._address = _Address(alsa.snd_seq_client_id(self._sequencer), number)
        _checked(alsa.snd_midi_event_new(c_size_t(_LONGEST_MESSAGE_BYTES), byref(self._coder)))

    def _ports_with(self, capabilities: int) -> list[str]:
        alsa = self._alsa
        return [
            self._full_name(port)
            for port in self._ports()
            if alsa.snd_seq_port_info_get_type(port) & (_TYPE_MIDI_GENERIC | _TYPE_SYNTH | _TYPE_APPLICATION)
            and alsa.snd_seq_port_info_get_capability(port) & capabilities == capabilities
        ]

    def _subscribers(self, kind: int) -> frozenset[str]:
        alsa, query, port = self._alsa, _new("query_subscribe"), _new("port_info")
        alsa.snd_seq_query_subscribe_set_root(query, byref(self._address))
        alsa.snd_seq_query_subscribe_set_type(query, kind)
        names = set()
        for index in count():
            alsa.snd_seq_query_subscribe_set_index(query, index)
            if alsa.snd_seq_query_port_subscribers(self._sequencer, query) < 0:
                break
            address = alsa.snd_seq_query_subscribe_get_addr(query).contents
            if alsa.snd_seq_get_any_port_info(self._sequencer, address.client, address.port, port) >= 0:
                names.add(self._full_name(port))
        return frozenset(names)

    def _ports(self) -> Iterator[Any]:
        """Yield each port of each client but the system's, in one structure that is used again."""
        alsa, client, port = self._alsa, _new("client_info"), _new("port_info")
        alsa.snd_seq_client_info_set_client(client, _SYSTEM_CLIENT)
        while alsa.snd_seq_query_next_client(self._sequencer, client) >= 0:
            alsa.snd_seq_port_info_set_client(port, alsa.snd_seq_client_info_get_client(client))
            alsa.snd_seq_port_info_set_port(port, -1)
            while alsa.snd_seq_query_next_port(self._sequencer, port) >= 0:
                yield port

    def _full_name(self, port: Any) -> str:
        alsa, client = self._alsa, _new("client_info")
        client_id, port_id = alsa.snd_seq_port_info_get_client(port), alsa.snd_seq_port_info_get_port(port)
        alsa.snd_seq_get_any_client_info(self._sequencer, client_id, client)
        names: bytes = alsa.snd_seq_client_info_get_name(client) + b":" + alsa.snd_seq_port_info_get_name(port)
        return f"{names.decode(errors='replace')} {client_id}:{port_id}"


class AlsaClient(_Sequencer):
    def __init__(self, name: str) -> None:
        super().__init__(name, _OPEN_OUTPUT, _NONBLOCK)

    def destinations(self) -> list[str]:
        return self._ports_with(_CAP_WRITABLE)

    def open_port(self, name: str, *, is_virtual: bool) -> None:
        self._create_port(
            name, _CAP_READABLE, _TYPE_MIDI_GENERIC | _TYPE_APPLICATION | (_TYPE_PORT if is_virtual else 0)
        )

    def connect(self, destination: str) -> None:
        result = self._alsa.snd_seq_connect_to(self._sequencer, self._address.port, *_numbers_in(destination))
        if result != -errno.EBUSY or destination not in self.receivers():  # another program may have connected it
            _checked(result)

    def receivers(self) -> frozenset[str]:
        return self._subscribers(_QUERY_READERS)

    def send(self, message: Sequence[int]) -> None:
        event = _Event(queue=_QUEUE_DIRECT, source=self._address, destination=_Address(_ADDRESS_SUBSCRIBERS))
        self._alsa.snd_midi_event_encode(self._coder, bytes(message), c_long(len(message)), byref(event))
        # An error here is a subscriber's, whose queue is full or which has just gone. This port is still sound.
        self._alsa.snd_seq_event_output_direct(self._sequencer, byref(event))


class AlsaInput(_Sequencer):
    def __init__(self, name: str) -> None:
        super().__init__(name, _OPEN_INPUT, 0)

    def sources(self) -> list[str]:
        return self._ports_with(_CAP_READABLE)

    def open_port(self, name: str, on_message: Callable[[Sequence[int]], None]) -> None:
        self._create_port(name, _CAP_WRITABLE, _TYPE_MIDI_GENERIC | _TYPE_APPLICATION)
        self._alsa.snd_midi_event_no_status(self._coder, True)  # no running status
        threading.Thread(target=self._read, args=(on_message,), daemon=True).start()

    def connect(self, source: str) -> None:
        _checked(self._alsa.snd_seq_connect_from(self._sequencer, self._address.port, *_numbers_in(source)))

    def senders(self) -> frozenset[str]:
        return self._subscribers(_QUERY_WRITERS)

    def _read(self, on_message: Callable[[Sequence[int]], None]) -> None:
        event, data = c_void_p(), ctypes.create_string_buffer(_LONGEST_MESSAGE_BYTES)
        while (
            result := self._alsa.snd_seq_event_input(self._sequencer, byref(event))
        ) >= 0 or result in _PASSING_ERRORS:
            if (
                result >= 0
                and (size := self._alsa.snd_midi_event_decode(self._coder, data, c_long(len(data)), event)) > 0
            ):
                on_message(data.raw[:size])


def _numbers_in(name: str) -> list[int]:
    """Return the client's and the port's."""
    return [int(number) for number in name.rpartition(" ")[2].split(":")]
