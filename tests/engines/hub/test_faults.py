"""Each fault of a studio box, against the real thing. benchmarks/box.py measures how long recovery takes."""

import json
import os
import signal
import subprocess
from contextlib import closing
from itertools import takewhile

import pytest
import soundfile

from helpers.pulse import Pulse
from helpers.rig import ENV, jack_rig
from helpers.running import Terminal, descendants, install_plugins, little_room, run, wait_for
from helpers.server import Subscriber
from helpers.sounds import bowed, held, tune

LIVE = ["--device", "instrument"]


def hold(rig, note=57):
    rig.play(bowed(held(note, 20)))
    wait_for(lambda: (0, note) in rig.sounding())


def test_jack_is_killed_in_mid_note_and_comes_back(serve):
    with jack_rig() as rig:
        server = serve(*LIVE, env=ENV)
        subscriber = Subscriber(server)
        rig.connect()
        hold(rig)
        rig.server.kill()
        subscriber.wait_for("note_off")
        for words in ("gives no sound", "went with its JACK server"):
            server.wait_to_say(words)
        assert run("status").returncode == 1
    with jack_rig() as rig:
        rig.connect()
        hold(rig, 64)
        wait_for(lambda: server.facts()["healthy"])
        server.process.terminate()
        assert server.process.wait(10) == 0 and not rig.sounding()
    assert "The input is back" in server.said() and "Traceback" not in server.said()


def test_pulseaudio_is_killed_in_mid_note_and_the_midi_port_stays(serve, rig, wav, home):
    with closing(Pulse(home)) as pulse:
        server = serve("--device", "pulse", env=ENV | pulse.env)
        rig.connect_midi()
        pulse.play(wav(bowed(held(57, 20))))
        wait_for(rig.sounding)
    wait_for(lambda: not rig.sounding())
    server.wait_to_say("gives no sound")
    with closing(Pulse(home)) as pulse:
        pulse.play(wav(bowed(held(64, 20))))
        assert wait_for(rig.sounding) == {(0, 64)}  # on the connection that was made before


@pytest.mark.slow
def test_a_device_is_plugged_in_chosen_unplugged_and_plugged_in_again(rig):
    with Terminal(*LIVE, env=ENV) as app:
        app.wait_for("instrument · 48 kHz")
        with rig.client("late") as late:
            late.outports.register("out")
            app.press("d")
            app.wait_for("late (JACK")
            names = [line for line in app.text().splitlines() if "(JACK" in line]
            app.press("\x1b[B" * next(row for row, line in enumerate(names) if "late" in line) + "\r")
            app.wait_for("late · 48 kHz")
        app.wait_for("Waiting for the input")
        with rig.client("late") as late:
            port = late.outports.register("out")
            wait_for(lambda: port.number_of_connections)
            app.wait_for("The input is back")


def test_the_notes_go_on_when_jacks_blocks_grow_and_exact_zeros_get_a_hint(serve, rig, config):
    config("alerts.zero_seconds = 1")
    server = serve(*LIVE, env=ENV)
    rig.connect()
    server.wait_to_say("may be muted")
    hold(rig)
    with rig.client("patchbay") as patchbay:
        patchbay.blocksize = 1024
    hold(rig, 64)
    rig.play(tune([]))
    wait_for(lambda: not rig.sounding())


@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_an_engine_that_is_killed_or_frozen_has_its_notes_ended_and_a_killed_one_is_restarted(serve, rig, name):
    server = serve(*LIVE, env=ENV)
    subscriber = Subscriber(server)
    subscriber.ask("set", changes={"scale": "C major pentatonic"})
    subscriber.wait_for("status", "pentatonic")
    rig.connect()
    hold(rig)
    engine = server.engine()
    os.kill(engine, getattr(signal, name))
    subscriber.wait_for("note_off")
    if name == "SIGSTOP":
        os.kill(engine, signal.SIGKILL)
    wait_for(lambda: rig.messages("note_off"))
    rig.play(bowed(held(65, 20)))
    wait_for(lambda: rig.sounding() == {(0, 64)})  # it is as it was set
    assert server.facts()["restarts"] == 1


def test_the_app_starts_its_hub_again_and_ends_the_notes_that_it_held(rig):
    with Terminal(*LIVE, "--midi-port", "daw", env=ENV) as app:
        rig.connect(virtual_port=False)
        hold(rig)
        app.wait_for("220.00 Hz")
        os.kill(descendants(app.process.pid)[0], signal.SIGKILL)
        rig.play(bowed(held(64, 20)))
        wait_for(lambda: rig.sounding() == {(0, 64)})
        app.wait_for("329.63 Hz")
        app.press("!")
        wait_for(lambda: 123 in [message.control for message in rig.messages("control_change")])


@pytest.mark.parametrize(
    ("kind", "body", "words"),
    [
        ("filter", "1 / 0", "'odd' raised ZeroDivisionError"),
        ("filter", "time.sleep(0.2)", "'odd' is too slow"),
        ("detector", "time.sleep(0.2)", "'odd' is too slow"),
        ("filter", "time.sleep(999)", "'odd' is stuck"),
        ("filter", "os._exit(3)", "goes on without odd"),
    ],
)
def test_a_bad_plugin_is_set_aside_and_named(serve, rig, tmp_path, kind, body, words):
    call = "process" if kind == "filter" else "detect"
    source = f"import os, time\nclass Odd({kind.title()}):\n def {call}(self, sound):\n  if sound.any(): {body}\n"
    source += "  return sound" if kind == "filter" else "  return []"
    server = serve(
        *LIVE, f"--{kind}", "odd", env=ENV | install_plugins(tmp_path, source, **{f"{kind}s": {"odd": "Odd"}})
    )
    rig.connect()
    rig.play(bowed(held(50, 20)))
    server.wait_to_say(words)
    hold(rig)
    settings = Subscriber(server).wait_for("status")["settings"]
    assert (settings["detector"], settings["filters"]) == ("default", [])
    if "slow" in words:
        wait_for(lambda: server.facts()["lost_seconds"] > 0)


def test_a_full_disk_stops_the_recording_and_not_the_notes(serve, rig, tmp_path):
    server = serve(*LIVE, "--record", tmp_path, **little_room(200_000, ENV))
    rig.connect()
    hold(rig)
    server.wait_to_say("Recording stopped")
    hold(rig, 64)
    (path,) = tmp_path.glob("*.wav")
    assert len(soundfile.read(path)[0]) > 200_000 / 3 - 48000 and not server.facts()["healthy"]


def test_listen_outlives_its_sound_server_too(rig, listener):
    process = listener(*LIVE, "--json", stdout=subprocess.PIPE)
    rig.connect(virtual_port=False)
    rig.play(bowed(held(57, 20)))
    events = map(json.loads, process.stdout)
    next(event for event in events if event["type"] == "note_on")
    rig.server.terminate()
    assert "note_off" in [event["type"] for event in takewhile(lambda event: event["type"] != "alert", events)]
    process.terminate()
    assert process.wait(10) == 0 and b"gives no sound" in process.stderr.read()


@pytest.mark.parametrize("body", ["time.sleep(999)", "while True: pass"])
def test_a_plugin_that_is_stuck_in_one_part_leaves_another_part_its_note(serve, wav, config, tmp_path, body):
    config("[parts.pad]\n[parts.lead]\nfilters = ['odd']")
    source = "import os, time\nclass Odd(Filter):\n def process(self, sound):\n"
    source += f"  if os.path.exists('{tmp_path}/stick'):\n   {body}\n  return sound"
    env = install_plugins(tmp_path, source, filters={"odd": "Odd"})
    server = serve(wav(bowed(held(50, 40))), "--no-midi", env=env)
    app = Subscriber(server)
    wait_for(lambda: server.facts()["parts"]["pad"]["note"])
    (tmp_path / "stick").touch()
    server.wait_to_say("lead: The filter 'odd' is stuck")
    facts = server.facts()
    assert (facts["parts"]["pad"]["note"], facts["restarts"]) == ("D3", 0)
    assert not [event for event in app.events if (event["type"], event.get("part")) == ("note_off", "pad")]
