"""tonewire on a real PipeWire, through ALSA's plugin and through `pw-jack`."""

import signal
import sys
import time

import numpy as np
import pytest
import soundfile

from helpers.pipewire import running_pipewire
from helpers.running import TONEWIRE, assert_refused, run, wait_for
from helpers.server import Subscriber
from helpers.sounds import bowed, held, tune

slow = pytest.mark.slow
ROUTES = {"ALSA": (TONEWIRE,), "JACK": ("pw-jack", TONEWIRE)}
NO_MIDI = "--no-midi"


def recorded(pipewire):
    """The devices that are being recorded."""
    return {sender for sender, _ in pipewire.links() if not str(sender).startswith("player")}


def stream_id(pipewire):
    return next(
        key for key, node in pipewire.objects("Node").items() if node.get("media.class") == "Stream/Input/Audio"
    )


def force_quantum(pipewire, frames):
    pipewire.run("pw-metadata", "-n", "settings", "0", "clock.force-quantum", str(frames))


def latency_line(pipewire, *under):
    return next(line for line in pipewire.run(*under, TONEWIRE, "doctor").splitlines() if " latency " in line)


@pytest.fixture
def hold(pipewire, wav):
    """Starts a long note in a device."""
    return lambda note, into="interface": pipewire.play(wav(bowed(held(note, 10)), f"{note}.wav"), into)


@pytest.fixture
def listening(serve, pipewire):
    """Starts a server, and returns it with a subscriber once it records the default input."""

    def start(default="interface"):
        server = serve(NO_MIDI, env=pipewire.env)
        subscriber = Subscriber(server)
        wait_for(lambda: recorded(pipewire) == {default})
        subscriber.wait_for("health")
        return server, subscriber

    return start


def test_an_unplugged_input_is_lost_and_waited_for_while_the_speakers_play(pipewire, listening, hold):
    server, subscriber = listening()
    assert server.facts()["rate"] == 48000 and pipewire.quantum() == 256
    hold(69, into="speakers")
    hold(57)
    subscriber.wait_for("note_on")
    pipewire.unplug("interface")
    subscriber.wait_for("note_off")
    server.wait_to_say("The input 'interface' gives no sound")
    pipewire.plug_in("microphone")
    wait_for(lambda: server.facts()["restarts"])
    time.sleep(2)  # for the next engine's first try
    assert not server.facts()["healthy"] and not recorded(pipewire)
    pipewire.plug_in("interface")
    hold(64)
    subscriber.wait_for("note_on", '"note": 64')
    assert {event["note"] for event in subscriber.events if event["type"] == "note_on"} == {57, 64}


def test_moves_that_the_user_asks_for_are_followed_and_the_last_input_is_the_one_waited_for(pipewire, listening, hold):
    server, subscriber = listening()
    for name in ("chosen", "targeted", "patched"):
        pipewire.plug_in(name)

    def is_heard(note, name):
        wait_for(lambda: recorded(pipewire) == {name})
        hold(note, into=name)
        return subscriber.wait_for("note_on", f'"note": {note}')

    pipewire.choose_default("chosen")
    assert is_heard(60, "chosen")
    serial = pipewire.objects("Node")[pipewire.node_id("targeted")]["object.serial"]
    stream = stream_id(pipewire)
    pipewire.run("pw-metadata", str(stream), "target.object", str(serial), "Spa:Id")
    assert is_heard(64, "targeted")
    old_links = [key for key, link in pipewire.objects("Link").items() if link["link.input.node"] == stream]
    pipewire.run("pw-link", str(pipewire.node_id("patched")), str(stream))
    for link in old_links:
        pipewire.run("pw-link", "--disconnect", str(link))
    assert is_heard(67, "patched") and server.facts()["restarts"] == 0
    pipewire.unplug("patched")
    server.wait_to_say("The input 'patched' gives no sound")


@slow
def test_a_webcam_that_takes_the_default_does_not_take_the_stream(pipewire, listening):
    pipewire.unplug("interface")
    pipewire.plug_in("guitar")  # which is the default only for want of another
    server, _ = listening("guitar")
    pipewire.plug_in("webcam", priority=3000)
    wait_for(lambda: server.facts()["restarts"] and server.facts()["healthy"])
    wait_for(lambda: recorded(pipewire) == {"guitar"})


@slow
def test_an_input_is_picked_by_its_name_and_a_monitor_only_on_purpose(pipewire, serve):
    pipewire.plug_in("guitar")
    assert ["guitar", "PipeWire"] in [line.split()[:2] for line in pipewire.run(TONEWIRE, "devices").splitlines()]
    for wanted, name in (("guit", "guitar"), ("Monitor of speakers", "speakers")):
        with serve(NO_MIDI, "--device", wanted, env=pipewire.env):
            assert wait_for(lambda: recorded(pipewire)) == {name}
    assert_refused(run("listen", "--device", "speakers", env=pipewire.env), 1, "no input", "Monitor of speakers")


def test_with_no_input_the_speakers_monitor_is_not_taken_for_one(pipewire):
    pipewire.unplug("interface")
    assert_refused(run("listen", env=pipewire.env), 1, "PipeWire has no input", "Plug one in")


def test_a_break_is_a_dropout_and_a_server_that_dies_gets_one_clear_line(pipewire, listening):
    server, _ = listening()
    time.sleep(0.6)
    before = server.facts()
    pipewire.server.send_signal(signal.SIGSTOP)
    time.sleep(0.3)
    pipewire.server.send_signal(signal.SIGCONT)
    wait_for(lambda: server.facts()["lost_seconds"] > before["lost_seconds"] + 0.1)
    assert server.facts()["dropouts"] > before["dropouts"]
    pipewire.close()
    server.wait_to_say("gives no sound")
    pipewire.start_server()
    server.wait_to_say("The input is back")
    assert not [line for line in server.said().splitlines() if "Expression" in line or "ALSA" in line]


def test_under_pw_jack_the_quantum_is_small_and_an_unplugged_input_is_lost(pipewire, tmp_path):
    with open(tmp_path / "events", "w") as events:
        pipewire.start("pw-jack", TONEWIRE, "listen", "--json", "--device", "interface", stdout=events)
    wait_for(lambda: recorded(pipewire))
    assert pipewire.quantum() == 256
    pipewire.unplug("interface")
    wait_for(lambda: "input_lost" in (tmp_path / "events").read_text())


@slow
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("variable", "setting", "frames"),
    [
        ("PIPEWIRE_LATENCY=512/48000", None, 512),
        ("PIPEWIRE_QUANTUM=128/48000", None, 128),
        ("PIPEWIRE_PROPS={node.latency=512/48000}", None, 512),
        ("A=", ("clock.quantum", "128"), 128),
        ("A=", ("clock.min-quantum", "1024"), 1024),
        ("A=", ("clock.force-quantum", "512"), 512),
    ],
)
def test_the_users_quantum_is_kept_and_the_doctor_knows_it(pipewire, config, route, variable, setting, frames):
    folder = config('device = "interface"').parents[1]
    if setting:
        pipewire.run("pw-metadata", "-n", "settings", "0", *setting)
    under = ("env", f"XDG_CONFIG_HOME={folder}", variable, *ROUTES[route][:-1])
    assert f"quantum of {frames} " in latency_line(pipewire, *under)
    pipewire.start(*under, TONEWIRE, "listen")
    wait_for(lambda: recorded(pipewire))
    assert pipewire.quantum() == frames


def test_the_doctors_command_lowers_a_quantum_that_a_daw_has_locked(pipewire):
    daw = "import jack, time; client = jack.Client('daw'); client.activate(); time.sleep(99)"
    pipewire.start("pw-jack", sys.executable, "-c", daw)
    wait_for(lambda: any(node["node.name"] == "daw" for node in pipewire.objects("Node").values()))
    line = latency_line(pipewire)
    assert "PipeWire " in line and "quantum of 1024 frames at 48000 Hz" in line and "31 ms" in line
    pipewire.run(*line.partition("To lower it: ")[2].split())
    assert pipewire.quantum() == 256


@slow
def test_the_input_opens_at_the_graphs_rate(home, serve):
    with running_pipewire(home / "pipewire", rate=96000) as pipewire:
        assert serve(NO_MIDI, env=pipewire.env).facts()["rate"] == 96000


def test_a_large_quantum_loses_no_sound_on_the_way_in_or_out(pipewire, tmp_path):
    force_quantum(pipewire, 2048)
    program = """
import sys, numpy, soundfile
from tonewire.engines.audio.device_source import DeviceSource
from tonewire.engines.audio.speaker import Speaker
source, speaker, blocks = DeviceSource("Monitor of speakers"), Speaker(None), []
speaker.tone_hz = 100
for block in source.blocks():
    blocks += [block[:, 0]] if block.any() or blocks else []
    if sum(map(len, blocks)) > 48000:
        break
soundfile.write(sys.argv[1], numpy.concatenate(blocks), 48000)
source.close(), speaker.close()
"""
    pipewire.start(sys.executable, "-c", program, tmp_path / "heard.wav").wait(30)
    heard = soundfile.read(tmp_path / "heard.wav")[0]
    period = 480
    is_unbroken = np.abs(heard[period:] - heard[:-period]) < 0.01
    assert heard.std() > 0.05 and is_unbroken.mean() > 0.85  # a busy machine may break it once or twice


@pytest.mark.parametrize(
    ("positions", "device"), [("AUX0 AUX1 AUX2 AUX3", ()), ("FL FR RL RR FC LFE SL SR", ("--device", "desk"))]
)
def test_each_input_of_a_wide_interface_is_opened_and_kept_apart(pipewire, serve, wav, positions, device):
    pipewire.plug_in("desk", positions=positions)
    pipewire.choose_default("desk")
    for channel, note in ((0, 57), (2, 64)):
        pipewire.play(wav(tune([note] * 100, 0.3), f"{note}.wav"), "desk", channel)
    server = serve(*device, "--no-midi", "--part", "a:channel=1", "--part", "c:channel=3", env=pipewire.env)
    app = Subscriber(server)
    wait_for(lambda: server.facts()["parts"]["c"]["notes"] > 3)
    assert app.wait_for("start")["channels"] == len(positions.split())
    heard = [(event["part"], event["note"]) for event in app.events if event["type"] == "note_on"]
    assert set(heard[-4:]) == {("a", 57), ("c", 64)}
