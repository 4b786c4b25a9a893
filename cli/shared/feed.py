"""Prints a server's events as lines of JSON, for a script."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from contextlib import suppress

from ...engines.diagnostics.errors import TonewireError
from ...engines.hub.engine_state import EngineState
from ...engines.processes.signals import stop_on_signals
from ...engines.protocol.events import PUBLIC, Event
from ...engines.protocol.link import HubLink
from ...engines.protocol.status import Stopped
from .output import print_warnings
from .streams import write_unbuffered


def print_feed(link: HubLink, closed_message: str) -> int:
    """Print until a signal comes or the reader leaves. Each note that is printed gets its note-off, and no other."""
    state = EngineState()
    stopping = threading.Event()

    def stop() -> None:
        stopping.set()
        link.disconnect()

    def write(events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, PUBLIC) and not state.is_redundant(event):
                state.update(event)
                print_warnings([event])
                write_unbuffered(f"{event.to_json()}\n")

    stop_on_signals(stop, with_timeout=True)
    with suppress(BrokenPipeError):  # as after `| head`
        try:
            for event in link.events():
                if isinstance(event, Stopped) and event.refused:
                    event.raise_problem()
                write([event])
        finally:
            write(state.release_events())
        if not stopping.is_set():
            raise TonewireError(closed_message)
    return 0
