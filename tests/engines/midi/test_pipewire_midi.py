"""The MIDI port under pw-jack, on a real PipeWire."""

import json
import sys

import mido
import pytest

from helpers.midi import mpe_parameters, parameters
from helpers.running import wait_for
from helpers.sounds import bowed, held

SYNTH = """
import jack, queue
client, received = jack.Client("synth"), queue.SimpleQueue()
port = client.midi_inports.register("in")
client.set_process_callback(lambda frames: [received.put(bytes(data)) for _, data in port.incoming_midi_events()])
client.activate()
while True:
    print(list(received.get()), flush=True)
"""


@pytest.fixture
def under_pw_jack(pipewire):
    """The environment that pw-jack gives a program."""
    library_path = pipewire.run("pw-jack", "printenv", "LD_LIBRARY_PATH").strip()
    return pipewire.env | {"LD_LIBRARY_PATH": library_path}


def start_synth(pipewire, log):
    """Return a function that lists what synth:in has received."""
    with log.open("w") as file:
        pipewire.start("pw-jack", sys.executable, "-P", "-c", SYNTH, stdout=file)
    wait_for(lambda: "synth:in" in pipewire.run("pw-link", "--input"))
    return lambda: [mido.Message.from_bytes(json.loads(line)) for line in log.read_text().split("\n")[:-1]]


def test_a_synth_gets_the_setup_and_a_note_and_then_its_end(pipewire, under_pw_jack, serve, wav, tmp_path):
    received = start_synth(pipewire, tmp_path / "synth.log")
    server = serve("--device", "interface", "--midi-api", "jack", "--mpe", env=under_pw_jack)
    (port,) = (each for each in pipewire.objects("Port").values() if each["port.name"] == "tonewire")
    assert server.facts()["midi_port"] == "tonewire" and port["port.physical"] and port["port.terminal"]
    pipewire.run("pw-link", "tonewire:tonewire", "synth:in")
    wait_for(lambda: parameters(received()) == mpe_parameters())
    wait_for(lambda: server.facts()["input_state"] == "open")
    pipewire.play(wav(bowed(held(57, 20))))
    wait_for(lambda: any(each.type == "note_on" and each.note == 57 for each in received()))
    server.process.terminate()
    wait_for(lambda: [each.type for each in received() if each.type.startswith("note")][-1] == "note_off")


@pytest.mark.slow
def test_a_named_port_is_connected_again_after_pipewire_has_restarted(pipewire, under_pw_jack, serve, tmp_path):
    start_synth(pipewire, tmp_path / "first.log")
    server = serve("--demo", "--midi-api", "jack", "--midi-port", "synth", env=under_pw_jack)
    pipewire.close()
    wait_for(lambda: "went with its JACK server" in (server.facts()["midi_problem"] or ""))
    pipewire.start_server()
    received = start_synth(pipewire, tmp_path / "second.log")
    wait_for(lambda: any(each.type == "note_on" for each in received()), 30)
    assert ("tonewire-out", "synth") in pipewire.links()
