"""tonewire status"""

from __future__ import annotations

import json
from datetime import timedelta
from typing import Any

import click

from ..engines.diagnostics.errors import TonewireError
from ..engines.protocol.events import Report, Stopped
from ..engines.protocol.requests import GetReport
from .options import config_option, socket_option
from .output import table

_PATIENCE_SECONDS = 3


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print the facts as one JSON object.")
@socket_option
@config_option
def status(as_json: bool, **flags: Any) -> int:
    """Say how `serve` is doing. It exits with 0 only if all is well."""
    from ..engines.hub.sockets import connect, socket_path
    from ..engines.protocol.link import Link
    from .config_file import socket_from

    path = socket_path(socket_from(flags))
    with connect(path) as connection:
        connection.settimeout(_PATIENCE_SECONDS)
        link = Link(connection)
        link.request(GetReport())
        for event in link.events():
            if isinstance(event, Stopped) and event.refused:
                event.raise_problem()
            if isinstance(event, Report):
                click.echo(json.dumps(event.facts)) if as_json else _show(event.facts)
                return int(not event.facts["healthy"])
    raise TonewireError(f"The server at {path} does not answer. Restart it.")


def _show(facts: dict[str, Any]) -> None:
    rows = [
        ("health", "ok" if facts["healthy"] else "FAIL"),
        (
            "input",
            f"{facts['input']}, {facts['rate']} Hz, {facts['input_state']}" if facts["input"] else facts["input_state"],
        ),
        ("level", f"{facts['level_db']:.0f} dBFS" if facts["level_db"] > -140 else "exact silence"),
        ("gate", "open" if facts["gate_open"] else "closed"),
        ("note", f"{facts['note'] or 'none'} ({facts['notes']} so far)"),
        ("uptime", timedelta(seconds=round(facts["uptime_seconds"]))),
        ("load", f"{facts['load']:.0%} of a core"),
        ("dropouts", f"{facts['dropouts']} ({facts['lost_seconds']:g} s skipped, {facts['restarts']} restarts)"),
        ("MIDI", facts["midi_port"] or facts["midi_problem"] or "off"),
    ]
    rows += [("recording", facts["take"])] * bool(facts["take"]) + [
        ("alert", each) for each in facts["alerts"].values()
    ]
    table(rows, indent=0)
