"""tonewire attach, and the hidden command that carries it over ssh."""

from __future__ import annotations

import os
import shlex
import socket
import subprocess
import threading
from contextlib import closing, suppress
from typing import IO, Any

import click

from ..engines.diagnostics.errors import SettingError, TonewireError
from ..engines.protocol.requests import ChangeSettings
from .options import config_option, look_options, midi_options, socket_option

_OF_MIDI = ("midi", "midi_port", "midi_api", "midi_channel", "transpose", "bend", "bend_range", "mpe")
_SSH_OPTIONS = ("-T", "-o", "ServerAliveInterval=2", "-o", "ServerAliveCountMax=3", "-o", "ConnectTimeout=15")


@click.command()
@socket_option
@click.option("--ssh", "host", metavar="HOST", help="Attach to the server on HOST, and play its notes as MIDI here.")
@click.option("--remote-command", default="tonewire", metavar="PATH", help="Where tonewire is on HOST.")
@midi_options
@look_options
@config_option
def attach(host: str | None, remote_command: str, **flags: Any) -> int:
    """Open the app on a running `serve`. Leaving does not stop it."""
    import tempfile

    from ..engines.hub.sockets import connect, socket_path
    from ..engines.protocol.link import Link
    from .given import check, complete, midi_from
    from .private import PrivateHub
    from .screen import show

    check(given := complete(flags))
    if host is None:
        if any(flags[name] is not None for name in _OF_MIDI):
            raise SettingError("Without --ssh, MIDI is the server's. Give its options to `tonewire serve`.")
        with connect(socket_path(given["socket"])) as connection:
            return show(Link(connection), given, "The server stopped. Start it again: tonewire serve", attached=True)
    if not host or host.startswith("-") or not host.isprintable() or " " in host:
        raise SettingError(f"The host cannot be {host!r}. Give it as ssh takes it, such as pi@box or ssh://box:2222.")
    words = [remote_command, "relay", *([f"--socket={flags['socket']}"] if flags["socket"] else [])]
    # The shell that ssh starts may be any, and pipx's folder is seldom on its path.
    command = shlex.join(["sh", "-c", 'PATH="$PATH:$HOME/.local/bin" exec "$0" "$@"', *words])
    ours, theirs = socket.socketpair()
    with tempfile.TemporaryFile() as log, ours:
        try:
            with theirs:  # ssh stays in this session, so that it can ask for a password
                end = theirs.fileno()
                ssh = subprocess.Popen(["ssh", *_SSH_OPTIONS, "--", host, command], stdin=end, stdout=end, stderr=log)
        except OSError as error:
            raise TonewireError(f"Cannot run ssh: {error.strerror}. Install OpenSSH's client.") from error
        try:
            with closing(PrivateHub(given | {"log": None, "metrics": None}, upstream=ours.fileno())) as hub:
                if midi_from(given).bend_range:  # the box must hear what this end is to send
                    hub.request(ChangeSettings(changes={"bend": True} | ({"poly": True} if given["mpe"] else {})))
                if given["bend_range"]:  # apart, since a box of the first release refuses this one
                    hub.request(ChangeSettings(changes={"bend_range": given["bend_range"]}))
                return show(hub, given, f"The link to {host} closed.", attached=True, host=host)
        except TonewireError as error:
            raise TonewireError(f"{error} {_last_words(ssh, log)}".strip()) from error
        finally:
            ssh.terminate()
            ssh.wait()


def _last_words(ssh: subprocess.Popen[bytes], log: IO[bytes]) -> str:
    with suppress(subprocess.TimeoutExpired):
        ssh.wait(0.3)
    log.seek(0)
    said = log.read().decode(errors="replace").strip().rpartition("\n")[2].removeprefix("tonewire: ").strip()
    return f"{said}. Install tonewire there, or give --remote-command." if ssh.returncode == 127 else said


@click.command(hidden=True)
@socket_option
def relay(**flags: Any) -> None:
    """Join standard input and output to the server's socket."""
    from ..engines.hub.sockets import connect, socket_path
    from .config_file import socket_from

    def send() -> None:
        with suppress(OSError):
            while data := os.read(0, 65536):
                connection.sendall(data)
        os._exit(0)

    connection = connect(socket_path(socket_from(flags)))
    threading.Thread(target=send, daemon=True).start()
    with suppress(OSError), open(1, "wb", closefd=False) as output:
        while data := connection.recv(65536):
            output.write(data)
            output.flush()
    raise TonewireError("The server stopped. Start it again: tonewire serve")
