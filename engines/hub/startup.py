"""Puts a hub together, for `serve`, `listen` and the app alike."""

from __future__ import annotations

import socket
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..audio.quantum import request_small_quantum
from ..config.lineup import Lineup
from ..config.resolution import HubConfig
from ..diagnostics.errors import TonewireError
from ..outputs.host import OutputHost
from ..processes.priority import Priority, real_time
from ..processes.signals import stop_on_signals
from ..protocol.parts import PartsStatus
from ..storage.outputs import check_folder
from .hub import Hub, Sink
from .metrics import serve_metrics
from .supervisor import Supervisor

Resumed = tuple[PartsStatus, Mapping[str, Sequence[int]]]  # the parts of a hub that was killed, and their stuck notes


@contextmanager
def open_hub(
    config: HubConfig,
    *sinks: Sink,
    remote_hub: socket.socket | None = None,
    resumed: Resumed | None = None,
    has_midi: bool = True,
) -> Iterator[Hub]:
    """Yield a hub that is ready to run, and that stops on a signal. It has its own engine, or relays `remote_hub`."""
    takes = config.engine.takes
    if not remote_hub and takes.automatic:
        check_folder(Path(takes.folder))
    request_small_quantum()
    lineup = config.lineup if has_midi else Lineup(flags={"midi": False})
    with ExitStack() as stack:
        hub = stack.enter_context(closing(Hub(lineup, config.alerts, sinks, Path(takes.folder))))
        stop_on_signals(hub.stop)
        hub.upstream.connect(remote_hub or Supervisor(config.engine))  # first, since the engine is slow to start
        hub.outputs = OutputHost(config.server.send, hub.notify)
        hub.publish_outputs()
        hub.has_midi = has_midi
        if resumed and has_midi:
            hub.band.resume(*resumed)
        else:
            hub.band.start([""] if remote_hub else config.engine.parts)  # a box says which parts it has
        for part in hub.band.parts.values():
            # `enabled` is True if MIDI is required, None if it is used when it works, and False if it is off.
            if part.midi.enabled and part.out.status.problem:
                raise TonewireError(part.out.status.problem)
        hub.publish_parts()
        if has_midi:
            hub.pedals.settings = config.control
            hub.publish(hub.pedals.status)
            hub.control_port.select(config.control.control_port)
        server = config.server
        if server.log:
            from .event_log import EventLog

            def on_log_failure(message: str) -> None:
                hub.loop.call_soon(lambda: hub.notify(message))

            log = EventLog(Path(server.log), server.log_mb, server.log_files, on_log_failure)
            hub.sinks.append(log.write)
            stack.callback(log.close)
            stack.callback(hub.close)  # runs before the log closes, so that the last note-offs are logged
        if server.metrics:
            serve_metrics(server.metrics, hub.report)
        stack.enter_context(real_time(Priority.SUPERVISOR))
        yield hub
