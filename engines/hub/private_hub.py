"""The hub that an app starts for itself: the app's end of it, and the entry point of its process."""

from __future__ import annotations

import json
import os
import socket
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace

from ..config.conversion import build
from ..config.pedals import ControlSettings
from ..config.resolution import HubConfig
from ..config.settings import Settings
from ..config.source_spec import SourceSpec
from ..config.take_settings import MetronomeSettings
from ..diagnostics.error_log import is_debugging
from ..processes.children import reap_child, start_child
from ..protocol.control import ControlStatus
from ..protocol.events import Event, NoteOff, NoteOn, Notice
from ..protocol.link import Link
from ..protocol.parts import PartsStatus
from ..protocol.requests import Request
from ..protocol.status import Status
from .ssh import Remote
from .tunnel import TunnelProcess

_EXIT_SECONDS = 2.0
_MAX_STARTS = 5
_CRASH_LOG_BYTES = 32000


@dataclass(frozen=True, kw_only=True)
class _Startup:
    """The first line that an app sends to its own hub."""

    config: HubConfig
    parts: PartsStatus | None  # as the last hub had them
    stuck_notes: dict[str, tuple[int, ...]]
    has_midi: bool


class PrivateHub:
    """A link to a hub that exits when the link closes, even if the app is killed. A killed hub is started again."""

    def __init__(
        self, config: HubConfig, on_crash: Callable[[str], None], *, remote: Remote | socket.socket | None = None
    ) -> None:
        """With `remote`, it relays that server, and has no engine. One on this machine, a socket, keeps the MIDI too.

        If the hub has failed, or under --debug, `close` calls `on_crash` with the end of its standard error.
        """
        self._config = replace(config, lineup=config.lineup.with_optional_midi())  # the app is of use without
        self._on_crash = on_crash
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._tunnel = TunnelProcess(remote, self._log) if isinstance(remote, Remote) else None
        self._local_server = remote if isinstance(remote, socket.socket) else None
        self._held_notes: set[tuple[str, int]] = set()
        self._stuck_notes: set[tuple[str, int]] = set()  # never cleared: a hub may die before it has ended them
        self._status: Status | None = None
        self._parts: PartsStatus | None = None
        self._disconnected = False
        self._start()

    def events(self) -> Iterator[Event]:
        """Yield the hub's events until it exits. One that is killed is replaced, and told which notes it left on."""
        for _ in range(_MAX_STARTS):
            for event in self._link.events():
                match event:
                    case NoteOn():
                        self._held_notes.add((event.part or "", event.note))
                    case NoteOff():
                        self._held_notes.discard((event.part or "", event.note))
                    case Status():
                        self._status = event
                    case PartsStatus():
                        self._parts = event
                    case ControlStatus():
                        control = ControlSettings(control_port=event.name, pedals=event.pedals)
                        self._config = replace(self._config, control=control)
                yield event
            was_killed = not self._disconnected and self._process.wait() != 0  # it reports its own failures
            if not was_killed:
                return
            self._start()
            yield Notice(
                at=0, message="The engine was killed, and is started again. Reconnect its MIDI port in your DAW."
            )

    def request(self, request: Request) -> None:
        self._link.request(request)

    def disconnect(self) -> None:
        self._disconnected = True
        self._link.disconnect()

    def close(self) -> None:
        self.disconnect()
        reap_child(self._process, _EXIT_SECONDS)
        if self._tunnel:
            self._tunnel.close()
        with self._log as log:
            if self._process.returncode > 0 or is_debugging():
                size = log.seek(0, os.SEEK_END)
                log.seek(max(0, size - _CRASH_LOG_BYTES))
                self._on_crash(log.read().decode(errors="replace"))

    def _start(self) -> None:
        engine = self._config.engine
        server = self._tunnel.connection if self._tunnel else self._local_server
        self._process, connection = start_child(
            "private-hub", source=engine.source.path, log=self._log, sockets=[server] if server else []
        )
        self._link = Link(connection)
        if self._status and not server:  # carry on as the last engine was set
            source = build(SourceSpec, self._status.choice)
            parts = {name: build(Settings, values) for name, values in self._status.settings_by_part.items()}
            metronome = build(MetronomeSettings, self._status.metronome)
            engine = replace(engine, source=source, parts=parts, metronome=metronome)
        self._stuck_notes |= self._held_notes
        self._held_notes.clear()
        stuck = {name: tuple(note for part, note in self._stuck_notes if part == name) for name, _ in self._stuck_notes}
        config = replace(self._config, engine=engine)
        startup = _Startup(config=config, parts=self._parts, stuck_notes=stuck, has_midi=not self._local_server)
        self._link.send(json.dumps(asdict(startup)).encode() + b"\n")


def run_private_hub(connection: socket.socket, remote_hub: socket.socket | None = None) -> None:
    """Run a hub for the app at the other end of `connection`, until the app leaves."""
    from .startup import open_hub  # the app's process has no use for the MIDI libraries

    with connection.makefile("rb", buffering=0) as unbuffered:  # what follows is for the hub to read
        line = unbuffered.readline()
    if not line:
        return
    startup = build(_Startup, json.loads(line))
    resumed = (startup.parts, startup.stuck_notes) if startup.parts else None
    with open_hub(startup.config, remote_hub=remote_hub, resumed=resumed, has_midi=startup.has_midi) as hub:
        hub.subscribe(connection, owner=True)
        hub.run()
