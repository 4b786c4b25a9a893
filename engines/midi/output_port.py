"""An open MIDI output port, which can tell that its receiver has gone, and connect to it again."""

from __future__ import annotations

import time
from contextlib import suppress
from typing import TYPE_CHECKING

from ..diagnostics.stderr import hushed
from .client import Client
from .port_names import matching_ports, stable_port_name

if TYPE_CHECKING:
    from mido import Message

_OWN_PORT = "out"  # this end of a connection to a named port
_SETTLE_SECONDS = 0.5  # a new connection on JACK shows only from the server's next cycle


class OutputPort:
    """A virtual port, or a connection to a named one. Sending succeeds whether or not anything receives it."""

    def __init__(self, api: str, client: Client, *, target: str | None, wanted: str) -> None:
        """Connect to `target`, the full name that the user's `wanted` matched. With None, make a virtual port."""
        self.api = api
        self.is_virtual = target is None
        self.closed = False
        self._client = client
        self._target = target
        self._wanted = wanted
        self._receivers: frozenset[str] | None = None
        client.open_port(wanted if self.is_virtual else _OWN_PORT, is_virtual=self.is_virtual)
        if target is not None:
            self._connect(target)

    @property
    def name(self) -> str:
        return stable_port_name(self._target, self.api) if self._target else self._client.name

    @property
    def problem(self) -> str | None:
        """Why the port is of no further use, if that is so."""
        if self._client.has_lost_server:
            return "The MIDI port went with its JACK server. Start the server again."
        return None

    @property
    def sees_every_receiver(self) -> bool:
        """On ALSA a subscriber may be PipeWire's or JACK's bridge, with any number of programs behind it."""
        return self.api == "jack"

    def send(self, message: Message) -> None:
        if not self.closed:  # the client's library would crash
            self._client.send(message.bytes())

    def receivers(self) -> frozenset[str] | None:
        """Return the names of the ports that receive from this one, or None where the system does not tell."""
        if not self._client.has_lost_server:
            with suppress(Exception):  # a port may go while they are listed
                self._receivers = self._client.receivers()
        return self._receivers

    def has_lost_target(self) -> bool:
        """Return whether the named port has gone, has been replaced by another of its name, or has been cut off."""
        if self._target is None:
            return False
        if (receivers := self.receivers()) is not None:
            return time.monotonic() > self._settled_at and self._target not in receivers
        if (names := self._listed_names()) is None:
            return False
        # A WinMM port's index changes with other devices, while the connection holds.
        return self.name not in (stable_port_name(name, self.api) for name in names)

    def reconnect(self) -> bool:
        """Connect to the named port if it is back, and return whether that worked."""
        ports = [(self.api, name) for name in self._listed_names() or ()]
        matches = matching_ports(self.name, ports) or matching_ports(self._wanted, ports)
        if len(matches) != 1:
            return False
        ((_, target),) = matches
        try:
            with hushed():
                self._connect(target)
        except Exception:  # it is busy, or has gone again
            return False
        return True

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            with hushed():
                self._client.close()

    def _connect(self, target: str) -> None:
        self._client.connect(target)
        self._target = target
        self._settled_at = time.monotonic() + _SETTLE_SECONDS

    def _listed_names(self) -> list[str] | None:
        with suppress(Exception):  # a port may go while they are listed
            return self._client.destinations()
        return None
