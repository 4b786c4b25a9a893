"""Receivers that come and go on a real JACK server."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import mido
import pytest

from helpers.rig import ENV
from helpers.running import Terminal, descendants, run, wait_for
from helpers.sounds import bowed, held

THROUGH_RTMIDI = """
import ctypes, sys, time
sys.modules[sys.argv[1]] = None
ctypes.CDLL("libjack.so.0", ctypes.RTLD_GLOBAL)  # in place of the wheel's own, which may not suit the server
from tonewire.engines.midi.rtmidi_client import RtMidiClient

client = RtMidiClient("jack", "tonewire")
client.open_port("out", is_virtual=False)
client.connect(*client.destinations())
time.sleep(0.3)
client.send([0x90, 60, 90])
time.sleep(0.3)
client.close()
"""


@contextmanager
def synth(rig):
    """Yields the client, whose input is synth:in, and a list of what that receives."""
    received = []
    client = rig.client("synth", idle=False)
    port = client.midi_inports.register("in")
    client.set_process_callback(
        lambda frames: received.extend(mido.Message.from_bytes(bytes(data)) for _, data in port.incoming_midi_events())
    )
    with client:
        yield client, received


def notes(messages, kind):
    return [message.note for message in list(messages) if message.type == kind]


def test_a_named_daw_that_is_restarted_is_missed_and_connected_again(serve, rig, config):
    config("alerts.dropouts = 0")
    with synth(rig) as (client, received):
        server = serve("--device", "instrument", "--midi-port", "Synth", "--bend", "--program", 34, env=ENV)
        rig.connect(virtual_port=False)
        client.connect("tonewire-out:out", "daw:in")  # a second receiver, patched by hand
        rig.play(bowed(held(57, 20)))
        wait_for(lambda: notes(received, "note_on"))
    server.wait_to_say("'synth:in' has gone")
    assert "midi_lost" in server.facts()["alerts"] and run("status").returncode == 1
    with synth(rig) as (_, received):
        server.wait_to_say("The MIDI port is back")
        rig.play(bowed(held(64, 20)))
        wait_for(lambda: 64 in notes(received, "note_on") and 64 in notes(rig.messages(), "note_on"))
        assert mido.Message("program_change", program=33) in received and server.facts()["healthy"]
        assert mido.Message("control_change", control=6, value=2) in received


@pytest.mark.parametrize("kernel", ["on", "off"])
def test_a_receiver_is_told_the_zone_when_it_connects_and_then_gets_expression(rig, listener, kernel):
    options = ("--midi", "--mpe", "--expression", "--velocity", 99)
    listener("--device", "instrument", *options, env={"TONEWIRE_KERNEL": kernel})
    rig.connect()
    wait_for(lambda: [message.value for message in rig.messages() if message.is_cc(6)] == [15] + [48] * 14)
    rig.play(bowed(held(57, 20)))
    (note, *_) = wait_for(lambda: rig.messages("note_on"))
    pressure, brightness = rig.messages()[: rig.messages().index(note)][-2:]
    assert (note.velocity, pressure.type, pressure.channel, brightness.control) == (99, "aftertouch", 1, 74)


def test_the_virtual_port_is_flagged_as_a_keyboard_and_is_reported_by_the_name_that_it_got(rig, serve):
    with rig.client("tonewire") as namesake:
        server = serve("--demo", "--midi-api", "jack", env=ENV)
        (port,) = namesake.get_ports("tonewire", is_midi=True, is_physical=True, is_terminal=True)
        assert (port.name, server.facts()["midi_port"]) == ("tonewire-01:tonewire", "tonewire-01")


@pytest.mark.parametrize("binding", ["rtmidi", "supriya_midi"])
def test_either_binding_of_rtmidi_finds_a_port_and_plays_into_it(rig, binding):
    """On JACK, which stands for the systems that RtMidi is used on."""
    pytest.importorskip(binding)
    other = {"rtmidi": "supriya_midi", "supriya_midi": "rtmidi"}[binding]
    subprocess.run([sys.executable, "-P", "-c", THROUGH_RTMIDI, other], env=os.environ | ENV, check=True, timeout=60)
    assert [message.bytes() for message in rig.messages()] == [[0x90, 60, 90]]


@pytest.mark.slow
def test_hubs_that_are_killed_in_turn_end_the_note_on_the_port_that_was_chosen(rig):
    with Terminal("--device", "instrument", env=ENV) as app:
        app.wait_for("MIDI ● tonewire")
        app.press("m")
        app.wait_for("daw:in (jack)")
        app.press("\x1b[B\r")
        app.wait_for("MIDI ● daw:in")
        rig.play(bowed(held(57, 20)))
        app.wait_for("220.00 Hz")
        first = descendants(app.process.pid)[0]
        os.kill(first, signal.SIGKILL)
        rig.play(bowed(held(64, 20)))
        (second, *_) = wait_for(lambda: [pid for pid in descendants(app.process.pid) if pid != first])
        os.kill(second, signal.SIGKILL)  # before it has opened a port
        wait_for(lambda: rig.sounding() == {(0, 64)})


PANIC_ON_A_DEAD_SERVER = """
import time
from tonewire.engines.config.midi_settings import MidiSettings
from tonewire.engines.midi.connection import Connection
from tonewire.engines.midi.ports import open_port

connection = Connection(open_port(MidiSettings(api="jack")), MidiSettings())
print("open", flush=True)
while not connection.problem:
    time.sleep(0.05)
for _ in range(400):  # more messages than the port's ring holds
    connection.panic()
connection.silence()
connection.port.close()
print("closed", flush=True)
"""


def test_a_panic_and_a_close_do_not_hang_on_a_dead_server(rig):
    command = [sys.executable, "-P", "-c", PANIC_ON_A_DEAD_SERVER]
    with subprocess.Popen(command, env=os.environ | ENV, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            rig.server.terminate()
            assert process.communicate(timeout=20)[0] == "closed\n"
        finally:
            process.kill()
