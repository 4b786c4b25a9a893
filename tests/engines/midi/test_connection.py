"""Receivers that come and go on ALSA, WinMM and CoreMIDI. The system and the clock are stand-ins."""

import threading
from types import SimpleNamespace

import mido
import pytest

from helpers.midi import Notebook, mpe_parameters, off, on, parameters
from tonewire.engines.config.midi_settings import MidiSettings
from tonewire.engines.hub import midi_out, shared_ports
from tonewire.engines.midi import alsa_client, connection, output_port, rtmidi_client
from tonewire.engines.midi.port_names import matching_ports, stable_port_name


class System:
    """A MIDI system, and every client of it. What is sent to a port that has gone is lost."""

    def __init__(self):
        self.names = []
        self.now = 0.0
        self.is_broken = False
        self.received = []
        self.times = []
        self.target = None
        self.may_close = threading.Event()
        self.may_close.set()

    def start(self, *names, api="alsa", stuck_notes=(), **settings):
        self.names = list(names)
        self.ports = shared_ports.SharedPorts()
        self.out = midi_out.MidiOut(
            MidiSettings(api=api, **settings), self.ports, enabled=True, stuck_notes=stuck_notes
        )
        return self.out

    def wait(self, seconds):
        for _ in range(round(seconds / 0.25)):
            self.out.tick()
            for closer in self.ports._closers if self.may_close.is_set() else ():
                closer.join()
            for _ in range(4):
                self.out.continue_setup()
                self.now += 0.0625

    def take(self):
        received, self.received = self.received, []
        return received

    def get_ports(self):
        return list(self.names)

    def open_port(self, index, own_name):
        self.target = self.names[index]

    def open_virtual_port(self, name):
        self.target = name
        self.names.append(name)

    def send_message(self, data):
        if self.is_broken:
            raise OSError("no such device")
        if self.target in self.names:
            self.received.append(mido.Message.from_bytes(data))
            self.times.append(self.now)

    def close_port(self):
        self.target = None

    def delete(self):
        self.may_close.wait()


class AlsaLike(rtmidi_client.RtMidiClient):
    """As on ALSA, a connection shows, and goes with its port."""

    def receivers(self):
        return frozenset({self._output.target} & set(self._output.names))


@pytest.fixture
def system(monkeypatch):
    system = System()
    monkeypatch.setattr(rtmidi_client, "_new_port", lambda *_: system)
    monkeypatch.setattr(alsa_client, "AlsaClient", lambda name: AlsaLike("alsa", name))
    for module in (midi_out, shared_ports, connection, output_port):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: system.now, sleep=lambda seconds: None))
    return system


def kinds(messages):
    return [message.type for message in messages]


def ended(messages):
    return {message.note for message in messages if message.type == "note_off"}


def test_the_setup_is_announced_in_silence_and_never_in_mid_phrase(system):
    out = system.start(mpe=True, bend_range=48, program=5)
    system.wait(1)
    announcement = system.take()
    out.play(on(60))
    system.wait(8)
    again = system.take()  # for a DAW that has connected unseen
    assert parameters(again) == mpe_parameters() and kinds(again).count("program_change") == 15
    out.play(off(60))
    out.play(on(62, at=8))
    out.play(off(62))
    system.wait(5)
    assert kinds(system.take()) == ["note_off", "note_on", "note_off"]
    system.wait(1)
    assert system.take() == [message for message in announcement if message.type != "program_change"]
    out.play(on(64, at=14))
    assert kinds(system.take()) == ["note_on"]


def test_no_controller_of_the_setup_has_two_values_at_one_time(system):
    out = system.start(mpe=True, bend_range=48)
    system.wait(1)
    out.change(MidiSettings(bend_range=12))
    system.wait(1)
    timed = [(time, each.channel, each.control) for time, each in zip(system.times, system.received, strict=True)]
    assert len(set(timed)) == len(timed)
    assert parameters(system.received) == mpe_parameters() | {(0, 6): 0, (0, 0): 12}


@pytest.mark.parametrize(
    ("api", "before", "after"),
    [
        ("alsa", "Synth:in 128:0", "Synth:in 129:0"),
        ("alsa", "FLUID Synth (71):Synth input port (71:0) 128:0", "FLUID Synth (94):Synth input port (94:0) 128:0"),
        ("windows", "Synth 1", "Synth 2"),
        ("coremidi", "Synth Bus 1", "Synth Bus 1"),
    ],
)
def test_a_named_port_that_goes_is_reported_and_connected_again_and_its_notes_are_ended(system, api, before, after):
    out = system.start(before, api=api, port=before, program=5)
    out.play(on(60))
    system.wait(1)
    system.names = ["Other Bus 2"]
    out.play(off(60))  # before the loss is noticed
    system.wait(20)
    assert "has gone" in out.status.problem and out.status.port is None and out.is_required
    system.take()
    system.names.append(after)
    system.wait(0.25)
    assert (out.status.port, out.status.problem) == (stable_port_name(after, api), None)
    assert kinds(received := system.take()) == ["note_off", "program_change"] and ended(received) == {60}


def test_a_port_that_is_replaced_between_two_checks_is_noticed(system):
    out = system.start("Synth:in 128:0", port="synth")
    system.wait(1)
    system.names = ["Synth:in 129:0"]
    system.wait(0.5)
    out.play(on(60))
    assert kinds(system.take()) == ["note_on"]


def test_another_device_that_moves_a_winmm_index_does_not_cut_the_note(system):
    out = system.start("Keys 0", "Synth 1", api="windows", port="Synth")
    out.play(on(60))
    system.names = ["Synth 0"]
    system.wait(0.25)
    assert (out.status.port, out.status.problem) == ("Synth", None)


def test_notes_that_were_held_when_a_port_failed_are_ended_whenever_it_opens_again(system):
    out = system.start("USB 20:0", port="USB")
    out.play(on(60))
    out.play(on(64))
    system.wait(1)
    system.is_broken, system.names = True, []
    out.play(off(64))
    system.wait(60)
    assert "no such device" in out.status.problem
    system.is_broken, system.names = False, ["USB 24:0"]
    system.take()
    system.wait(5)
    assert ended(system.take()) == {60, 64}
    system.wait(5)
    assert system.take() == []


def test_an_earlier_hubs_notes_wait_for_a_port_that_is_slow_to_open_and_spare_a_new_note(system):
    out = system.start(port="USB", stuck_notes=[60, 64])
    system.wait(30)
    system.names = ["USB 24:0"]
    while out.status.problem:
        system.wait(0.25)
    out.play(on(64))
    system.wait(1)
    assert ended(system.take()) == {60}


def test_a_receiver_that_is_unplugged_in_mid_note_has_the_note_ended_when_it_is_back(system):
    port, receivers = Notebook(), {"daw:in"}
    port.receivers = lambda: frozenset(receivers)
    patched = connection.Connection(port, MidiSettings())
    patched.tick()
    patched.play(on(60))
    receivers.clear()
    patched.play(off(60))
    patched.tick()
    system.now += 60
    patched.tick()
    port.messages.clear()
    receivers.add("daw:in")
    patched.tick()
    assert ended(port.messages) == {60}


def test_pressure_is_let_go_in_a_rest_and_not_in_a_slur(system):
    out = system.start(expression="pressure")
    for event in (on(60), off(60), on(62), off(62)):
        out.play(event)
    system.wait(0.25)
    assert [message.value for message in system.take() if message.type == "aftertouch"] == [90, 90, 0]


@pytest.mark.parametrize(
    ("api", "saved", "listed", "found"),
    [
        ("alsa", "Keys:MIDI 1 20:0", ["Keys:MIDI 10 24:9", "Keys:MIDI 1 24:0"], "Keys:MIDI 1 24:0"),
        ("alsa", "Keys:MIDI 1 28:0", ["Keys:MIDI 1 24:0", "Keys:MIDI 1 28:0"], "Keys:MIDI 1 28:0"),
        ("windows", "loopMIDI Port 3", ["loopMIDI Port B 1", "loopMIDI Port 2"], "loopMIDI Port 2"),
        ("windows", "loopMIDI Port 1", ["loopMIDI Port 1", "loopMIDI Port 1 2"], "loopMIDI Port 1 2"),
        ("windows", "2- Keys", ["Keys 1", "2- Keys 2"], "2- Keys 2"),
        ("windows", "2- Keys", ["3- Keys 1"], "3- Keys 1"),
        ("windows", "TONEWIRE", ["tonewire drums 1", "tonewire 2"], "tonewire 2"),
        ("coremidi", "IAC Bus 2", ["IAC Bus 1"], None),
    ],
)
def test_a_saved_name_survives_the_numbers_that_the_system_appends(api, saved, listed, found):
    assert matching_ports(saved, [(api, name) for name in listed]) == ([(api, found)] if found else [])


def test_a_port_whose_server_has_died_is_reported_at_once_and_its_slow_close_holds_nothing_up(system, monkeypatch):
    out = system.start()
    out.play(on(60))
    system.may_close.clear()
    with monkeypatch.context() as dead_server:
        dead_server.setattr(AlsaLike, "has_lost_server", True)
        system.wait(0.25)
    out.play(off(60))
    system.wait(5)
    assert "went with its JACK server" in out.status.problem
    system.take()
    system.may_close.set()
    system.wait(1)
    assert out.status.port == "tonewire" and ended(system.take()) == {60}


def test_another_port_plays_while_the_last_is_still_closing_and_the_same_one_is_kept(monkeypatch):
    may_close, opened = threading.Event(), []
    monkeypatch.setattr(Notebook, "close", lambda self: may_close.wait())
    monkeypatch.setattr(shared_ports, "open_port", lambda *_: opened.append(Notebook()) or opened[-1])
    out = midi_out.MidiOut(MidiSettings(), shared_ports.SharedPorts(), enabled=True)
    out.play(on(60))
    out.select_port("tonewire")
    out.select_port("synth")
    out.play(on(62))
    assert [kinds(port.messages) for port in opened] == [["note_on", "note_off"], ["note_on"]]
    may_close.set()
    out.close()


def test_a_cut_subscription_is_made_again_and_its_note_is_ended(system):
    out = system.start("Synth:in 128:0", port="synth")
    out.play(on(60))
    system.wait(1)
    system.target = None
    out.play(off(60))
    system.wait(0.25)
    assert out.status.problem
    system.wait(0.25)
    assert out.status.port == "Synth:in" and ended(system.take()) == {60}
