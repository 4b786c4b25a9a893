"""A private OpenSSH server."""

import getpass
import os
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

from .running import TONEWIRE


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def private_sshd(home):
    """sshd on loopback, and the environment in which `ssh box` reaches it, by the config file `home/client`."""
    for name in ("host", "user"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", home / name], check=True)
    port = free_port()
    (home / "sshd").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {home}/host\nAuthorizedKeysFile {home}/user.pub\nStrictModes no\n"
        f"PidFile none\nUsePAM yes\nSetEnv HOME={home} PATH={Path(TONEWIRE).parent}:/usr/bin:/bin\n"
    )
    (home / "known").write_text(f"[127.0.0.1]:{port} {(home / 'host.pub').read_text()}")
    (home / "client").write_text(
        f"Host box\nHostName 127.0.0.1\nPort {port}\nUser {getpass.getuser()}\nIdentityFile {home}/user\n"
        f"UserKnownHostsFile {home}/known\nBatchMode yes\n"
    )
    (home / "bin").mkdir()
    (home / "bin" / "ssh").write_text(f'#!/bin/sh\nexec {shutil.which("ssh")} -F {home}/client "$@"\n')
    (home / "bin" / "ssh").chmod(0o755)
    if not os.getuid():
        os.makedirs("/run/sshd", exist_ok=True)
    with subprocess.Popen(["/usr/sbin/sshd", "-D", "-e", "-f", home / "sshd"], stderr=subprocess.PIPE) as sshd:
        assert b"listening" in sshd.stderr.readline()
        try:
            yield sshd, {"PATH": f"{home}/bin:{os.environ['PATH']}"}
        finally:
            sshd.terminate()
