"""The hub's loop. It takes events from upstream, plays them as MIDI first, and passes them on.

Upstream is an engine of its own or, over ssh, another machine's hub. It has one thread, and never waits for anyone.
"""

from __future__ import annotations

import json
import os
import queue
import selectors
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from ..config.settings import MidiSettings
from ..diagnostics.errors import TonewireError
from ..protocol.events import (
    Bend,
    Choices,
    Event,
    Health,
    MidiStatus,
    Notice,
    Pitch,
    Report,
    SpectrumFrame,
    Stopped,
    from_json,
)
from ..protocol.link import request_line
from .children import TONEWIRE
from .midi_out import MidiOut
from .peers import Peer, Subscriber
from .supervisor import Supervisor
from .watch import Watch

MOST_SUBSCRIBERS = 32
_ROUND_SECONDS = 0.25
_MUTE_SECONDS = 0.38  # upstream says something every 30 ms while a note sounds
_PICTURES = ("none", "plain", "scope")
_MOST_PICTURES_DUE = 4
_PASSED_ON = ("set", "open", "record", "monitor", "catalogue")


class Hub:
    def __init__(self, watch: Watch, sinks: Sequence[Callable[[Event], None]]) -> None:
        """Each of the `sinks` is given every event, and must not wait."""
        self.midi, self.sinks = MidiOut(MidiSettings(), on=False), list(sinks)
        self._watch = watch
        self._keeper: Supervisor | None = None
        self._selector = selectors.DefaultSelector()
        self._subscribers: list[Subscriber] = []
        self._upstream: Peer | None = None
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._bell, self._clapper = socket.socketpair()
        self._clapper.setblocking(False)
        self._selector.register(self._bell, selectors.EVENT_READ, self._make_calls)
        self._stopped, self._pictures, self._heard_at = False, "none", 0.0
        self._awaiting: dict[str, set[Subscriber]] = {}  # each list that is being made

    def connect(self, upstream: Supervisor | socket.socket) -> None:
        self._keeper = upstream if isinstance(upstream, Supervisor) else None
        self._connect(upstream.start() if isinstance(upstream, Supervisor) else Peer(upstream))

    def listen(self, server: socket.socket) -> None:
        server.setblocking(False)
        self._selector.register(server, selectors.EVENT_READ, lambda: self._accept(server))

    def subscribe(self, connection: socket.socket, *, owner: bool = False) -> None:
        subscriber = Subscriber(connection, owner=owner)
        self._subscribers.append(subscriber)
        self._selector.register(connection, selectors.EVENT_READ, lambda: self._hear_subscriber(subscriber))
        subscriber.send(b"".join(map(_line, self._watch.catching_up())))

    def run(self) -> None:
        """Until it is stopped."""
        round_at = 0.0
        while not self._stopped:
            behind = any(peer.unsent for peer in self._peers())
            for key, _ in self._selector.select(0.02 if behind else 0.1 if self._watch.held else _ROUND_SECONDS):
                key.data()
            now = time.monotonic()
            if self._watch.held and now - self._heard_at > _MUTE_SECONDS:
                self._tell_all(self._watch.endings())
            if now > round_at:
                round_at = now + 0.9 * _ROUND_SECONDS
                self._do_round()
            self._sweep()

    def close(self) -> None:
        """End the notes, and then the engine. May be called twice."""
        self._tell_all(self._watch.endings())
        for peer in self._peers():
            peer.close()
        self.midi.close()
        if self._keeper:
            self._keeper.end()

    def suspend(self) -> None:
        """Stop as Ctrl-Z does, with no note left on, until told to go on."""
        self._tell_all(self._watch.endings())
        time.sleep(0.1)
        engine = self._keeper and self._keeper.process
        if engine:
            engine.send_signal(signal.SIGSTOP)
        os.kill(os.getpid(), signal.SIGSTOP)
        if engine:
            engine.send_signal(signal.SIGCONT)

    def stop(self) -> None:
        """This and `call_soon` may be used from another thread or a signal handler."""
        self._stopped = True
        self.call_soon(lambda: None)

    def call_soon(self, function: Callable[[], None]) -> None:
        self._calls.put(function)
        with suppress(OSError):
            self._clapper.send(b"!")

    def facts(self) -> dict[str, Any]:
        restarts = self._keeper.restarts if self._keeper else 0
        return self._watch.facts() | {"restarts": restarts, "subscribers": len(self._subscribers)}

    def tell(self, event: Event) -> None:
        if not self._watch.is_news(event):
            return
        self.midi.play(event)
        self._watch.hear(event)
        for sink in self.sinks:
            sink(event)
        line = _line(event) if self._subscribers else b""
        for subscriber in self._subscribers:
            if isinstance(event, SpectrumFrame):
                if not subscriber.pictures_due:
                    continue
                subscriber.pictures_due -= 1
            if not (subscriber.unsent and isinstance(event, Pitch | Bend | Health)):
                subscriber.send(line)

    def ask(self, kind: str, /, **fields: Any) -> None:
        """Of upstream."""
        if self._upstream:
            self._upstream.send(request_line(kind, **fields))

    def _tell_all(self, events: Sequence[Event]) -> None:
        for event in events:
            self.tell(event)

    def _peers(self) -> list[Peer]:
        return [*self._subscribers, *filter(None, [self._upstream])]

    def _make_calls(self) -> None:
        self._bell.recv(4096)
        while not self._calls.empty():
            self._calls.get()()

    def _connect(self, peer: Peer | None) -> None:
        if peer:
            self._upstream, self._pictures = peer, "none"
            self._selector.register(peer.connection, selectors.EVENT_READ, lambda: self._hear_upstream(peer))

    def _hear_upstream(self, peer: Peer) -> None:
        self._heard_at = time.monotonic()
        for line in peer.lines():
            try:
                event = from_json(line)
            except (ValueError, LookupError, TypeError):  # a remote shell may greet
                continue
            if event and not isinstance(event, MidiStatus):  # the port that matters is this hub's own
                if self._keeper:
                    self._keeper.hear(event)
                self.tell(event)

    def _do_round(self) -> None:
        self.midi.tend()
        self.tell(self.midi.status)
        for subscriber in self._subscribers:
            subscriber.requests = 0
            subscriber.gone |= subscriber.is_stalled and not subscriber.owner
        if self._keeper:
            self._tell_all(list(self._watch.alerts(midi_is_needed=self.midi.is_needed)))
            if not self._upstream:
                self._connect(self._keeper.start())
            elif self._keeper.is_hung():
                self._upstream.gone = True

    def _sweep(self) -> None:
        for peer in self._peers():
            if peer.unsent:
                peer.send()
            if peer.gone:
                self._selector.unregister(peer.connection)
                peer.close()
                if isinstance(peer, Subscriber):
                    self._subscribers.remove(peer)
                    self._stopped |= peer.owner
                else:
                    self._mourn()
        wanted = max((each.pictures for each in self._subscribers), key=_PICTURES.index, default="none")
        if self._keeper and wanted != self._pictures and self._upstream:
            self._pictures = wanted
            self.ask("pictures", kind=wanted)

    def _mourn(self) -> None:
        self._upstream = None
        self._tell_all(self._watch.mourn())
        if not self._keeper:
            self._stopped = True
        elif not self._stopped:
            message = self._keeper.bury()
            if self._keeper.is_hopeless:
                raise TonewireError("The engine cannot start. Run `tonewire doctor`, or reinstall tonewire.")
            self._tell_all([Notice(at=self._watch.at, message=message)] if message else [])
            self._connect(self._keeper.start())

    def _accept(self, server: socket.socket) -> None:
        with suppress(OSError):
            connection, _ = server.accept()
            if len(self._subscribers) < MOST_SUBSCRIBERS:
                return self.subscribe(connection)
            with connection:
                problem = f"The server has its limit of {MOST_SUBSCRIBERS} subscribers. Close one."
                connection.send(_line(Stopped(problem=problem, refused=True)))

    def _hear_subscriber(self, subscriber: Subscriber) -> None:
        for line in subscriber.lines():
            subscriber.requests += 1
            try:
                if subscriber.requests > Subscriber.MOST_REQUESTS and not subscriber.owner:
                    raise ValueError("a flood")
                self._obey(subscriber, json.loads(line))
            except (ValueError, LookupError, TypeError, RecursionError):
                subscriber.gone = True
                return

    def _obey(self, subscriber: Subscriber, request: dict[str, Any]) -> None:
        """A request of an unknown type may be from a later version, and is passed over."""
        kind = request["type"]
        if kind == "picture":
            subscriber.pictures = _PICTURES[1 + bool(request.get("scope"))]
            subscriber.pictures_due = min(subscriber.pictures_due + 1, _MOST_PICTURES_DUE)
        if kind == "report":
            subscriber.send(_line(Report(facts=self.facts())))
        elif kind == "panic":
            self._tell_all(self._watch.endings())
            if self.midi.player:
                self.midi.player.panic()
            self.ask("release" if self._keeper else "panic")
        elif kind == "port":
            self.midi.choose(None if request["name"] is None else str(request["name"]))
            self.tell(self.midi.status)
        elif kind == "ports" or (kind == "inputs" and self._keeper):
            self._list(kind, subscriber)
        elif kind in _PASSED_ON or (kind in ("inputs", "picture") and not self._keeper):
            self.ask(request.pop("type"), **request)

    def _list(self, kind: str, subscriber: Subscriber) -> None:
        """A new process is asked, since PortAudio sees only the devices that were there when it started."""

        def look() -> None:
            found = []
            with suppress(OSError, ValueError, subprocess.SubprocessError):
                command = [*TONEWIRE, "private-list", kind]
                found = json.loads(
                    subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=15).stdout
                )
            self.call_soon(lambda: answer(Choices(kind=kind, choices=tuple(found))))

        def answer(choices: Choices) -> None:
            for each in self._awaiting.pop(kind):
                each.send(_line(choices))

        if kind not in self._awaiting:
            threading.Thread(target=look, daemon=True).start()
        self._awaiting.setdefault(kind, set()).add(subscriber)


def _line(event: Event) -> bytes:
    return event.to_json().encode() + b"\n"
