"""`attach --ssh` when the link stalls or breaks. The box is a script, behind OpenSSH or a stand-in for it."""

import os
import signal
import socket
import subprocess
import threading
from contextlib import ExitStack, closing

import pytest

from helpers.running import assert_refused, descendants, run, wait_for
from helpers.server import Subscriber
from helpers.ssh import free_port
from tonewire import TonewireError
from tonewire.engines.hub import tunnel
from tonewire.engines.hub.ssh import Remote, SshSession
from tonewire.engines.protocol.link import Link

SSH = """#!/bin/sh
echo "$$ $*" >>"$HOME/runs"
if [ -e "$HOME/refusal" ]; then cat "$HOME/refusal" >&2; exit 255; fi
echo Welcome to the box
for last; do :; done
eval "exec $last"
"""
BOX = """#!/bin/sh
note() { echo '{"type":"note_'$1'","at":1,"time":1,"note":'$2',"name":"","velocity":80}'; }
answer_ping() { read -r ping && echo '{"type":"report","facts":{}}'; }
note on 57
"""
ANSWERING = "while answer_ping; do :; done"


@pytest.fixture
def runs(home, monkeypatch):
    """Returns the process id and the arguments of each run of ssh."""
    (home / "ssh").write_text(SSH)
    (home / "ssh").chmod(0o755)
    monkeypatch.setenv("PATH", f"{home}:{os.environ['PATH']}")
    return lambda: [(int(line.split()[0]), line) for line in (home / "runs").read_text().splitlines()]


@pytest.fixture
def attach(home, monkeypatch):
    """Returns what the laptop's hub gets from a box that starts A3 and then follows a script."""
    monkeypatch.setattr(tunnel, "_RETRY_SECONDS", 0.05)

    def start(script, command=None):
        (home / "box").write_text(BOX + script)
        (home / "box").chmod(0o755)
        hub_end, tunnel_end = map(stack.enter_context, socket.socketpair())
        link = tunnel._Tunnel(Remote(host="box", command=command or str(home / "box")), Link(tunnel_end))
        laptop = Subscriber(hub_end)
        laptop.failures = []

        def run_link():
            try:
                link.run()
            except TonewireError as error:
                laptop.failures.append(str(error))

        thread = threading.Thread(target=run_link)
        thread.start()
        stack.callback(thread.join)
        stack.callback(link.forward, [])  # the hub leaves
        laptop.wait_for("note_on")
        return laptop

    with ExitStack() as stack:
        yield start


@pytest.fixture
def openssh(box, home, monkeypatch):
    """Returns a function that puts lines at the top of the user's config for ssh."""
    monkeypatch.setenv("PATH", box[1]["PATH"])
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    config = home / "client"
    return lambda *lines: config.write_text("\n".join([*lines, config.read_text()]))


def other_login():
    """Returns a login of the user's own, once it works. It echoes its input."""
    login = subprocess.Popen(["ssh", "box", "cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
    assert echoes(login)
    return login


def echoes(login):
    login.stdin.write(b"hello\n")
    return login.stdout.readline() == b"hello\n"


def notes(laptop):
    return [(event["type"], event["note"]) for event in laptop.events if event["type"].startswith("note_")]


def test_a_stall_is_reported_and_the_notes_that_it_held_back_are_not_played(attach, runs, home):
    laptop = attach("""
until [ -e "$HOME/resumed" ]; do sleep 0.05; done
note off 57; note on 60; answer_ping; note off 60; note on 62; answer_ping; note on 64
while answer_ping; do :; done
""")
    laptop.wait_for("alert", "has stalled")
    (home / "resumed").touch()
    wait_for(lambda: ("note_on", 64) in notes(laptop))
    assert notes(laptop) == [("note_on", 57), ("note_off", 57), ("note_off", 60), ("note_on", 64)]
    assert laptop.wait_for("alert", "is back") and len(runs()) == 1
    assert "report" not in [event["type"] for event in laptop.events]


def test_a_link_that_stays_stalled_has_its_notes_ended_and_is_replaced(attach, runs, monkeypatch):
    monkeypatch.setattr(tunnel, "_LOST_POLLS", 4)
    laptop = attach("exec sleep 60")
    wait_for(lambda: len(notes(laptop)) >= 3)
    assert notes(laptop)[:3] == [("note_on", 57), ("note_off", 57), ("note_on", 57)]
    assert laptop.wait_for("alert", "Reconnecting") and laptop.wait_for("alert", "is back")
    assert ["BatchMode=yes" in arguments for _, arguments in runs()[:2]] == [False, True]


def test_it_tries_on_while_the_box_is_away_but_not_once_a_login_is_refused(attach, runs, home):
    laptop = attach(ANSWERING)
    (home / "refusal").write_text("ssh: connect to host box port 22: No route to host\n")
    os.kill(runs()[0][0], signal.SIGKILL)
    laptop.wait_for("alert", "No route to host")
    (home / "refusal").write_text("pi@box: Permission denied (publickey,password).\n")
    assert "cannot log in again by itself" in wait_for(lambda: laptop.failures)[0]


def test_a_box_without_tonewire_is_told_from_a_laptop_without_ssh(runs, home):
    with closing(SshSession(Remote(host="box", command="absent"), interactive=False)) as session:
        while session.lines.get():
            pass
        wait_for(lambda: "--remote-command" in session.last_message())
    assert_refused(run("attach", "--ssh", "box", env={"PATH": str(home / "empty")}), 1, "Cannot run ssh", "openssh")


def test_a_stalled_master_connection_of_the_users_does_not_stall_the_link(openssh, attach, home):
    openssh("ControlMaster auto", f"ControlPath {home}/master")
    with other_login() as login:
        login.send_signal(signal.SIGSTOP)
        try:
            assert notes(attach(ANSWERING)) == [("note_on", 57)]
        finally:
            login.kill()


def test_leaving_does_not_end_the_users_other_logins(openssh, home):
    openssh("ControlMaster auto", f"ControlPath {home}/master")
    (home / "box").write_text(BOX + ANSWERING)
    (home / "box").chmod(0o755)
    with closing(SshSession(Remote(host="box", command=str(home / "box")), interactive=True)) as session:
        assert session.lines.get()
        login = other_login()
    with login:
        assert echoes(login)


def test_what_a_hosts_entry_sets_up_for_a_login_is_left_out(openssh, attach, home):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        forward = f"LocalForward 127.0.0.1:{taken.getsockname()[1]} 127.0.0.1:{free_port()}"
        openssh("RemoteCommand tmux attach", "RequestTTY force", forward, "ExitOnForwardFailure yes")
        openssh("PermitLocalCommand yes", f"LocalCommand touch {home}/ran")
        assert notes(attach(ANSWERING)) == [("note_on", 57)]
    assert not (home / "ran").exists()


def test_the_remote_command_may_begin_with_a_tilde_and_the_rest_of_it_stays_text(openssh, attach, home):
    (home / "it's $HOME").symlink_to(home / "box")
    assert notes(attach(ANSWERING, command="~/it's $HOME")) == [("note_on", 57)]


@pytest.mark.parametrize(
    ("keys", "log_level", "words"),
    [(1, "QUIET", "Permission denied"), (7, "INFO", "Too many authentication failures")],
)
def test_a_login_that_openssh_refuses_is_not_tried_again(openssh, attach, box, home, keys, log_level, words):
    laptop = attach(ANSWERING)
    for number in range(keys):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", home / f"key{number}"], check=True)
        openssh(f"IdentityFile {home}/key{number}")
    openssh(f"LogLevel {log_level}")
    (home / "user.pub").unlink()
    os.kill(descendants(box[0].pid)[-1], signal.SIGKILL)
    (failure,) = wait_for(lambda: laptop.failures)
    assert "cannot log in again by itself" in failure and words in failure


@pytest.mark.parametrize("host", ["box", "pi@box", "ssh://pi@box"])
def test_a_host_is_named_without_its_user(host):
    assert Remote(host=host).host_name == "box"
