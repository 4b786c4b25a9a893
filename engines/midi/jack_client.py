"""A MIDI output or input on JACK, or on PipeWire under pw-jack.

RtMidi cannot flag a port as a keyboard's, and its wheels bring a libjack of their own, which pw-jack cannot replace.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import jack

from ..audio.jack import on_shutdown

_RECORD_BYTES = 4  # a message's size, and then its bytes; as in kernel/jack_midi.h
_RECORDS_PER_CYCLE = 512  # which any port's buffer has room for
_RING_BYTES = 1 << 16


class JackClient:
    """Messages wait in a lock-free ring for the server's next cycle."""

    def __init__(self, name: str) -> None:
        jack.set_error_function(lambda message: None)
        self.has_lost_server = False
        self._port: Any = None
        self._ring = jack.RingBuffer(_RING_BYTES)
        self._client = jack.Client(name, no_start_server=True)
        self.name: str = self._client.name

    def destinations(self) -> list[str]:
        return [port.name for port in self._client.get_ports(is_midi=True, is_input=True)]

    def open_port(self, name: str, *, is_virtual: bool) -> None:
        self._shutdown_callback = on_shutdown(self._client, self._on_shutdown)
        if address := _compiled_callback_address():
            self._set_compiled_callback(address)
        else:
            self._client.set_process_callback(self._process)
        self._client.activate()  # first, since a DAW connects to a port as it appears, which JACK would refuse
        self._port = self._client.midi_outports.register(name, is_terminal=True, is_physical=is_virtual)
        if address:
            self._callback_state[0] = self._port._ptr

    def connect(self, destination: str) -> None:
        if destination not in self.receivers():
            self._client.connect(self._port, destination)

    def receivers(self) -> frozenset[str]:
        return frozenset(port.name for port in self._client.get_all_connections(self._port))

    def send(self, message: Sequence[int]) -> None:
        if self._ring.write_space < _RECORD_BYTES:
            raise OSError("JACK has stopped taking messages")
        self._ring.write(bytes([len(message), *message]).ljust(_RECORD_BYTES, b"\0"))

    def close(self) -> None:
        self._client.close()

    def _on_shutdown(self) -> None:
        self.has_lost_server = True

    def _process(self, frames: int) -> None:
        if self._port is None:
            return
        self._port.clear_buffer()
        for _ in range(min(self._ring.read_space // _RECORD_BYTES, _RECORDS_PER_CYCLE)):
            size, *message = bytes(self._ring.read(_RECORD_BYTES))
            with suppress(jack.JackError):  # an exception would end the callbacks for good
                self._port.write_midi_event(0, message[:size])

    def _set_compiled_callback(self, address: int) -> None:
        """Use the kernel's `_process`, which never waits for the GIL. JACK-Client has no public way to do that."""
        ffi, lib = jack._ffi, jack._lib
        functions = (
            lib.jack_port_get_buffer,
            lib.jack_midi_clear_buffer,
            lib.jack_midi_event_write,
            lib.jack_ringbuffer_read,
        )
        self._callback_state = ffi.new("void *[]", [ffi.NULL, self._ring._ptr, *functions])
        lib.jack_set_process_callback(self._client._ptr, ffi.cast("JackProcessCallback", address), self._callback_state)


class JackInput:
    """Its callback is Python's, so it belongs in a process that does nothing else."""

    def __init__(self, name: str) -> None:
        jack.set_error_function(lambda message: None)
        self.has_lost_server = False
        self._client = jack.Client(name, no_start_server=True)

    def sources(self) -> list[str]:
        return [port.name for port in self._client.get_ports(is_midi=True, is_output=True)]

    def open_port(self, name: str, on_message: Callable[[Sequence[int]], None]) -> None:
        def process(frames: int) -> None:
            for _, data in self._port.incoming_midi_events():
                on_message(bytes(data))

        self._shutdown_callback = on_shutdown(self._client, lambda: setattr(self, "has_lost_server", True))
        self._port = self._client.midi_inports.register(name, is_terminal=True)
        self._client.set_process_callback(process)
        self._client.activate()

    def connect(self, source: str) -> None:
        self._client.connect(source, self._port)

    def senders(self) -> frozenset[str]:
        return frozenset(port.name for port in self._client.get_all_connections(self._port))

    def close(self) -> None:
        self._client.close()


def _compiled_callback_address() -> int | None:
    """The kernel is loaded here without `dsp.kernel`, since that imports NumPy."""
    if os.environ.get("TONEWIRE_KERNEL") != "off":
        with suppress(ImportError, AttributeError):
            from ..dsp import _kernel

            return _kernel.jack_midi_address()
    return None
