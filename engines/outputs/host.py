"""Feeds the outputs' processes without ever waiting for one, and sets aside those that fail or fall behind."""

from __future__ import annotations

import subprocess
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from ..plugin_api.base import PluginError
from ..plugin_api.failures import failure_warning
from ..processes.children import reap_child, start_child
from ..protocol.events import PUBLIC, Event, Notice, Start, from_json
from ..protocol.link import encode
from ..protocol.outputs import OutputProgress, StartOutput
from ..protocol.peers import Peer

_START_SECONDS = 30.0  # to import and prepare the plugin
_MAX_LAG_SECONDS = 2.0
_MAX_POLL_GAP_SECONDS = 0.5  # a longer one is a stall of the machine, or Ctrl-Z, and counts as this
_EXIT_SECONDS = 1.0  # to end its notes and close
_WAIT_SECONDS = 0.001
_BACKLOG_EVENTS = 16  # that `catch_up` leaves


class _Output:
    """One output. Its times are by the host's clock."""

    def __init__(self, spec: str) -> None:
        self.spec = spec
        self.help = ""
        self.problem: str | None = None
        self.peer: Peer | None = None
        self.process: subprocess.Popen[bytes] | None = None
        self.unsent_since: deque[float] = deque()  # for each event that the plugin has not sent yet
        self._sent_events = 0
        self._ready_at = 0.0  # when the plugin was ready or, until it is, by when it must be

    def start(self, now: float) -> None:
        self.process, connection = start_child("private-output")
        self.peer = Peer(connection)
        self.peer.send(encode(StartOutput(spec=self.spec)))
        self.problem = None
        self.unsent_since.clear()
        self._sent_events = 0
        self._ready_at = now + _START_SECONDS

    def find_problem(self, peer: Peer, now: float) -> str | None:
        """Take in what the process has said, and return why it must be set aside, if it must."""
        peer.flush()
        for event in map(from_json, peer.read_lines()):
            if isinstance(event, Notice):
                return event.message
            if isinstance(event, OutputProgress):
                self.help = event.help or self.help
                self._ready_at = min(self._ready_at, now)
                for _ in range(event.events - self._sent_events):
                    self.unsent_since.popleft()
                self._sent_events = event.events
        if peer.disconnected:
            return failure_warning("output", self.spec, PluginError("has stopped"))
        if self.unsent_since and now - max(self.unsent_since[0], self._ready_at) > _MAX_LAG_SECONDS:
            return failure_warning("output", self.spec, PluginError("is too slow to keep up"))
        return None


class OutputHost:
    """`warn` is told when an output is set aside. Call `poll` a few times a second."""

    def __init__(self, specs: Sequence[str], warn: Callable[[str], object]) -> None:
        self._outputs = [_Output(spec) for spec in specs]
        self._warn = warn
        self._exiting: list[tuple[subprocess.Popen[bytes], float]] = []  # and by when each must have gone
        self._start_event: Start | None = None
        self._now = 0.0
        self._polled_at = time.monotonic()
        for output in self._outputs:
            output.start(self._now)

    def __len__(self) -> int:
        return len(self._outputs)

    @property
    def status(self) -> list[dict[str, Any]]:
        return [
            {"spec": each.spec, "on": bool(each.peer), "help": each.help, "problem": each.problem, "is_remote": False}
            for each in self._outputs
        ]

    def send(self, event: Event) -> None:
        if self._outputs and isinstance(event, PUBLIC):
            if isinstance(event, Start):
                self._start_event = event
            for output in self._outputs:
                self._send(output, event)

    def switch(self, index: int, on: bool) -> None:
        """Stop an output, which ends its notes, or start it anew."""
        output = self._outputs[index]
        if not on:
            self._stop(output)
        elif not output.peer:
            output.start(self._now)
            if self._start_event:
                self._send(output, self._start_event)

    def poll(self) -> None:
        polled_at, self._polled_at = self._polled_at, time.monotonic()
        self._now += min(self._polled_at - polled_at, _MAX_POLL_GAP_SECONDS)
        for output in self._outputs:
            if output.peer and (problem := output.find_problem(output.peer, self._now)):
                output.problem = problem
                if output.process:
                    output.process.terminate()
                self._stop(output)
                self._warn(problem)
        self._exiting = [(process, deadline) for process, deadline in self._exiting if process.poll() is None]
        for process, deadline in self._exiting:
            if self._now > deadline:
                process.kill()

    def catch_up(self, backlog_events: int = _BACKLOG_EVENTS) -> None:
        """Wait until each output has nearly caught up, or is set aside. It is for a source that can wait."""
        while any(output.peer and len(output.unsent_since) > backlog_events for output in self._outputs):
            time.sleep(_WAIT_SECONDS)
            self.poll()

    def close(self) -> None:
        """Let each output send what is left, and stop it. May be called twice."""
        self.catch_up(backlog_events=0)
        for output in self._outputs:
            self._stop(output)
        for process, _ in self._exiting:
            reap_child(process, _EXIT_SECONDS)
        self._exiting = []

    def _send(self, output: _Output, event: Event) -> None:
        if output.peer:
            output.peer.send(encode(event))
            output.unsent_since.append(self._now)

    def _stop(self, output: _Output) -> None:
        if output.peer and output.process:
            output.peer.close()
            self._exiting.append((output.process, self._now + _EXIT_SECONDS))
        output.peer = output.process = None
