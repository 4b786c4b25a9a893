"""Keeps an engine running: starts one, notices its death or its silence, and starts another as it was."""

from __future__ import annotations

import subprocess
import time
from dataclasses import asdict, dataclass, replace

from ..audio.source_spec import SourceSpec
from ..config.settings import DEFAULT_DETECTOR, Settings, TakeSettings
from ..protocol.events import Event, Start, Status, Stopped
from ..protocol.link import request_line
from .children import end_child, start_child
from .peers import Peer

_MUTE_ROUNDS = 40  # of the hub's, a quarter of a second each; counted and not timed, so that Ctrl-Z does no harm
_SETTLED_SECONDS, _LONGEST_PAUSE_SECONDS = 20.0, 10.0
_EXIT_SECONDS = 1.2


@dataclass(frozen=True, kw_only=True)
class EngineConfig:
    choice: SourceSpec
    settings: Settings
    takes: TakeSettings
    monitor: bool = False
    speaker: str | None = None
    or_demo: bool = False
    repeat_demo: bool = True


class Supervisor:
    def __init__(self, orders: EngineConfig) -> None:
        self._orders = orders
        self._status = Status(settings=asdict(orders.settings), choice=asdict(orders.choice), monitor=orders.monitor)
        self.process: subprocess.Popen[bytes] | None = None
        self.restarts = self._crashes = self._mute_rounds = 0
        self._has_played = self._lost = False
        self._due = self._started = time.monotonic()

    def start(self) -> Peer | None:
        """If it is time to."""
        if time.monotonic() < self._due:
            return None
        orders, self._mute_rounds, self._started, self._lost = self._orders, 0, time.monotonic(), False
        self.process, connection = start_child("private-engine", source=orders.choice.path)
        peer = Peer(connection)
        fields = asdict(orders) | {"status": vars(self._status), "wait_for_input": self._has_played}
        peer.send(request_line("begin", **fields))
        return peer

    def hear(self, event: Event) -> None:
        self._mute_rounds = 0
        if isinstance(event, Status):
            self._status = event
        elif isinstance(event, Start):
            self._has_played, self._lost = True, False
        elif isinstance(event, Stopped):
            self._lost = event.lost

    def is_hung(self) -> bool:
        """Call at each of the hub's rounds."""
        self._mute_rounds += 1
        return self._mute_rounds > _MUTE_ROUNDS

    def bury(self) -> str | None:
        """Once its socket has closed. Returns what to tell the user, unless the engine has said why it left."""
        self.end(0.3)
        self.restarts += 1
        if self._lost:
            return None
        self._crashes = 1 + self._crashes * (time.monotonic() - self._started < _SETTLED_SECONDS)
        self._due = time.monotonic() + min(max(0, self._crashes - 3), _LONGEST_PAUSE_SECONDS)
        settings = self._status.settings
        plugins = [*settings["filters"], *{settings["detector"]} - {DEFAULT_DETECTOR}]
        if self._crashes >= 3 and plugins:
            self._status = replace(self._status, settings=settings | {"detector": DEFAULT_DETECTOR, "filters": ()})
            return f"The engine keeps stopping, so it goes on without {', '.join(plugins)}. Mend or uninstall it."
        return "The engine stopped, and is started again. Run `tonewire doctor` if it goes on happening."

    @property
    def is_hopeless(self) -> bool:
        return self._crashes > 3 and not self._has_played

    def end(self, patience_seconds: float = _EXIT_SECONDS) -> None:
        if self.process:
            end_child(self.process, patience_seconds)
            self.process = None
