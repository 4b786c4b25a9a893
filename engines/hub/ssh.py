"""Reaches another machine's hub through the user's own ssh."""

from __future__ import annotations

import queue
import re
import shlex
import subprocess
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

from ..diagnostics.errors import SettingError, TonewireError
from ..diagnostics.system import ssh_remedy
from ..processes.children import detaching, reap_child

_OPTIONS = (
    "ServerAliveInterval=2",
    "ServerAliveCountMax=3",
    # A shared connection that has stalled would stall each retry, and ending its master would end other logins.
    "ControlMaster=no",
    "ControlPath=none",
    # What the user's config sets up for a login. Its ports may be held by one.
    "RemoteCommand=none",
    "PermitLocalCommand=no",
    "ClearAllForwardings=yes",
    "LogLevel=INFO",  # so that ssh says why it failed, and says that last
)
_INTERACTIVE_OPTIONS = ("ConnectTimeout=15",)
_BATCH_OPTIONS = ("ConnectTimeout=5", "BatchMode=yes")
_AFTER_THE_REASON = "Disconnected from "  # ssh's last line when the server has said why it disconnects
_HOME_PREFIX = re.compile(r"~[\w.-]*/", re.ASCII)
_EXIT_SECONDS = 0.3
_COMMAND_NOT_FOUND = 127


@dataclass(frozen=True, kw_only=True)
class Remote:
    """A server on another machine."""

    host: str
    command: str = "tonewire"  # where tonewire is there
    socket: str | None = None
    requests: tuple[str, ...] = ()  # JSON, sent on each connection

    def __post_init__(self) -> None:
        host = self.host
        if not host or host.startswith("-") or not host.isprintable() or " " in host:
            raise SettingError(
                f"The host cannot be {host!r}. Give it as ssh takes it, such as pi@box or ssh://box:2222."
            )

    @property
    def host_name(self) -> str:
        """The host without its scheme or user."""
        return self.host.removeprefix("ssh://").rpartition("@")[2]


class SshSession:
    """One run of ssh, which runs `tonewire relay` on the box. Threads serve its pipes, which Windows cannot poll."""

    def __init__(self, remote: Remote, *, interactive: bool) -> None:
        """Only an `interactive` one has the terminal, and may ask for a password."""
        self.lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()  # from the box; an empty one is the end
        self._unsent: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        options = (*_OPTIONS, *(_INTERACTIVE_OPTIONS if interactive else _BATCH_OPTIONS))
        try:
            self._process = subprocess.Popen(
                ["ssh", "-T", *(f"-o{option}" for option in options), "--", remote.host, _relay_command(remote)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                **({} if interactive else detaching()),
            )
        except OSError as error:
            self._log.close()
            raise TonewireError(f"Cannot run ssh: {error.strerror}. {ssh_remedy()}") from error
        threading.Thread(target=self._read, args=(self._process.stdout,), daemon=True).start()
        threading.Thread(target=self._write, args=(self._process.stdin,), daemon=True).start()

    def send(self, line: bytes) -> None:
        """Queue a line for the box. It never blocks."""
        self._unsent.put(line)

    def last_message(self) -> str:
        """Return the last thing that ssh, or tonewire on the box, said on standard error."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        last = next((line for line in reversed(lines) if not line.startswith(_AFTER_THE_REASON)), "")
        message = last.removeprefix("tonewire: ").strip()
        if self._process.returncode == _COMMAND_NOT_FOUND:
            return f"{message}. Install tonewire there, or give --remote-command."
        return message

    def close(self) -> None:
        self._unsent.put(b"")
        self._process.terminate()  # and not at once a kill, after which a password prompt would leave the echo off
        reap_child(self._process, _EXIT_SECONDS)
        self._log.close()

    def _read(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (line := pipe.readline()).endswith(b"\n"):
                self.lines.put(line)
        self.lines.put(b"")

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while line := self._unsent.get():
                pipe.write(line)
                pipe.flush()


def _relay_command(remote: Remote) -> str:
    match = _HOME_PREFIX.match(remote.command)
    home = match[0] if match else ""  # it is left unquoted, for the shell to expand
    relay = [remote.command.removeprefix(home), "relay", *([f"--socket={remote.socket}"] if remote.socket else [])]
    # The shell that ssh starts may be any, and pipx's folder is seldom on its path.
    return shlex.join(["sh", "-c", f'PATH="$PATH:$HOME/.local/bin" exec {home}"$0" "$@"', *relay])
