"""Sends the engine's heartbeat, and exits the process if the audio loop stops making progress."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import NoReturn

from ..audio.device_source import DeviceSource, InputLost
from ..plugin_api.base import PluginError
from ..plugin_api.failures import failure_warning
from ..processes.priority import Priority, request_real_time
from ..protocol.events import Notice
from ..protocol.link import Link
from ..protocol.status import Stopped
from .engine import Engine
from .plugin_timing import PluginTimer

_HEARTBEAT_SECONDS = 0.5
# After how many heartbeats with no finished block a plugin, a device or the opening of a source has hung.
_PLUGIN_TIMEOUT_HEARTBEATS = 3
_DEVICE_TIMEOUT_HEARTBEATS = 16
_OPEN_TIMEOUT_HEARTBEATS = 60
# Among parts, a plugin call is interrupted before the hub would end every part's notes. Checks are counted, and not
# seconds, so that a stall of the whole machine is not blamed on it.
_CALL_CHECK_SECONDS = 0.05
_CALL_TIMEOUT_CHECKS = 5


def run_watchdog(engine: Engine, link: Link) -> NoReturn:
    request_real_time(Priority.SUPERVISOR)
    stalled_heartbeats = 0
    blocks_seen = engine.blocks_processed
    call_checks = _check_calls(engine.plugin_timer)
    while True:
        if len(engine.parts) > 1:
            for _ in range(round(_HEARTBEAT_SECONDS / _CALL_CHECK_SECONDS)):
                next(call_checks)
        else:
            time.sleep(_HEARTBEAT_SECONDS)
        link.send_events(engine.taps.health.report())
        source = engine.source if engine.pipeline else None
        if (source or engine.is_opening) and engine.blocks_processed == blocks_seen:
            stalled_heartbeats += 1
        else:
            stalled_heartbeats = 0
        blocks_seen = engine.blocks_processed

        call = engine.plugin_timer.current_call
        call_seconds = time.monotonic() - call.started_at if call else 0.0
        if call and call_seconds > _HEARTBEAT_SECONDS and stalled_heartbeats >= _PLUGIN_TIMEOUT_HEARTBEATS:
            # The next engine starts from this status.
            engine.parts = {name: settings.without(call.spec) for name, settings in engine.parts.items()}
            notice = Notice(at=0, message=failure_warning(call.kind, call.spec, PluginError("is stuck")))
            link.send_events([notice, engine.status()])
            engine.exit()
        if isinstance(source, DeviceSource) and stalled_heartbeats >= _DEVICE_TIMEOUT_HEARTBEATS:
            link.send_events([Stopped(problem=str(InputLost(source.name)), lost=True)])
            engine.exit()
        if engine.is_opening and stalled_heartbeats >= _OPEN_TIMEOUT_HEARTBEATS:
            engine.exit()


def _check_calls(timer: PluginTimer) -> Iterator[None]:
    """At each step, wait for the next check, and interrupt a call that has been seen at too many."""
    last_call, checks = None, 0
    while True:
        time.sleep(_CALL_CHECK_SECONDS)
        call = timer.current_call
        last_call, checks = call, checks + 1 if call is last_call else 1
        if call and checks == _CALL_TIMEOUT_CHECKS:
            timer.interrupt(call)
        yield
