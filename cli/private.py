"""The processes that tonewire starts for itself: how the app starts its hub, and the hidden commands that they run."""

from __future__ import annotations

import json
import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import click

from ..engines.diagnostics.errors import TonewireError
from ..engines.protocol.events import Event, NoteOff, NoteOn, Notice, Status, Stopped
from ..engines.protocol.link import Link
from ..engines.protocol.requests import Request

_EXIT_SECONDS = 2.0
_MOST_RESTARTS = 5


class PrivateHub:
    """A link to a hub that ends when the link does, even if the app is killed. If the hub is, it is started again."""

    def __init__(self, given: dict[str, Any], upstream: int | None = None) -> None:
        """With `upstream`, the descriptor of a socket, it has no engine of its own."""
        import tempfile

        self._given, self._upstream = given, upstream
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._held: set[int] = set()
        self._status: Status | None = None
        self._hung_up = False
        self._start()

    def events(self) -> Iterator[Event]:
        for _ in range(_MOST_RESTARTS):
            for event in self._link.events():
                if isinstance(event, NoteOn | NoteOff):
                    (self._held.add if isinstance(event, NoteOn) else self._held.discard)(event.note)
                self._status = event if isinstance(event, Status) else self._status
                yield event
            if self._hung_up or self._process.wait() >= 0:
                return
            self._start()
            yield Notice(
                at=0, message="The engine was killed, and is started again. Reconnect its MIDI port in your DAW."
            )

    def request(self, request: Request) -> None:
        self._link.request(request)

    def disconnect(self) -> None:
        self._hung_up = True
        self._link.disconnect()

    def close(self) -> None:
        from ..engines.processes.children import reap_child

        self.disconnect()
        reap_child(self._process, _EXIT_SECONDS)
        with self._log as log:
            if self._process.returncode > 0:
                log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
                click.echo(log.read().decode(errors="replace"), err=True, nl=False)

    def _start(self) -> None:
        from ..engines.processes.children import start_child

        also = [] if self._upstream is None else [self._upstream]
        self._process, connection = start_child(
            "private-hub", source=self._given["path"], log=self._log, pass_descriptors=also
        )
        self._link = Link(connection)
        status = self._status and vars(self._status)
        begin = {"given": self._given, "upstream": self._upstream, "strays": list(self._held), "status": status}
        connection.sendall(json.dumps(begin).encode() + b"\n")
        self._held.clear()


@click.command("private-hub", hidden=True)
@click.argument("descriptor", type=int)
def private_hub(descriptor: int) -> None:
    from ..engines.audio.source_spec import SourceSpec
    from ..engines.config.conversion import build
    from ..engines.config.settings import Settings
    from ..engines.processes.children import socket_to_parent
    from .given import orders_from
    from .hubs import hub_for

    connection = socket_to_parent(descriptor)
    with connection.makefile("rb", buffering=0) as unbuffered:  # what follows is for the hub to read
        if not (line := unbuffered.readline()):
            return
    begin = json.loads(line)
    given = begin["given"] | {
        "midi": None if begin["given"]["midi"] else begin["given"]["midi"]
    }  # the tuner works without
    upstream = orders_from(given) if begin["upstream"] is None else socket.socket(fileno=begin["upstream"])
    if (status := begin["status"]) and not isinstance(upstream, socket.socket):
        upstream = replace(
            upstream, source=build(SourceSpec, status["choice"]), settings=build(Settings, status["settings"])
        )
    try:
        with hub_for(given, upstream, strays=begin["strays"]) as hub:
            hub.subscribe(connection, owner=True)
            hub.run()
    except TonewireError as error:
        Link(connection).send_events([replace(Stopped.from_error(error), refused=True)])


@click.command("private-engine", hidden=True)
@click.argument("descriptor", type=int)
def private_engine(descriptor: int) -> None:
    from ..engines.processes.children import socket_to_parent

    link = Link(socket_to_parent(descriptor))
    from ..engines.live.process import run_engine
    from ..plugins.registry import Registry

    run_engine(link, Registry())


@click.command("private-list", hidden=True)
@click.argument("kind")
def private_list(kind: str) -> None:
    rows = []
    with suppress(TonewireError):
        if kind == "inputs":
            from ..engines.audio.devices import listed

            rows = [(found.full_name, f"{found.name} ({found.system}, {found.channels} in)") for found in listed()]
        else:
            from ..engines.midi.ports import steady_name, systems

            rows = [
                (steady_name(name), f"{steady_name(name)} ({api})")
                for api, names in systems().items()
                for name in names
            ]
    click.echo(json.dumps(rows))
