"""An output's process. It ends the notes that the plugin has been sent, whatever happens to the hub."""

from __future__ import annotations

import socket
from contextlib import suppress

from ..diagnostics.errors import TonewireError
from ..plugin_api.base import Output, Plugins, summary_of
from ..plugin_api.failures import failure_warning
from ..processes.signals import interrupt_on_signals
from ..protocol.events import NoteOff, NoteOn, Notice
from ..protocol.link import Link
from ..protocol.outputs import OutputProgress, StartOutput


def run_output(connection: socket.socket, plugins: Plugins) -> None:
    """Run the output that the first line names, until the connection closes, the plugin fails, or a signal comes."""
    link = Link(connection)
    start = next(link.requests(), None)
    if not isinstance(start, StartOutput):
        return
    interrupt_on_signals()
    try:
        output = plugins.make(Output, start.spec)
        link.send_events([OutputProgress(events=0, help=summary_of(type(output)))])
        _deliver(link, output)
    except KeyboardInterrupt:
        pass
    except TonewireError as error:
        link.send_events([Notice(at=0, message=f"An output is set aside. {error}")])
    except (Exception, SystemExit) as error:
        link.send_events([Notice(at=0, message=failure_warning("output", start.spec, error))])


def _deliver(link: Link, output: Output) -> None:
    held: dict[tuple[str | None, int], NoteOn] = {}
    at = 0.0
    try:
        for count, event in enumerate(link.events(), 1):
            at = getattr(event, "at", at)
            if isinstance(event, NoteOn):
                held[event.part, event.note] = event
            is_orphan = isinstance(event, NoteOff) and not held.pop((event.part, event.note), None)
            if not is_orphan:  # of a note that began before this output did
                output.send(event)
            link.send_events([OutputProgress(events=count)])
    finally:
        for note_on in held.values():
            with suppress(Exception):
                output.send(NoteOff(part=note_on.part, at=at, time=at, note=note_on.note))
        output.close()
