"""The hidden commands with which tonewire starts its own processes."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from ..engines.diagnostics.error_log import report_unexpected
from ..engines.diagnostics.errors import TonewireError
from ..engines.protocol.status import Stopped

if TYPE_CHECKING:
    from socket import socket

_DRAIN_BYTES = 4096
_descriptors = click.argument("descriptors", type=int, nargs=-1, required=True)


@contextmanager
def _sockets_from_app(descriptors: tuple[int, ...]) -> Iterator[list[socket]]:
    """Yield the sockets that the app passed. A failure in the block is sent on the first, for the app to exit with."""
    from ..engines.processes.children import passed_sockets
    from ..engines.protocol.link import encode

    sockets = passed_sockets(descriptors)
    try:
        yield sockets
    except Exception as error:
        failure = error if isinstance(error, TonewireError) else TonewireError(report_unexpected(error))
        connection = sockets[0]
        with suppress(OSError):
            connection.setblocking(True)
            connection.sendall(encode(replace(Stopped.from_error(failure), refused=True)))
            while connection.recv(_DRAIN_BYTES):  # on Windows, an exit would discard what the app has not yet read
                pass


@click.command("private-hub", hidden=True)
@_descriptors
def private_hub(descriptors: tuple[int, ...]) -> None:
    """Run an app's own hub."""
    with _sockets_from_app(descriptors) as sockets:
        from ..engines.hub.private_hub import run_private_hub

        run_private_hub(*sockets)


@click.command("private-tunnel", hidden=True)
@_descriptors
def private_tunnel(descriptors: tuple[int, ...]) -> None:
    """Run ssh for an app's own hub."""
    with _sockets_from_app(descriptors) as sockets:
        from ..engines.hub.tunnel import run_tunnel

        run_tunnel(*sockets)


@click.command("private-engine", hidden=True)
@_descriptors
def private_engine(descriptors: tuple[int, ...]) -> None:
    """Run a hub's engine."""
    from ..engines.processes.children import passed_sockets
    from ..engines.protocol.link import Link

    link = Link(*passed_sockets(descriptors))  # before the slow imports: on Windows the hub waits for this
    from ..engines.live.process import run_engine
    from ..plugins.registry import Registry

    run_engine(link, Registry())


@click.command("private-output", hidden=True)
@_descriptors
def private_output(descriptors: tuple[int, ...]) -> None:
    """Run one output."""
    from ..engines.processes.children import passed_sockets

    (connection,) = passed_sockets(descriptors)
    from ..engines.outputs.process import run_output
    from ..plugins.registry import Registry

    run_output(connection, Registry())


@click.command("private-control", hidden=True)
@_descriptors
def private_control(descriptors: tuple[int, ...]) -> None:
    """Read a hub's control port."""
    from ..engines.processes.children import passed_sockets
    from ..engines.protocol.link import Link

    link = Link(*passed_sockets(descriptors))
    from ..engines.midi.control_input import run_control_input

    run_control_input(link)


@click.command("private-review", hidden=True)
@_descriptors
def private_review(descriptors: tuple[int, ...]) -> None:
    """Transcribe and save a take for the app."""
    with _sockets_from_app(descriptors) as sockets:
        from ..engines.protocol.link import Link
        from ..engines.review.process import lower_priority, run_review
        from ..plugins.registry import Registry
        from ..transcription import save_files

        lower_priority()
        run_review(Link(*sockets), Registry(), save_files)


@click.command("private-player", hidden=True)
@_descriptors
def private_player(descriptors: tuple[int, ...]) -> None:
    """Play a take for the app."""
    with _sockets_from_app(descriptors) as sockets:
        from ..engines.protocol.link import Link
        from ..engines.review.player import run_player

        run_player(Link(*sockets))


@click.command("private-list", hidden=True)
@click.argument("kind")
def private_list(kind: str) -> None:
    """Print the "inputs", the "controls" or the "ports" as JSON: for each, the name to ask for and the text to show."""
    from ..engines.midi.port_names import stable_port_name

    rows = []
    with suppress(TonewireError):
        if kind == "inputs":
            from ..engines.audio.devices import listed

            rows = [(found.full_name, f"{found.name} ({found.system}, {found.channels} in)") for found in listed()]
        elif kind == "controls":
            from ..engines.midi.control_input import control_ports

            rows = [
                (stable_port_name(name, api), f"{stable_port_name(name, api)} ({api})") for api, name in control_ports()
            ]
        else:
            from ..engines.midi.ports import systems

            rows = [
                (stable_port_name(name), f"{stable_port_name(name)} ({api})")
                for api, names in systems().items()
                for name in names
            ]
    click.echo(json.dumps(rows))
