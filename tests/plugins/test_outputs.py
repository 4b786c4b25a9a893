"""Outputs get every event, in a process of their own. OSC is read by liblo's oscdump."""

import json
import os
import signal
import socket
import subprocess

import pytest

from helpers.running import (
    Terminal,
    assert_refused,
    descendants,
    install_plugins,
    is_running,
    json_notes,
    run,
    wait_for,
)
from helpers.server import Subscriber
from helpers.sounds import bowed, held, join, mix, pluck, silence, tune

OUTPUTS = """
import time
class Tally(Output):
    '''Writes each event down.'''
    path = Option("")
    def prepare(self):
        self.file = open(self.path, "a", buffering=1)
    def send(self, event):
        print(event.type, getattr(event, "note", ""), file=self.file)
    def close(self):
        print("close", file=self.file)
class Raising(Tally):
    def send(self, event):
        super().send(event)
        assert event.type != "pitch"
class Stuck(Output):
    def send(self, event):
        10 ** 10 ** 9  # it keeps the interpreter's lock
class Slow(Output):
    def send(self, event):
        time.sleep(0.5)
"""


@pytest.fixture
def env(tmp_path):
    outputs = {name.lower(): name for name in ("Tally", "Raising", "Stuck", "Slow")}
    return install_plugins(tmp_path, OUTPUTS, outputs=outputs)


@pytest.fixture
def tally(tmp_path):
    class Tally:
        path = tmp_path / "tally.txt"
        spec = f"tally:path={path}"

        def lines(self):
            lines = self.path.read_text().splitlines() if self.path.exists() else []
            return [line for line in lines if line.startswith(("note", "close"))]

    return Tally()


def test_osc_reaches_a_real_receiver_with_every_kind_of_message(wav, tmp_path):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    dump = tmp_path / "dump.txt"
    strum = wav(join(silence(0.3), mix(*((0, pluck(note, 0.8)) for note in (48, 52, 55))), silence(0.5)))
    with dump.open("w") as file, subprocess.Popen(["oscdump", "-L", str(port)], stdout=file) as receiver:
        try:
            wait_for(lambda: subprocess.run(["oscsend", "127.0.0.1", str(port), "/ready"]) and dump.read_text())
            done = run("listen", strum, "--json", "--mpe", "--expression", f"--send=OSC:host=localhost,port={port}")
            wait_for(lambda: "/tonewire/gate i 0" in dump.read_text())
        finally:
            receiver.terminate()
    messages = [line.split()[1:] for line in dump.read_text().splitlines() if "/tonewire/" in line]
    assert {(address.removeprefix("/tonewire/"), tags) for address, tags, *_ in messages} == {
        *(("note_on", "ii"), ("note_off", "i"), ("pitch", "fiff"), ("bend", "if")),
        *(("expression", "iff"), ("chord", "ss"), ("gate", "i")),
    }
    note_ons = [event for event in map(json.loads, done.stdout.splitlines()) if event["type"] == "note_on"]
    received = [list(map(int, values)) for address, _, *values in messages if address.endswith("note_on")]
    assert received == [[event["note"], event["velocity"]] for event in note_ons] != []


def test_an_output_gets_every_event_of_a_file_in_order_beside_others_that_fail(env, tally, take, tmp_path):
    others = ("--send", f"raising:path={tmp_path / 'raising.txt'}", "--send", "stuck", "--send", "slow")
    done = run("listen", take, "--json", "--send", tally.spec, *others, env=env)
    types = [json.loads(line)["type"] for line in done.stdout.splitlines()]
    assert [line.split()[0] for line in tally.path.read_text().splitlines()] == [
        *(kind for kind in types if kind != "notice"),
        "close",
    ]
    faults = ("'raising' raised AssertionError", "'stuck' is too slow", "'slow' is too slow")
    assert [fault for fault in faults if fault not in done.stderr] == []
    assert (done.returncode, json_notes(done.stdout)) == (0, [57, 60, 64])
    assert (tmp_path / "raising.txt").read_text().endswith("note_off 57\nclose\n")


@pytest.mark.parametrize(("spec", "words"), [("oscc", "'osc'"), ("osc:port=0", "1 to 65535"), ("osc:prot=1", "port")])
def test_a_mistyped_output_is_refused_at_once(run_here, take, spec, words):
    assert_refused(run_here("listen", take, "--send", spec), 2, words)


def test_a_box_plays_on_past_a_stuck_output_and_only_its_own_config_names_outputs(env, tally, serve, wav, config):
    config(f"send = ['stuck', '{tally.spec}']")
    server = serve(wav(tune([57, 60] * 100, 0.15)), "--no-midi", env=env)
    subscriber = Subscriber(server)
    server.wait_to_say("'stuck' is too slow")
    subscriber.ask("set", changes={"send": ["osc"]})
    subscriber.ask("midi_options", changes={"send": ["osc"]})
    subscriber.ask("start_output", spec="osc")
    subscriber.ask("switch_output", index=2, on=True, spec="osc")
    wait_for(lambda: sum("'send'" in event.get("message", "") for event in subscriber.events) == 2)
    assert [(each["spec"], each["on"]) for each in server.facts()["outputs"]] == [("stuck", False), (tally.spec, True)]
    assert "note_on 60" in tally.lines()
    wait_for(lambda: len(descendants(server.process.pid)) == 2)


def test_an_outputs_note_ends_when_the_hub_is_killed(env, tally, serve, wav):
    server = serve(wav(bowed(held(57, 20))), "--no-midi", "--send", tally.spec, env=env)
    wait_for(tally.lines)
    children = descendants(server.process.pid)
    os.kill(server.process.pid, signal.SIGKILL)
    wait_for(lambda: not any(map(is_running, children)))
    assert tally.lines() == ["note_on 57", "note_off 57", "close"]


def test_an_attached_app_has_outputs_of_its_own_and_switches_the_servers_too(env, tally, serve, wav, tmp_path):
    server = serve(wav(tune([57] * 100, 0.3)), "--no-midi", f"--send=tally:path={tmp_path / 'box.txt'}", env=env)
    with Terminal("attach", "--send", tally.spec, env=env, size=(160, 30)) as app:
        wait_for(tally.lines)
        app.wait_for("A3")
        app.press("U")
        app.wait_for("on the server")
        app.press("\r")
        wait_for(lambda: tally.lines()[-2:] == ["note_off 57", "close"])
        app.wait_for("on the server", shown=False)
        app.press("U")
        app.wait_for("○ off")
        app.press("\x1b[B\r")
        wait_for(lambda: not server.facts()["outputs"][0]["on"])
