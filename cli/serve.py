"""tonewire serve"""

from __future__ import annotations

from contextlib import closing
from typing import Any

import click

from ..engines.protocol.events import Alert, Event, Notice, Start
from ..engines.protocol.status import MidiStatus, Status, Stopped
from .shared.help import GroupedCommand
from .shared.options import analysis_options, engine_options, flag_for, flags_for, source_options
from .shared.output import print_warnings


@click.command(cls=GroupedCommand)
@source_options
@flag_for("socket")
@analysis_options
@flags_for("midi")
@engine_options
def serve(**flags: Any) -> None:
    """Run with no terminal, for `attach` and `status` to reach."""
    from ..engines.hub.outbox import Outbox
    from ..engines.hub.saver import Saver
    from ..engines.hub.sockets import listening, socket_path
    from ..engines.hub.startup import open_hub
    from ..engines.protocol.requests import OpenSource, SetMonitor
    from .shared.loading import load_config

    resolved = load_config(flags)
    config = resolved.hub
    path = socket_path(config.server.socket)
    started = False
    last_device: dict[str, Any] | None = None

    def on_event(event: Event) -> None:
        nonlocal started, last_device
        message = None
        match event:
            case Start():
                started = True
                message = f"Serving {event.source} at {path}"
            case Stopped() if not started:
                event.raise_problem()
            case Status() if event.choice.get("device"):
                last_device = event.choice
            case Stopped() if last_device and not event.problem:  # someone played a take, and may have left
                hub.upstream.request(SetMonitor(on=False))
                hub.upstream.request(OpenSource(choice=last_device))
            case Stopped() if not event.lost:
                message = event.problem or "The source has ended. Attach to choose another."
            case MidiStatus() if not started:
                message = event.problem
            case Notice() | Alert():
                message = event.message
        if message:
            outbox.put([Notice(at=0, message=message)])

    outbox = Outbox(print_warnings, lambda: None, coalesce_after=0)  # standard error may be a pipe that no one reads
    with listening(path) as server, closing(outbox), open_hub(config, on_event) as hub:
        hub.saver = Saver(resolved, hub.band, hub.pedals, hub.loop)
        hub.listen(server)
        hub.run()
