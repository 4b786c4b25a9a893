"""tonewire serve"""

from __future__ import annotations

from contextlib import closing
from typing import Any

import click

from ..engines.protocol.events import Alert, Event, MidiStatus, Notice, Start, Status, Stopped
from ..engines.protocol.requests import OpenSource, SetMonitor
from .options import engine_options, hearing_options, midi_options, socket_option, source_options
from .output import tell_troubles


@click.command()
@source_options
@socket_option
@hearing_options
@midi_options
@engine_options
def serve(**flags: Any) -> None:
    """Run the engine with no terminal, for `attach` and `status` to reach."""
    from ..engines.hub.outbox import Outbox
    from ..engines.hub.sockets import listening, socket_path
    from .given import check, complete, orders_from
    from .hubs import hub_for

    check(given := complete(flags))
    path, started, input_choice = socket_path(given["socket"]), False, None

    def take(event: Event) -> None:
        nonlocal started, input_choice
        words = None
        match event:
            case Start():
                started, words = True, f"Serving {event.source} at {path}"
            case Stopped() if not started:
                event.raise_problem()
            case Status() if event.choice.get("device"):
                input_choice = event.choice
            case Stopped() if input_choice and not event.problem:  # someone played a take, and may have left
                hub.upstream.request(SetMonitor(on=False))
                hub.upstream.request(OpenSource(choice=input_choice))
            case Stopped() if not event.lost:
                words = event.problem or "The source has ended. Attach to choose another."
            case MidiStatus() if not started:
                words = event.problem
            case Notice() | Alert():
                words = event.message
        outbox.put([Notice(at=0, message=words)] if words else [])

    outbox = Outbox(tell_troubles, lambda: None, coalesce_after=0)  # standard error may be a pipe that no one reads
    with listening(path) as server, closing(outbox), hub_for(given, orders_from(given), take) as hub:
        hub.listen(server)
        hub.run()
