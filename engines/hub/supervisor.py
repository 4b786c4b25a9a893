"""Keeps an engine running: starts one, notices that it has exited or hung, and restarts it with the same settings."""

from __future__ import annotations

import subprocess
import time
from dataclasses import asdict, replace

from ..config.resolution import EngineConfig
from ..config.settings import DEFAULT_DETECTOR
from ..processes.children import reap_child, start_child
from ..processes.priority import Priority, lower_threads
from ..protocol.events import Event, Start
from ..protocol.link import encode
from ..protocol.peers import Peer
from ..protocol.requests import StartEngine
from ..protocol.status import Health, Status, Stopped

_TIMEOUT_TICKS = 40  # 10 s of the hub's ticks: counted and not timed, so that Ctrl-Z does no harm
_START_TIMEOUT_TICKS = 480  # for its first event: a first start compiles the libraries, perhaps under a virus scanner
_STALL_TICKS = 4  # with no new audio, after which the callback may be spinning: two heartbeats
_STABLE_SECONDS = 20.0  # a crash after a run this long starts the count again
_CRASH_LIMIT = 3  # in a row: at this many the plugins are dropped, and each one more adds a second of backoff
_MAX_BACKOFF_SECONDS = 10.0
_EXIT_SECONDS = 1.2  # for an engine to close its take when the hub stops
_REAP_SECONDS = 0.3  # for one that has crashed or hung, while the hub waits


class Supervisor:
    """Owns the engine's process, and keeps its last `Status`, from which the next engine starts."""

    def __init__(self, config: EngineConfig) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self.restarts = 0
        self._config = config
        self._status = Status(
            **Status.fields_for({name: asdict(settings) for name, settings in config.parts.items()}),
            choice=asdict(config.source),
            monitor=config.monitor,
            metronome=asdict(config.metronome),
        )
        self._crashes_in_a_row = 0
        self._ticks_left = _START_TIMEOUT_TICKS
        self._heard_seconds = 0.0
        self._stalled_ticks = 0
        self._source_has_started = False
        self._input_lost = False
        self._started_at = time.monotonic()
        self._restart_at = self._started_at

    @property
    def has_given_up(self) -> bool:
        """Whether engines keep crashing before any has opened a source."""
        return self._crashes_in_a_row > _CRASH_LIMIT and not self._source_has_started

    def start(self) -> Peer | None:
        """Start an engine and return the connection to it, or None while backing off after crashes."""
        if time.monotonic() < self._restart_at:
            return None
        self._started_at = time.monotonic()
        self._ticks_left = _START_TIMEOUT_TICKS
        self._input_lost = False
        self.process, connection = start_child("private-engine", source=self._config.source.path)
        request = StartEngine(
            status=self._status,
            takes=self._config.takes.for_source(self._status.choice.get("path")),
            speaker=self._config.speaker,
            or_demo=self._config.or_demo,
            repeat_demo=self._config.repeat_demo,
            wait_for_input=self._source_has_started,
        )
        peer = Peer(connection)
        peer.send(encode(request))
        return peer

    def observe(self, event: Event) -> None:
        """Note that the engine is alive, and keep what its successor would need."""
        self._ticks_left = _TIMEOUT_TICKS
        if isinstance(event, Status):
            self._status = event
        elif isinstance(event, Health) and not event.part and event.at != self._heard_seconds:
            self._heard_seconds = event.at
            self._stalled_ticks = 0
        elif isinstance(event, Start):
            self._stalled_ticks = 0
            self._source_has_started = True
            self._input_lost = False
        elif isinstance(event, Stopped):
            self._input_lost = event.lost

    def tick(self) -> None:
        """Count one of the hub's ticks towards the timeout, and free a stalled engine from its audio callback."""
        self._ticks_left -= 1
        self._stalled_ticks += 1
        if self.process and self._stalled_ticks % _STALL_TICKS == 0:
            lower_threads(self.process.pid, Priority.CALLBACK)  # one that still works raises itself again

    @property
    def has_timed_out(self) -> bool:
        """Whether the engine has sent nothing for too many ticks."""
        return self._ticks_left < 0

    def reap(self) -> str | None:
        """Reap an engine whose socket has closed, and schedule the next.

        Returns a message for the user, unless the engine exited because it lost its input.
        """
        self.close(_REAP_SECONDS)
        self.restarts += 1
        if self._input_lost:
            return None
        now = time.monotonic()
        if now - self._started_at >= _STABLE_SECONDS:
            self._crashes_in_a_row = 0
        self._crashes_in_a_row += 1
        backoff_seconds = max(0, self._crashes_in_a_row - _CRASH_LIMIT)
        self._restart_at = now + min(backoff_seconds, _MAX_BACKOFF_SECONDS)
        parts = self._status.settings_by_part
        specs = (spec for settings in parts.values() for spec in (*settings["filters"], settings["detector"]))
        plugins = [spec for spec in dict.fromkeys(specs) if spec != DEFAULT_DETECTOR]
        if self._crashes_in_a_row >= _CRASH_LIMIT and plugins:
            plain = {name: settings | {"detector": DEFAULT_DETECTOR, "filters": ()} for name, settings in parts.items()}
            self._status = replace(self._status, **Status.fields_for(plain))
            return f"The engine keeps stopping, so it goes on without {', '.join(plugins)}. Fix or uninstall it."
        return "The engine stopped, and is started again. Run `tonewire doctor` if it goes on happening."

    def close(self, timeout_seconds: float = _EXIT_SECONDS) -> None:
        """Wait for the engine to exit, and kill it after the timeout. Its socket must be closed first."""
        if self.process:
            reap_child(self.process, timeout_seconds)
            self.process = None
