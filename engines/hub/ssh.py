"""Reaches another machine's hub through the user's own ssh."""

from __future__ import annotations

import shlex
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from ..diagnostics.errors import SettingError, TonewireError

_SSH_OPTIONS = ("-T", "-o", "ServerAliveInterval=2", "-o", "ServerAliveCountMax=3", "-o", "ConnectTimeout=15")
_EXIT_SECONDS = 0.3
_COMMAND_NOT_FOUND = 127


@contextmanager
def ssh_tunnel(host: str, *, remote_command: str, remote_socket: str | None) -> Iterator[socket.socket]:
    """Yield a socket to the server on `host`. A TonewireError in the block has ssh's last message added to it."""
    if not host or host.startswith("-") or not host.isprintable() or " " in host:
        raise SettingError(f"The host cannot be {host!r}. Give it as ssh takes it, such as pi@box or ssh://box:2222.")
    relay = [remote_command, "relay"]
    if remote_socket:
        relay.append(f"--socket={remote_socket}")
    # The shell that ssh starts may be any, and pipx's folder is seldom on its path.
    command = shlex.join(["sh", "-c", 'PATH="$PATH:$HOME/.local/bin" exec "$0" "$@"', *relay])
    local_end, ssh_end = socket.socketpair()
    with tempfile.TemporaryFile() as log, local_end:
        try:
            with ssh_end:  # ssh stays in this session, so that it can ask for a password
                argv = ["ssh", *_SSH_OPTIONS, "--", host, command]
                ssh = subprocess.Popen(argv, stdin=ssh_end.fileno(), stdout=ssh_end.fileno(), stderr=log)
        except OSError as error:
            raise TonewireError(f"Cannot run ssh: {error.strerror}. Install OpenSSH's client.") from error
        try:
            yield local_end
        except TonewireError as error:
            raise TonewireError(f"{error} {_last_message(ssh, log)}".strip()) from error
        finally:
            ssh.terminate()
            ssh.wait()


def _last_message(ssh: subprocess.Popen[bytes], log: IO[bytes]) -> str:
    with suppress(subprocess.TimeoutExpired):
        ssh.wait(_EXIT_SECONDS)
    log.seek(0)
    message = log.read().decode(errors="replace").strip().rpartition("\n")[2].removeprefix("tonewire: ").strip()
    if ssh.returncode == _COMMAND_NOT_FOUND:
        return f"{message}. Install tonewire there, or give --remote-command."
    return message
