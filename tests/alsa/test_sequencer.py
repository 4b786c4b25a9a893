"""The MIDI port on a real kernel's sequencer, with aseqdump for a synth."""

import json
import re
import sys
from pathlib import Path

import pytest

from helpers.running import TONEWIRE

CLIENTS = "cat /proc/asound/seq/clients"
PLAYER = (sys.executable, Path(__file__).with_name("player.py"))


@pytest.fixture
def start_synth(guest, start):
    def start_synth(log):
        process_id = start("stdbuf", "-oL", "aseqdump", log=log)
        guest.wait_for(f"cat {log}", "Waiting")
        return process_id

    return start_synth


def test_a_subscriber_to_the_virtual_port_gets_the_setup_and_notes_and_none_hangs(guest, start, start_synth):
    start_synth("synth.log")
    tonewire = start(TONEWIRE, "serve", "--demo", "--socket", "midi.socket", "--bend-range", 7, "--program", 34)
    guest.wait_for("aconnect tonewire aseqdump")
    guest.wait_for("cat synth.log", "controller 6, value 7")
    assert "program 33" in guest.wait_for("cat synth.log", "Note on")
    guest.run(f"kill {tonewire}")
    guest.wait_for(f"! {CLIENTS} | grep tonewire")
    log = guest.run("cat synth.log")
    assert log.count("Note on") == log.count("Note off")


def test_a_named_port_is_connected_again_when_it_is_cut_off_or_restarted(guest, start, start_synth):
    synth = start_synth("first.log")
    start(*PLAYER, "aseqdump", log="player.log")
    assert "RtMidi" not in guest.wait_for(CLIENTS, '"tonewire-out"')
    guest.wait_for("cat first.log", "Note on")
    guest.run("aconnect --disconnect tonewire-out aseqdump")
    statuses = guest.wait_for("cat player.log", "again.\naseqdump").splitlines()
    assert statuses[0] == statuses[2] == "aseqdump:aseqdump" and "has gone" in statuses[1]
    assert re.search(r'"tonewire-out".*\n.*\n +Connecting To', guest.run(CLIENTS))
    guest.run(f"kill {synth}")
    guest.wait_for(f"! {CLIENTS} | grep aseqdump")
    start_synth("second.log")
    guest.wait_for("cat second.log", "Note on")


def test_pipewire_shows_the_virtual_port_as_a_keyboard(guest, start):
    """Those are the ports that Ardour connects to a new track."""
    start(*PLAYER, "tonewire")
    guest.wait_for(CLIENTS, '"tonewire"')
    start("env", "XDG_RUNTIME_DIR=/run", "pipewire")
    bridge = "{ factory.name=api.alsa.seq.bridge node.name=bridge object.linger=true }"
    guest.wait_for("XDG_RUNTIME_DIR=/run pw-cli info 0")
    guest.run(f"XDG_RUNTIME_DIR=/run pw-cli create-node spa-node-factory '{bridge}'")
    dump, _ = json.JSONDecoder().raw_decode(guest.wait_for("XDG_RUNTIME_DIR=/run pw-dump 2>/dev/null", "tonewire"))
    ports = [each["info"]["props"] for each in dump if each["type"].endswith("Port")]
    (port,) = (each for each in ports if "tonewire" in each["port.name"])
    assert port["port.physical"] and port["port.terminal"]
