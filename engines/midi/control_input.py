"""The process that reads a footswitch's port for a hub, and connects to it again whenever it comes back."""

from __future__ import annotations

import os
import queue
import re
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from typing import NoReturn

from ..config.midi_settings import VIRTUAL_PORT
from ..diagnostics.stderr import hushed
from ..protocol.control import FULL_VALUE, ControlMessage, ControlStatus, ReadControlPort
from ..protocol.link import Link
from .client import InputClient, new_input
from .port_names import USUAL_APIS, ListedPort, matching_ports, stable_port_name

_CLIENT = f"{VIRTUAL_PORT}-control"
_OWN_PORTS = re.compile(rf"(^|:){VIRTUAL_PORT}(-[^:]*)?:")  # a bridge puts its own name first
_CHECK_SECONDS = 0.5
_NOTE_OFF, _NOTE_ON, _CONTROL_CHANGE, _PROGRAM_CHANGE = 0x80, 0x90, 0xB0, 0xC0
_KIND_MASK, _CHANNEL_MASK = 0xF0, 0x0F


def run_control_input(link: Link) -> None:
    """Read the port that the first request names, until the hub leaves or a MIDI server stops."""
    requests = link.requests()
    if not isinstance(request := next(requests, None), ReadControlPort):
        return
    messages: queue.SimpleQueue[Sequence[int] | None] = queue.SimpleQueue()

    def wait_for_hub_to_leave() -> None:
        next(requests, None)
        messages.put(None)

    threading.Thread(target=wait_for_hub_to_leave, daemon=True).start()
    port = _ControlPort(request, messages)
    status, check_at = None, 0.0
    while not port.has_lost_server:
        if time.monotonic() >= check_at:
            before, status, check_at = status, port.check(), time.monotonic() + _CHECK_SECONDS
            if status != before:
                link.send_events([status])
        with suppress(queue.Empty):
            if (data := messages.get(timeout=_CHECK_SECONDS)) is None:
                port.close()
                break
            if message := _parsed(data):
                link.send_events([message])
    _exit()


def control_ports(api: str | None = None) -> list[ListedPort]:
    """Return the ports that a footswitch may be on."""
    with ExitStack() as stack:
        clients = {
            name: stack.enter_context(closing(each)) for name, each in _new_inputs([api] if api else USUAL_APIS).items()
        }
        return _sources(clients)


class _ControlPort:
    def __init__(self, request: ReadControlPort, messages: queue.SimpleQueue[Sequence[int] | None]) -> None:
        self._wanted = request.name
        self._apis = [request.api] if request.api else USUAL_APIS
        self._messages = messages
        self._clients: dict[str, InputClient] = {}
        self._source: ListedPort | None = None

    @property
    def has_lost_server(self) -> bool:
        return any(client.has_lost_server for client in self._clients.values())

    def check(self) -> ControlStatus:
        """Connect to the port if it is there. One that has been cut off is reported as lost first."""
        for api, client in _new_inputs([api for api in self._apis if api not in self._clients]).items():
            client.open_port("in", self._messages.put)
            self._clients[api] = client
        if self._source and not self._is_connected(*self._source):
            self._source = None
            return ControlStatus(problem=f"The control port {self._wanted!r} has gone. It is being waited for.")
        if not self._source and (problem := self._connect()):
            return ControlStatus(problem=problem)
        assert self._source
        return ControlStatus(port=stable_port_name(self._source[1], self._source[0]))

    def close(self) -> None:
        if jack := self._clients.get("jack"):  # its server would wait for a client that just exits
            jack.close()

    def _is_connected(self, api: str, source: str) -> bool:
        senders = self._clients[api].senders()
        if senders is not None:
            return source in senders
        return stable_port_name(source, api) in (stable_port_name(name, api) for name in self._clients[api].sources())

    def _connect(self) -> str | None:
        """Return why it cannot, if so."""
        sources = _sources(self._clients)
        matches = matching_ports(self._wanted, sources)
        names = ", ".join(stable_port_name(name, api) for api, name in matches or sources)
        if len(matches) > 1:
            return f"Several control ports match {self._wanted!r}. Name one of: {names}."
        if not matches:
            others = f", or name one of: {names}" if names else ""
            return f"There is no control port {self._wanted!r}. Plug it in{others}."
        api, source = matches[0]
        try:
            with hushed():
                if source not in (self._clients[api].senders() or ()):
                    self._clients[api].connect(source)
        except Exception:
            return f"Cannot open the control port {names!r}. Close what is using it."
        self._source = matches[0]
        return None


def _new_inputs(apis: Sequence[str]) -> dict[str, InputClient]:
    """Return a client of each of these MIDI systems that works."""
    clients = {}
    for api in apis:
        with suppress(Exception), hushed():
            clients[api] = new_input(api, _CLIENT)
    return clients


def _sources(clients: dict[str, InputClient]) -> list[ListedPort]:
    return [(api, name) for api, client in clients.items() for name in client.sources() if not _OWN_PORTS.search(name)]


def _parsed(data: Sequence[int]) -> ControlMessage | None:
    """A note is pressed however softly it is played, and a program change is always a press."""
    status, number, value, *_ = (*data, 0, 0, 0)
    kind, channel = status & _KIND_MASK, (status & _CHANNEL_MASK) + 1
    if kind == _CONTROL_CHANGE:
        return ControlMessage(kind="cc", number=number, channel=channel, value=value)
    if kind in (_NOTE_ON, _NOTE_OFF):
        is_down = kind == _NOTE_ON and value > 0
        return ControlMessage(kind="note", number=number, channel=channel, value=FULL_VALUE * is_down)
    if kind == _PROGRAM_CHANGE:
        return ControlMessage(kind="program", number=number + 1, channel=channel, value=FULL_VALUE)
    return None


def _exit() -> NoReturn:
    """Skip Python's clean-up, which would wait for a server that is dead."""
    os._exit(0)
