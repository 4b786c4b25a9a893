"""What the player sends. test_jack.py has it on a real port."""

import socket
import threading
from contextlib import closing

import mido
import pytest

from tonewire.engines.config.settings import AlertSettings, MidiSettings
from tonewire.engines.hub.hub import Hub
from tonewire.engines.hub.outbox import Outbox
from tonewire.engines.midi.player import MidiPlayer
from tonewire.engines.midi.ports import stable_port_name
from tonewire.engines.protocol.events import Bend, NoteOff, NoteOn, Recent
from tonewire.engines.protocol.link import Link


class Notebook(mido.ports.BaseOutput):
    def _open(self):
        self.messages = []

    def _send(self, message):
        self.messages.append(message)


def on(note, at=0.0):
    return NoteOn(at=at, time=at, note=note, name="", velocity=90)


def off(note):
    return NoteOff(at=0, time=0, note=note)


def sent(events, kinds=("note_on", "note_off", "pitchwheel"), **settings):
    player = MidiPlayer(port := Notebook("notebook"), MidiSettings(**settings))
    for event in events:
        player.play(event)
    player.close()
    player.close()
    values = [(m, getattr(m, "note", getattr(m, "pitch", None))) for m in port.messages if m.type in kinds]
    return [(m.type, m.channel, value) if value is not None else (m.channel, m.control, m.value) for m, value in values]


def test_closing_ends_the_notes_and_centres_the_wheel():
    assert sent([on(60), Bend(at=0, note=60, cents=50)], bend_range=2, channel=3, transpose=-12) == [
        ("note_on", 2, 48),
        ("pitchwheel", 2, 2048),
        ("note_off", 2, 48),
        ("pitchwheel", 2, 0),
    ]


def test_a_note_transposed_off_the_keyboard_is_left_out():
    assert sent([on(100), off(100)], transpose=48) == []


def test_one_wheel_does_not_bend_a_chord():
    assert "pitchwheel" not in str(sent([on(60), on(64), Bend(at=0, note=60, cents=50)], bend_range=2))


def test_the_bend_range_is_sent_at_the_start_and_again_after_a_rest():
    announcement = [(0, 101, 0), (0, 100, 0), (0, 6, 12), (0, 38, 0), (0, 101, 127), (0, 100, 127)]
    events = [on(60, 1), off(60), on(62, 2), off(62), on(64, 60)]
    assert sent(events, ["control_change"], bend_range=12) == announcement * 3


def test_mpe_gives_each_note_its_own_channel_and_bend():
    events = [on(60), on(64), Bend(at=0, note=64, cents=-75), off(60), on(67)]
    assert sent(events, mpe=True, bend_range=48)[:5] == [
        ("note_on", 1, 60),
        ("note_on", 2, 64),
        ("pitchwheel", 2, -128),
        ("note_off", 1, 60),
        ("note_on", 3, 67),
    ]
    assert sent([], ["control_change"], mpe=True, bend_range=48)[:3] == [(0, 101, 0), (0, 100, 6), (0, 6, 15)]


def test_a_sixteenth_mpe_note_takes_the_channel_of_the_oldest():
    messages = sent([on(note) for note in range(40, 56)], mpe=True, bend_range=48)
    assert messages[15:17] == [("note_off", 1, 40), ("note_on", 1, 55)]
    assert len(messages) == 32


def test_alsa_ports_are_known_without_their_numbers():
    assert (
        stable_port_name("FLUID Synth (99):Synth input port (99:0) 128:0") == "FLUID Synth (99):Synth input port (99:0)"
    )


def through_a_hub(port, *events, sinks=()):
    """From an upstream that says these, and then dies."""
    (ours, theirs), told = socket.socketpair(), []
    Link(theirs).send_events(list(events))
    theirs.close()
    with closing(Hub(AlertSettings(), [told.append, *sinks])) as hub:
        hub.midi.player = MidiPlayer(port, MidiSettings())
        hub.upstream.connect(ours)
        hub.run()
    return told


def test_an_upstream_that_dies_in_mid_note_leaves_none_hanging():
    port = Notebook("notebook")
    assert "note_off" in [event.type for event in through_a_hub(port, on(57))]
    assert [message.type for message in port.messages] == ["note_on", "note_off"]


def test_an_exception_in_mid_note_ends_the_note():
    def failing(event):
        if event.type == "bend":
            raise MemoryError

    port = Notebook("notebook")
    with pytest.raises(MemoryError):
        through_a_hub(port, on(57), Bend(at=0, note=57, cents=0), sinks=[failing])
    assert [message.type for message in port.messages] == ["note_on", "note_off"]


def test_a_note_that_began_before_an_ssh_link_is_ended_on_the_screen_and_never_played():
    port = Notebook("notebook")
    told = through_a_hub(port, Recent(lines=(on(57).to_json(),)), NoteOff(at=1, time=0.9, note=57))
    assert NoteOff(at=1, time=0.9, note=57) in told and port.messages == []


def test_a_slow_reader_loses_old_readings_but_no_notes():
    got, ready = [], threading.Event()
    outbox = Outbox(lambda events: ready.wait() and got.extend(events), lambda: None, coalesce_after=0)
    for note in range(100):
        outbox.put([on(note), Bend(at=0, note=note, cents=0)])
    ready.set()
    outbox.close()
    assert [event.note for event in got if event.type == "note_on"] == list(range(100))
    assert len(got) <= 102 and got[-1] == Bend(at=0, note=99, cents=0)


def test_a_port_that_fails_is_named_once_and_the_tuner_goes_on():
    class Unplugged(Notebook):
        def _send(self, message):
            raise OSError("no such device")

    told = through_a_hub(Unplugged("usb"), on(57), on(60))
    (status,) = (event for event in told if event.type == "midi")
    assert "no such device" in status.problem and [event.type for event in told].count("note_on") == 2
