"""The hub's main loop. It takes events from upstream, plays them as MIDI first, and then publishes them.

It has one thread, and never blocks on a peer.
"""

from __future__ import annotations

import os
import signal
import socket
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..config.lineup import Lineup, section
from ..config.midi_settings import MidiSettings
from ..config.server_settings import AlertSettings
from ..diagnostics.error_log import log_path
from ..diagnostics.errors import TonewireError
from ..outputs.host import OutputHost
from ..protocol.control import ControlStatus, PedalMoved
from ..protocol.events import Event, Notice
from ..protocol.link import encode
from ..protocol.outputs import OutputStatus
from ..protocol.parts import PartsStatus, Reply
from ..protocol.peers import Peer
from ..protocol.requests import SetAnalyser
from ..protocol.status import MidiOptions, MidiStatus
from .alerts import changed_alerts
from .band import Band
from .changes import Changes
from .control_port import ControlPort
from .engine_state import EngineState
from .event_loop import EventLoop
from .handlers import RequestHandlers
from .listings import Listings
from .pedals import Pedals
from .saver import Saver
from .subscribers import MAX_SUBSCRIBERS, Subscriber, refuse_subscriber
from .take_files import TakeFiles
from .upstream import Upstream

Sink = Callable[[Event], None]
_TICK_SECONDS = 0.25  # between the periodic checks
_MIN_TICK_SECONDS = 0.9 * _TICK_SECONDS  # so that a poll which returns a little early still ticks
_BACKLOG_POLL_SECONDS = 0.02  # while a peer or the MIDI setup has unsent data, for which no socket wakes the loop
_SOUNDING_POLL_SECONDS = 0.1  # while a note is held, so that its timeout is noticed
# Upstream sends something every 90 ms while a note sounds, so a silence this long ends the notes. With one poll added
# it must stay under the 0.5 s between heartbeats, which go on while the engine's audio loop is stuck.
_UPSTREAM_SILENCE_SECONDS = 0.38
_MIDI_DRAIN_SECONDS = 0.1  # for the note-offs to leave the port
_OF_THE_HUB_WITH_MIDI = (MidiStatus, MidiOptions, PartsStatus, ControlStatus, PedalMoved)


class Hub:
    """Passes events from upstream to MIDI, the sinks and the subscribers, and ends the notes if upstream cannot."""

    def __init__(
        self, lineup: Lineup, thresholds: AlertSettings, sinks: Sequence[Sink], takes_folder: Path | None = None
    ) -> None:
        """Each of the `sinks` is called with every event, and must not block."""
        self.has_midi = True  # if not, the hub upstream has the port, on this same machine
        self.outputs = OutputHost((), self.notify)
        self.sinks = list(sinks)
        self.loop = EventLoop()
        self.upstream = Upstream(self.loop, self._on_upstream_event)
        self.band = Band(lineup, lambda event: self.outputs.send(event), self.upstream.request)
        self.changes = Changes(self.band, self.publish, self.publish_parts)
        self.saver: Saver | None = None  # only a server saves its own settings
        self._thresholds = thresholds
        self._state = EngineState()
        self._subscribers: list[Subscriber] = []
        self._handlers = RequestHandlers(self, Listings(self.loop), TakeFiles(self.loop, takes_folder))
        self.pedals = Pedals(self.band, self._handlers.set_values, self.publish)
        self.control_port = ControlPort(self.loop, section(MidiSettings, lineup.values("")).api, self.pedals.on_event)
        self._remote_outputs: list[dict[str, Any]] = []
        self._stopped = False

    def listen(self, server: socket.socket) -> None:
        """Accept subscribers on a listening socket."""
        server.setblocking(False)
        self.loop.add_reader(server, lambda: self._accept(server))

    def subscribe(self, connection: socket.socket, *, owner: bool = False) -> None:
        """Add a subscriber, and bring it up to date."""
        subscriber = Subscriber(connection, owner=owner)
        self._subscribers.append(subscriber)
        self.loop.add_reader(connection, lambda: self._handle_requests(subscriber))
        subscriber.send(b"".join(map(encode, self._state.snapshot())))

    def run(self) -> None:
        """Serve until `stop` is called, the owner leaves, or a remote hub goes."""
        next_tick_at = 0.0
        while not self._stopped:
            self.loop.poll(self._poll_seconds())
            now = time.monotonic()
            if self._state.is_holding and now - self.upstream.received_at > _UPSTREAM_SILENCE_SECONDS:
                self.end_notes()
            if now > next_tick_at:
                next_tick_at = now + _MIN_TICK_SECONDS
                self._tick()
            for part in self.band.parts.values():
                part.out.continue_setup()
            self._flush_and_drop_peers()
            self._choose_analysers()

    def stop(self) -> None:
        """Make `run` return. Safe from any thread, and from a signal handler."""
        self._stopped = True
        self.loop.call_soon(lambda: None)  # wakes the loop

    def close(self) -> None:
        """End the notes, and then the engine. May be called twice."""
        self.end_notes()
        for peer in self._peers():
            peer.close()
        self.band.close()
        if self.upstream.supervisor:
            self.upstream.supervisor.close()
        self.control_port.close()
        self.outputs.close()

    def suspend(self) -> None:
        """Stop the hub and its engine as Ctrl-Z does, with no note left on, until SIGCONT."""
        self.end_notes()
        time.sleep(_MIDI_DRAIN_SECONDS)
        engine = self.upstream.supervisor.process if self.upstream.supervisor else None
        if engine:
            engine.send_signal(signal.SIGSTOP)
        os.kill(os.getpid(), signal.SIGSTOP)
        if engine:
            engine.send_signal(signal.SIGCONT)

    def publish(self, event: Event) -> None:
        """Send an event to the MIDI port, the outputs, the sinks and the subscribers, unless they know it already."""
        if self._state.is_redundant(event):
            return
        self.band.play(event)
        self._state.update(event)
        for sink in self.sinks:
            sink(event)
        if self._subscribers:
            line = encode(event)
            for subscriber in self._subscribers:
                subscriber.deliver(event, line)
        if isinstance(event, Reply):
            self.pedals.on_reply(event)

    def notify(self, message: str) -> None:
        self.publish(Notice(at=self._state.at, message=message))

    def publish_parts(self) -> None:
        """Tell the subscribers of the parts and their MIDI, if that has changed."""
        if self.has_midi:
            self._publish_all([self.band.midi_status, self.band.midi_options, self.band.status])
            self.upstream.describe_parts({name: part.values for name, part in self.band.parts.items()})

    def silence_parts(self) -> None:
        """Silence the parts that any subscriber wants silent, and no others."""
        silenced = {subscriber.silenced_part for subscriber in self._subscribers}
        for name, part in self.band.parts.items():
            part.silence(name in silenced)
        self.publish_parts()

    def publish_outputs(self) -> None:
        self.publish(OutputStatus(outputs=(*self.outputs.status, *self._remote_outputs)))

    def end_notes(self) -> None:
        """Publish the end of every held note, and of the chord."""
        self.band.release_holds()
        self._publish_all(self._state.release_events())

    def report(self) -> dict[str, Any]:
        """Return what `tonewire status --json` prints. Safe from any thread."""
        restarts = self.upstream.supervisor.restarts if self.upstream.supervisor else 0
        return self._state.report() | {
            "restarts": restarts,
            "subscribers": len(self._subscribers),
            "outputs": self.outputs.status,
        }

    def _on_upstream_event(self, event: Event) -> None:
        if isinstance(event, OutputStatus):
            self._remote_outputs = [output | {"is_remote": True} for output in event.outputs]
            self.publish_outputs()
            return
        self.band.observe(event)
        if isinstance(event, PartsStatus):
            self.band.follow(event, self.notify)
            self.publish_parts()
        if isinstance(event, Reply) and self.changes.on_reply(event):
            return
        if not (self.has_midi and isinstance(event, _OF_THE_HUB_WITH_MIDI)):
            self.publish(event)

    def _choose_analysers(self) -> None:
        """Have the engine compute the richest kind of frame that anyone wants, of each part that anyone draws."""
        drawing = [subscriber for subscriber in self._subscribers if subscriber.analyser_kind != "none"]
        kind = max((subscriber.analyser_kind for subscriber in drawing), key=SetAnalyser.KINDS.index, default="none")
        self.upstream.set_analyser(kind, {subscriber.drawn_part for subscriber in drawing})

    def _publish_all(self, events: Iterable[Event]) -> None:
        for event in events:
            self.publish(event)

    def _peers(self) -> list[Peer]:
        return [*self._subscribers, *filter(None, [self.upstream.peer])]

    def _poll_seconds(self) -> float:
        is_announcing = any(part.out.is_announcing for part in self.band.parts.values())
        if is_announcing or any(peer.unsent for peer in self._peers()):
            return _BACKLOG_POLL_SECONDS
        return _SOUNDING_POLL_SECONDS if self._state.is_holding else _TICK_SECONDS

    def _tick(self) -> None:
        """Do the periodic checks: of the MIDI port, the outputs, the subscribers, the alerts and the engine."""
        for part in self.band.parts.values():
            part.out.tick()
        self.silence_parts()
        self.changes.tick(has_engine=self.upstream.peer is not None)
        self.control_port.tick()
        self.outputs.poll()
        self.publish_outputs()
        for subscriber in self._subscribers:
            subscriber.tick()
        if self.upstream.supervisor:
            self._state.track_silence()
            parts = self.band.parts.items()
            problems = {name: part.out.status.problem if part.out.is_required else None for name, part in parts}
            self._publish_all(changed_alerts(self._state, self._thresholds, midi_problems=problems))
            self.upstream.tick()
        self._state.forget_parts_but(self.band.parts)

    def _flush_and_drop_peers(self) -> None:
        for peer in self._peers():
            peer.flush()
            if not peer.disconnected:
                continue
            self.loop.remove_reader(peer.connection)
            peer.close()
            if isinstance(peer, Subscriber):
                self._subscribers.remove(peer)
                if peer.owner:
                    self._stopped = True
            else:
                self._on_upstream_lost()

    def _on_upstream_lost(self) -> None:
        """End the notes, and restart the engine. A hub with no engine of its own stops."""
        self.upstream.peer = None
        self.band.release_holds()
        self._publish_all(self._state.on_engine_exit())
        self.changes.tick(has_engine=False)
        supervisor = self.upstream.supervisor
        if not supervisor:
            self._stopped = True
        elif not self._stopped:
            message = supervisor.reap()
            if supervisor.has_given_up:
                remedy = "Run `tonewire doctor`, or reinstall tonewire."
                raise TonewireError(f"The engine cannot start. {remedy} Its traceback is in {log_path()}")
            if message:
                self.notify(message)
            self.upstream.start_engine()

    def _accept(self, server: socket.socket) -> None:
        with suppress(OSError):
            connection, _ = server.accept()
            if len(self._subscribers) < MAX_SUBSCRIBERS:
                self.subscribe(connection)
            else:
                refuse_subscriber(connection)

    def _handle_requests(self, subscriber: Subscriber) -> None:
        for request in subscriber.read_requests(self._state.at):
            try:
                self._handlers.handle(request, subscriber)
            except TonewireError as error:
                subscriber.notify(str(error), self._state.at)
            except (ValueError, LookupError, TypeError, RecursionError):  # a value that cannot be used or sent on
                subscriber.disconnected = True
