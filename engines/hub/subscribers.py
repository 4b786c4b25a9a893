"""The hub's subscribers: which events each is sent, and the limits that each must keep to."""

from __future__ import annotations

import socket
from collections.abc import Iterator
from contextlib import suppress

from ..protocol.events import READINGS, Event, Notice
from ..protocol.link import encode
from ..protocol.peers import Peer
from ..protocol.requests import InvalidRequest, Request, request_from_json
from ..protocol.status import Health, SpectrumFrame, Stopped

MAX_SUBSCRIBERS = 32
_MAX_REQUESTS_PER_TICK = 400  # the hub ticks four times a second
_MAX_FRAME_CREDITS = 4
_TOO_SLOW = "The server is running, but dropped this client, which was too slow to read its events. Attach again."


class Subscriber(Peer):
    """A client of the hub. The `owner` may pause for as long as it likes, and the hub stops when it leaves.

    Spectrum frames have credit-based flow control, one for each request, so a slow link never fills with them.
    """

    MAX_LINE_BYTES = 1 << 20

    def __init__(self, connection: socket.socket, *, owner: bool = False) -> None:
        super().__init__(connection)
        self.owner = owner
        self.analyser_kind = "none"  # one of SetAnalyser.KINDS
        self.drawn_part = ""
        self.silenced_part: str | None = None
        self._frame_credits = 0
        self._requests_this_tick = 0

    def add_frame_credit(self, part: str, *, scope: bool) -> None:
        """Allow one more spectrum frame of a part to be sent, with the oscilloscope's traces if `scope`."""
        self.drawn_part = part
        self.analyser_kind = "scope" if scope else "plain"
        self._frame_credits = min(self._frame_credits + 1, _MAX_FRAME_CREDITS)

    def deliver(self, event: Event, line: bytes) -> None:
        """Send an event's `line`, unless it is a frame that was not asked for, or a reading that would be late."""
        if isinstance(event, SpectrumFrame):
            if not self._frame_credits or (event.part or "") != self.drawn_part:
                return
            self._frame_credits -= 1
        if not (self.unsent and isinstance(event, (*READINGS, Health))):
            self.send(line)

    def notify(self, message: str, at: float) -> None:
        """Tell this subscriber alone why its request was refused."""
        self.send(encode(Notice(at=at, message=message[: Notice.MAX_MESSAGE_CHARACTERS])))

    def read_requests(self, at: float) -> Iterator[Request]:
        """Yield the requests that have arrived. One with a bad field gets a notice, stamped `at`.

        A flood, or a line that is no request, disconnects the subscriber.
        """
        for line in self.read_lines():
            self._requests_this_tick += 1
            if self._requests_this_tick > _MAX_REQUESTS_PER_TICK and not self.owner:
                self.disconnected = True
            if self.disconnected:
                return
            try:
                request = request_from_json(line)
            except InvalidRequest as error:
                self.notify(str(error), at)
            except (ValueError, LookupError, TypeError, RecursionError):
                self.disconnected = True
            else:
                if request:
                    yield request

    def close(self) -> None:
        if not self.owner:  # it is still to be told if the hub has failed
            super().close()

    def tick(self) -> None:
        """Renew the request quota, and disconnect a subscriber that has stopped reading, telling it why."""
        self._requests_this_tick = 0
        if self.is_stalled and not self.owner:
            self.disconnect_after(encode(Stopped(problem=_TOO_SLOW, refused=True)))


def refuse_subscriber(connection: socket.socket) -> None:
    """Tell a client that the hub is full, and close its connection."""
    problem = f"The server has its limit of {MAX_SUBSCRIBERS} subscribers. Close one."
    with connection, suppress(OSError):
        connection.send(encode(Stopped(problem=problem, refused=True)))
