"""The app's private engine: both how it is started, and the hidden command that it runs."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from .options import choice_from, midi_from, settings_from
from .signals import stop_on_signals

if TYPE_CHECKING:
    from ..engines.link import Link

_EXIT_SECONDS = 4.5


@contextmanager
def engine_process(given: dict[str, Any]) -> Iterator[Link]:
    """Start an engine with the command line's options. It ends when the link does, even if the app is killed."""
    import socket
    import subprocess
    import tempfile

    from ..engines.link import Link

    ours, theirs = socket.socketpair()
    command = [sys.executable, "-P", "-m", "tonewire", private_engine.name or "", str(theirs.fileno())]
    with tempfile.TemporaryFile() as log, ours:
        with theirs:
            if sys.platform == "win32":
                # Sockets are not inherited there, and `process` may be a launcher, so the engine says who it is.
                pipe, apart = subprocess.PIPE, subprocess.CREATE_NO_WINDOW
                process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=log, creationflags=apart)
                assert process.stdin and process.stdout
                with process.stdin:
                    process.stdin.write(theirs.share(int(process.stdout.readline())))
            else:  # in a session of its own, so that it outlives the terminal long enough to end its notes
                sound = None if given["path"] == "-" else subprocess.DEVNULL
                process = subprocess.Popen(
                    command, stdin=sound, stdout=log, stderr=log, pass_fds=[theirs.fileno()], start_new_session=True
                )
        link = Link(ours)
        link.request("begin", options=given)
        try:
            yield link
        finally:
            link.hang_up()
            if sys.platform != "win32":
                process.terminate()  # which also gets it out of a stuck plugin
            try:
                process.wait(_EXIT_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
            if process.wait() > 0:
                log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
                click.echo(log.read().decode(errors="replace"), err=True, nl=False)


@click.command("private-engine", hidden=True)
@click.argument("descriptor", type=int)
def private_engine(descriptor: int) -> None:
    import socket

    from ..engines.errors import TonewireError
    from ..engines.events import Stopped
    from ..engines.link import Link
    from ..engines.live.service import Service
    from ..plugins import Detector
    from ..plugins.registry import Registry

    if sys.platform == "win32":
        print(os.getpid(), flush=True)
        os.dup2(2, 1)
        link = Link(socket.fromshare(sys.stdin.buffer.read()))
    else:
        link = Link(socket.socket(fileno=descriptor))
    given = next(link.requests())["options"]
    registry, settings = Registry(), settings_from(given)
    try:
        registry.check(settings)
    except TonewireError as error:
        return link.send_events([Stopped.by(error)])
    service = Service(link, settings, midi_from(given, by_default=True), registry, registry.names(Detector))
    stop_on_signals(service.engine.stop)
    service.run(choice_from(given), demo_without_input=given["or_demo"])
