"""tonewire relay: the hidden command that `attach --ssh` runs on the box."""

from __future__ import annotations

import os
import sys
import threading
from contextlib import suppress

import click

from ..engines.diagnostics.errors import TonewireError
from ..engines.protocol.events import from_json
from ..engines.protocol.status import Stopped
from .shared.options import flag_for

_CHUNK_BYTES = 65536


@click.command(hidden=True)
@flag_for("socket")
def relay(socket: str | None) -> None:
    """Join standard input and output to the server's socket."""
    from ..engines.config.config_file import configured_socket
    from ..engines.hub.sockets import connect, socket_path, stopped_message

    path = socket_path(socket or configured_socket(None))
    connection = connect(path)

    def forward_requests() -> None:
        with suppress(OSError):
            while data := os.read(sys.stdin.fileno(), _CHUNK_BYTES):
                connection.sendall(data)
        os._exit(0)

    threading.Thread(target=forward_requests, daemon=True).start()
    line = b""
    with suppress(OSError), open(sys.stdout.fileno(), "wb", closefd=False) as output:
        for line in connection.makefile("rb"):
            output.write(line)
            output.flush()
    if line.endswith(b"\n") and isinstance(last := from_json(line), Stopped) and last.refused:
        last.raise_problem()
    raise TonewireError(stopped_message(path))
