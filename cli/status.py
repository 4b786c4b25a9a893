"""tonewire status"""

from __future__ import annotations

import json
from datetime import timedelta
from typing import Any

import click

from ..engines.diagnostics.errors import TonewireError
from ..engines.protocol.status import Report, Stopped
from .shared.options import config_option, flag_for
from .shared.output import print_table

_TIMEOUT_SECONDS = 3
_DIGITAL_SILENCE_DB = -140


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print the report as one JSON object.")
@flag_for("socket")
@config_option
def status(as_json: bool, socket: str | None, config: str | None) -> int:
    """Say how `serve` is doing. It exits with 0 only if all is well."""
    from ..engines.config.config_file import configured_socket
    from ..engines.hub.sockets import connect, socket_path
    from ..engines.protocol.link import Link
    from ..engines.protocol.requests import GetReport

    path = socket_path(socket or configured_socket(config))
    with connect(path) as connection:
        connection.settimeout(_TIMEOUT_SECONDS)
        link = Link(connection)
        link.request(GetReport())
        for event in link.events():
            if isinstance(event, Stopped) and event.refused:
                event.raise_problem()
            if isinstance(event, Report):
                if as_json:
                    click.echo(json.dumps(event.facts))
                else:
                    _print_report(event.facts)
                return 0 if event.facts["healthy"] else 1
    raise TonewireError(f"The server at {path} does not answer. Restart it.")


def _print_report(report: dict[str, Any]) -> None:
    source = f"{report['input']}, {report['rate']} Hz, " if report["input"] else ""
    rows = [
        ("health", "ok" if report["healthy"] else "FAIL"),
        ("input", source + report["input_state"]),
        ("level", _level_text(report["level_db"])),
        ("gate", "open" if report["gate_open"] else "closed"),
        ("note", f"{report['note'] or 'none'} ({report['notes']} so far)"),
        ("uptime", timedelta(seconds=round(report["uptime_seconds"]))),
        ("load", f"{report['load']:.0%} of a core"),
        ("dropouts", f"{report['dropouts']} ({report['lost_seconds']:g} s skipped, {report['restarts']} restarts)"),
        ("MIDI", report["midi_port"] or report["midi_problem"] or "off"),
    ]
    # An older server reports none of these.
    parts = report.get("parts", {})
    rows += [("preset", report["preset"])] if report.get("preset") else []
    rows += [("mute", "on")] if report.get("muted") else []
    rows += [(f"part {name}", _part_text(part)) for name, part in parts.items()]
    for output in report.get("outputs", ()):
        rows.append(("output", output["problem"] or f"{output['spec']}, {'on' if output['on'] else 'off'}"))
    if report["take"]:
        rows.append(("recording", report["take"]))
    messages = (message for each in (report, *parts.values()) for message in each["alerts"].values())
    rows += [("alert", message) for message in dict.fromkeys(messages)]
    print_table(rows, indent=0)


def _part_text(part: dict[str, Any]) -> str:
    channel = f"channel {part['midi_channel']}" if part["midi_channel"] else "MPE"
    words = [
        _level_text(part["level_db"]),
        f"gate {'open' if part['gate_open'] else 'closed'}",
        f"{part['note'] or 'no note'} ({part['notes']} so far)",
        f"{channel} of {part['midi_port']}" if part["midi_port"] else "no MIDI",
        part["preset"] and f"preset {part['preset']}",
        part["muted"] and "muted",
    ]
    return ", ".join(filter(None, words))


def _level_text(level_db: float) -> str:
    return f"{level_db:.0f} dBFS" if level_db > _DIGITAL_SILENCE_DB else "exact silence"
