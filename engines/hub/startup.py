"""Puts a hub together, for `serve`, `listen` and the app alike."""

from __future__ import annotations

import socket
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..audio.quantum import request_small_quantum
from ..config.resolution import HubConfig
from ..diagnostics.errors import TonewireError
from ..outputs.host import OutputHost
from ..processes.priority import Priority, real_time
from ..processes.signals import stop_on_signals
from ..storage.outputs import check_folder
from .hub import Hub, Sink
from .metrics import serve_metrics
from .midi_control import MidiControl
from .midi_out import MidiOut
from .supervisor import Supervisor


@contextmanager
def open_hub(
    config: HubConfig,
    *sinks: Sink,
    remote_hub: socket.socket | None = None,
    stuck_notes: Sequence[int] = (),
    has_midi: bool = True,
) -> Iterator[Hub]:
    """Yield a hub that is ready to run, and that stops on a signal. It has its own engine, or relays `remote_hub`."""
    takes = config.engine.takes
    if not remote_hub and takes.automatic:
        check_folder(Path(takes.folder))
    request_small_quantum()
    with ExitStack() as stack:
        hub = stack.enter_context(closing(Hub(config.alerts, sinks, Path(takes.folder))))
        stop_on_signals(hub.stop)
        hub.upstream.connect(remote_hub or Supervisor(config.engine))  # first, since the engine is slow to start
        hub.outputs = OutputHost(config.server.send, hub.notify)
        hub.publish_outputs()
        hub.has_midi = has_midi
        if has_midi:
            _open_midi(hub, config, stuck_notes)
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


def _open_midi(hub: Hub, config: HubConfig, stuck_notes: Sequence[int]) -> None:
    # `enabled` is True if MIDI is required, None if it is used when it works, and False if it is off.
    hub.midi = MidiOut(config.midi, enabled=config.midi.enabled is not False, stuck_notes=stuck_notes)
    if config.midi.enabled and hub.midi.status.problem:
        raise TonewireError(hub.midi.status.problem)
    hub.publish(hub.midi.status)
    hub.midi_control = MidiControl(config.engine.settings, config.midi, hub.upstream.request)
    hub.sinks.append(hub.midi_control.observe)
    hub.publish(hub.midi_control.options)
