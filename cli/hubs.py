"""Puts a hub together, for `serve`, `listen` and the app alike."""

from __future__ import annotations

import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..engines.diagnostics.errors import TonewireError
from ..engines.hub.hub import Hub
from ..engines.hub.metrics import serve_metrics
from ..engines.hub.midi_out import MidiOut
from ..engines.hub.supervisor import EngineConfig, Supervisor
from ..engines.processes.signals import stop_on_signals
from ..engines.protocol.events import Event, Notice
from ..engines.storage.outputs import check_folder
from .given import Given, alerts_from, midi_from


@contextmanager
def hub_for(
    given: Given, upstream: EngineConfig | socket.socket, *sinks: Callable[[Event], None], strays: Sequence[int] = ()
) -> Iterator[Hub]:
    """`given["midi"]` is True if MIDI is a must, and None if it is to be sent where it can be."""
    if isinstance(upstream, EngineConfig) and upstream.takes.automatic:
        check_folder(Path(upstream.takes.folder))
    with ExitStack() as stack:
        hub = Hub(alerts_from(given), sinks)
        stack.enter_context(closing(hub))
        stop_on_signals(hub.stop)
        # First, since the engine is slow to start.
        hub.upstream.connect(Supervisor(upstream) if isinstance(upstream, EngineConfig) else upstream)
        hub.midi = MidiOut(midi_from(given), enabled=given["midi"] is not False, stuck_notes=strays)
        if given["midi"] and hub.midi.status.problem:
            raise TonewireError(hub.midi.status.problem)
        hub.publish(hub.midi.status)
        if given["log"]:
            from ..engines.hub.event_log import EventLog

            def failed(message: str) -> None:
                hub.loop.call_soon(lambda: hub.publish(Notice(at=0, message=message)))

            journal = EventLog(Path(given["log"]), given["log_mb"], given["log_files"], failed)
            hub.sinks.append(journal.write)
            stack.callback(journal.close)
            stack.callback(hub.close)  # before the journal, so that the last note-offs are logged
        if given["metrics"]:
            serve_metrics(given["metrics"], hub.report)
        yield hub
