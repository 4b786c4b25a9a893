"""The hidden commands with which tonewire starts its own processes."""

from __future__ import annotations

import json
from contextlib import suppress

import click

from ..engines.diagnostics.errors import TonewireError
from .transcribe import run_and_report


@click.command("private-hub", hidden=True)
@click.argument("descriptor", type=int)
def private_hub(descriptor: int) -> None:
    """Run an app's own hub."""
    from ..engines.hub.private_hub import run_private_hub
    from ..engines.processes.children import socket_to_parent

    run_private_hub(socket_to_parent(descriptor))


@click.command("private-engine", hidden=True)
@click.argument("descriptor", type=int)
def private_engine(descriptor: int) -> None:
    """Run a hub's engine."""
    from ..engines.processes.children import socket_to_parent
    from ..engines.protocol.link import Link

    link = Link(socket_to_parent(descriptor))  # before the slow imports: on Windows the hub waits for this
    from ..engines.live.process import run_engine
    from ..plugins.registry import Registry

    run_engine(link, Registry())


@click.command("private-export", hidden=True)
@click.argument("export_json")
def private_export(export_json: str) -> int:
    """Transcribe a take for the app."""
    from ..engines.batch.take_export import TakeExport
    from ..plugins.registry import Registry

    return run_and_report([TakeExport.from_json(export_json).job(Registry)])


@click.command("private-list", hidden=True)
@click.argument("kind")
def private_list(kind: str) -> None:
    """Print the "inputs" or the "ports" as JSON: for each, the name to ask for and the text to show."""
    rows = []
    with suppress(TonewireError):
        if kind == "inputs":
            from ..engines.audio.devices import listed

            rows = [(found.full_name, f"{found.name} ({found.system}, {found.channels} in)") for found in listed()]
        else:
            from ..engines.midi.ports import stable_port_name, systems

            rows = [
                (stable_port_name(name), f"{stable_port_name(name)} ({api})")
                for api, names in systems().items()
                for name in names
            ]
    click.echo(json.dumps(rows))
