from __future__ import annotations

import re
import socket
from contextlib import suppress
from typing import Any

from pythonosc.osc_message_builder import OscMessageBuilder

from ...engines.protocol.events import Event
from .. import Option, Output

_NOT_IN_ADDRESSES = re.compile(r"[ #*,/?\[\]{}]")
# The fields that are the arguments of each type's message, with their OSC type tags.
_ARGUMENTS = {
    "note_on": {"note": "i", "velocity": "i"},
    "note_off": {"note": "i"},
    "pitch": {"hz": "f", "note": "i", "cents": "f", "confidence": "f"},
    "bend": {"note": "i", "cents": "f"},
    "expression": {"note": "i", "level_db": "f", "brightness": "f"},
    "chord": {"name": "s", "label": "s"},
    "gate": {"open": "i"},
}


class Osc(Output):
    """Open Sound Control over UDP, for Pure Data, SuperCollider, Max and lighting.

    It sends /tonewire/note_on, note_off, pitch, bend, expression, chord and gate.
    """

    host = Option("127.0.0.1", help="The receiver's name or address")
    port = Option(9000, low=1, high=65535, help="Its UDP port")
    _address: tuple[Any, ...]

    def prepare(self) -> None:
        try:
            found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise ValueError(f"Cannot find the host {self.host!r}. Check its name, or give its address.") from error
        # Of a name that has both kinds of address, most receivers listen on IPv4 alone.
        family, *_, self._address = min(found, key=lambda each: each[0] != socket.AF_INET)
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, True)

    def send(self, event: Event) -> None:
        if arguments := _ARGUMENTS.get(event.type):
            part = f"/{_NOT_IN_ADDRESSES.sub('_', event.part)}" if event.part else ""
            message = OscMessageBuilder(f"/tonewire{part}/{event.type}")
            for name, tag in arguments.items():
                message.add_arg(getattr(event, name), tag)
            with suppress(OSError):  # a network that is down may come back
                self._socket.sendto(message.build().dgram, self._address)

    def close(self) -> None:
        self._socket.close()
