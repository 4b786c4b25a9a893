"""Joins a private hub to a server over ssh: it reports a stall, and connects again when the link is lost.

It is a process of its own, since ssh needs the terminal to ask for a password, and the hub must outlive the terminal.
"""

from __future__ import annotations

import json
import queue
import re
import socket
import threading
from contextlib import closing, suppress
from dataclasses import asdict, replace
from typing import IO

from ..config.conversion import build
from ..diagnostics.errors import TonewireError
from ..processes.children import reap_child, start_child
from ..protocol.events import Alert, Event, NoteOn, from_json
from ..protocol.link import Link, encode
from ..protocol.requests import GetReport
from ..protocol.status import Report, Stopped
from .engine_state import EngineState
from .ssh import Remote, SshSession

# Silence is counted in polls and not timed, so that a laptop's sleep does no harm.
_POLL_SECONDS = 0.25  # after one, the box is pinged
_STALLED_POLLS = 3
_LOST_POLLS = 24
_RECONNECT_POLLS = 80  # for a new connection's first line
_RETRY_SECONDS = 1.0
_EXIT_SECONDS = 2.0
_NEEDS_USER = re.compile(r"Permission denied \(|Host key verification failed|Too many authentication failures")


class TunnelProcess:
    """The app's end of a tunnel. Its `connection` behaves as one to the server."""

    def __init__(self, remote: Remote, log: IO[bytes]) -> None:
        self._process, self.connection = start_child("private-tunnel", log=log, detached=False)
        self.connection.sendall(json.dumps(asdict(remote)).encode() + b"\n")

    def close(self) -> None:
        self.connection.close()
        reap_child(self._process, _EXIT_SECONDS)


def run_tunnel(connection: socket.socket) -> None:
    """Run a tunnel for the hub at the other end of `connection`, until that leaves."""
    requests = connection.makefile("rb")
    if line := requests.readline():
        tunnel = _Tunnel(build(Remote, json.loads(line)), Link(connection))
        threading.Thread(target=tunnel.forward, args=(requests,), daemon=True).start()
        tunnel.run()


class _Tunnel:
    """While the link does not work, it keeps the alert "link" raised."""

    def __init__(self, remote: Remote, hub: Link) -> None:
        self._remote = remote
        self._hub = hub
        self._session: SshSession | None = None
        self._has_connected = False
        self._problem: str | None = None
        self._hub_left = threading.Event()

    def forward(self, requests: IO[bytes]) -> None:
        """Pass the hub's requests on until it leaves. Those that come between two sessions are lost."""
        with suppress(OSError):
            for line in requests:
                if self._session:
                    self._session.send(line)
        self._hub_left.set()

    def run(self) -> None:
        """Raise `TonewireError` if the first connection fails, or a later one needs the user."""
        host = self._remote.host
        while True:
            with closing(SshSession(self._remote, interactive=not self._has_connected)) as self._session:
                reason = self._relay(self._session)
            if self._hub_left.is_set():
                return
            if not self._has_connected:
                raise TonewireError(f"The link to {host} closed. {reason}".strip())
            if _NEEDS_USER.search(reason):  # trying on and on could get this machine banned
                raise TonewireError(
                    f"The link to {host} closed, and ssh cannot log in again by itself: {reason} "
                    "Attach again, or give ssh-agent a key for it."
                )
            self._set_problem(f"The link to {host} is lost. Reconnecting. {reason}".strip())
            if self._hub_left.wait(_RETRY_SECONDS):
                return

    def _relay(self, session: SshSession) -> str:
        """Pass on one session's events, and then end its notes and alerts. Return why it ended."""
        for request in self._remote.requests:
            session.send(f"{request}\n".encode())
        state = EngineState()
        reason = self._pass_events(session, state)
        cleared = [replace(alert, active=False, message="") for alert in state.active_alerts]
        self._hub.send_events([*state.release_events(), *cleared])
        return reason

    def _pass_events(self, session: SshSession, state: EngineState) -> str:
        is_connected = False
        silent_polls = unanswered_pings = 0
        is_catching_up = False  # from the end of a stall until the last ping is answered
        while not self._hub_left.is_set():
            try:
                line = session.lines.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                silent_polls += 1
                if self._has_connected and silent_polls >= (_LOST_POLLS if is_connected else _RECONNECT_POLLS):
                    break
                if is_connected and silent_polls == 1:
                    session.send(encode(GetReport()))
                    unanswered_pings += 1
                if is_connected and silent_polls == _STALLED_POLLS:
                    self._set_problem(f"The link to {self._remote.host} has stalled. Waiting for it.")
                continue
            if not line:
                return session.last_message()
            if not (event := _parsed(line)):
                continue
            if isinstance(event, Stopped) and event.refused:
                return event.problem or ""
            if is_connected and silent_polls >= _STALLED_POLLS:
                session.send(encode(GetReport()))
                unanswered_pings += 1
                is_catching_up = True
            is_connected = self._has_connected = True
            silent_polls = 0
            if isinstance(event, Report):
                unanswered_pings -= 1
                is_catching_up = is_catching_up and unanswered_pings > 0
            elif not (is_catching_up and isinstance(event, NoteOn)):  # those would come late, and all at once
                self._hub.send(line)
                state.update(event)
            self._set_problem(None)
        return ""

    def _set_problem(self, problem: str | None) -> None:
        if problem != self._problem:
            self._problem = problem
            message = problem or f"The link to {self._remote.host} is back."
            self._hub.send_events([Alert(at=0, name="link", active=bool(problem), message=message)])


def _parsed(line: bytes) -> Event | None:
    """Return a line's event. One of a type that this process has not loaded is still for the hub to judge."""
    with suppress(ValueError, LookupError, TypeError):  # a remote shell may print a greeting
        return from_json(line) or Event()
    return None
