"""What the player sends. test_jack.py has it on a real port."""

import socket
import threading
from contextlib import closing
from unittest.mock import patch

import mido
import pytest

from helpers.midi import Notebook, mpe_parameters, off, on, parameters
from tonewire import TonewireError
from tonewire.engines.config.lineup import Lineup
from tonewire.engines.config.midi_settings import MidiSettings
from tonewire.engines.config.server_settings import AlertSettings
from tonewire.engines.hub import shared_ports
from tonewire.engines.hub.hub import Hub
from tonewire.engines.hub.outbox import Outbox
from tonewire.engines.midi.player import MidiPlayer
from tonewire.engines.protocol.events import Bend, Expression, NoteOff
from tonewire.engines.protocol.link import Link
from tonewire.engines.protocol.status import Recent


def level(note, level_db, brightness=0.5):
    return Expression(at=0, note=note, level_db=level_db, brightness=brightness)


def played(events, **settings):
    player = MidiPlayer(port := Notebook(), MidiSettings(**settings))
    player.announce()
    player.finish_setup()
    for event in events:
        player.play(event)
    player.silence()
    return port.messages


def sent(events, kinds=("note_on", "note_off", "pitchwheel"), **settings):
    values = [(m, getattr(m, "note", getattr(m, "pitch", None))) for m in played(events, **settings) if m.type in kinds]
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


def test_the_bend_range_has_no_controller_38():
    announcement = [(0, 101, 0), (0, 100, 0), (0, 6, 12), (0, 101, 127), (0, 100, 127)]
    assert sent([on(60, 1), off(60), on(64, 60)], ["control_change"], bend_range=12) == announcement
    assert 38 not in [control for _, control, _ in sent([], ["control_change"], mpe=True, bend_range=48)]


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


def test_mpe_leaves_out_the_drum_channel_and_a_fifteenth_note_takes_the_channel_of_the_oldest():
    messages = sent([on(note) for note in range(40, 55)], mpe=True, bend_range=48)
    assert [channel for _, channel, _ in messages[:14]] == [*range(1, 9), *range(10, 16)]
    assert messages[14:16] == [("note_off", 1, 40), ("note_on", 1, 54)]
    assert len(messages) == 30


@pytest.mark.parametrize(
    ("text", "velocities"),
    [
        ("linear", [1, 8, 64, 127]),
        ("100", [100] * 4),
        ("40-110", [40, 44, 75, 110]),
        ("Soft", [1, 23, 84, 127]),
        ("hard: 20..100", [20, 21, 45, 100]),
    ],
)
def test_the_velocity_follows_its_curve(text, velocities):
    messages = played([on(60, velocity=velocity) for velocity in (1, 8, 64, 127)], velocity=text)
    assert [message.velocity for message in messages if message.type == "note_on"] == velocities


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0", "1 to 127"),
        ("40-128", "1 to 127"),
        ("90-40", "lower end"),
        ("sofd", "'soft'"),
        ("", "fixed"),
        ("-5", "fixed"),
    ],
)
def test_a_wrong_velocity_is_explained(text, words):
    with pytest.raises(TonewireError, match=words):
        MidiSettings(velocity=text)


def test_a_program_is_counted_from_one_and_under_mpe_goes_to_every_channel_but_the_drums():
    assert played([], program=34, channel=3) == [mido.Message("program_change", channel=2, program=33)]
    channels = [message.channel for message in played([], program=1, mpe=True) if message.type == "program_change"]
    assert channels == [*range(9), *range(10, 16)]


@pytest.mark.parametrize(
    ("kind", "status", "restored"),
    [("pressure", [0xD0], 0), ("breath", [0xB0, 2], 0), ("cc11", [0xB0, 11], 127)],
)
def test_loudness_follows_the_note_on_is_sent_only_as_it_moves_and_is_put_back(kind, status, restored):
    events = [on(60), level(60, -30), level(60, -30.1), level(60, -29.9), level(60, 6), off(60), level(60, -10)]
    assert [message.bytes() for message in played(events, expression=kind)] == [
        [0x90, 60, 90],
        *([*status, value] for value in (90, 64, 127)),
        [0x80, 60, 64],
        *([[*status, restored]] if restored != 127 else []),
    ]


def test_controller_11_is_not_left_low():
    assert played([on(60), level(60, -50)], expression="cc11")[-1].bytes() == [0xB0, 11, 127]


def test_notes_on_one_channel_send_the_loudest_or_each_its_own_polyphonic_pressure():
    events = [on(60), on(64), level(60, -6), level(64, -30), off(60), level(64, -30)]
    assert [m.value for m in played(events, expression="pressure") if m.type == "aftertouch"] == [90, 90, 114, 64, 0]
    each = [(m.note, m.value) for m in played(events, expression="poly-pressure", transpose=1) if m.type == "polytouch"]
    assert each == [(61, 90), (65, 90), (61, 114), (65, 64)]


def test_under_mpe_each_note_has_its_own_pressure_and_brightness():
    messages = played([on(60), on(64), level(60, -6, 1.0), level(64, -30, 0.25)], expression="pressure", mpe=True)
    assert [(m.channel, m.value) for m in messages if m.type == "aftertouch"][2:4] == [(1, 114), (2, 64)]
    assert [(m.channel, m.value) for m in messages if m.is_cc(74)][2:] == [(1, 127), (2, 32), (1, 64), (2, 64)]


@pytest.mark.parametrize("kind", ["pressure", "poly-pressure"])
def test_under_mpe_every_note_has_its_channel_pressure_and_brightness_before_it(kind):
    notes = [on(60, velocity=30, brightness=1.0), on(64), *(on(67, brightness=0.0) for _ in range(30))]
    messages = played([*notes, level(67, -6)], expression=kind, mpe=True)
    starts = [index for index, message in enumerate(messages) if message.type == "note_on"]
    for index, pressure, brightness in zip(starts, [30] + [90] * 31, [127] * 2 + [0] * 30, strict=True):
        channel = messages[index].channel
        wanted = [[0xD0 + channel, pressure], [0xB0 + channel, 74, brightness]]
        assert [message.bytes() for message in messages[index - 2 : index]] == wanted
    assert messages[starts[-1] + 1].bytes() == [0xD0 + channel, 114]
    assert "polytouch" not in {message.type for message in messages}


@pytest.mark.parametrize("steps_before", range(8))
def test_a_note_in_mid_setup_has_all_that_it_needs_and_waits_for_nothing_else(steps_before):
    player = MidiPlayer(port := Notebook(), MidiSettings(mpe=True, bend_range=12, program=5))
    player.announce()
    for _ in range(steps_before):
        player.send_setup_step()
    for channel, note in [(1, 60), (2, 64)]:
        count = len(port.messages)
        player.play(on(note))
        assert {message.channel for message in port.messages[count:]} <= {0, channel}
        assert port.messages[-1].type == "note_on"
        assert parameters(port.messages).items() >= {((0, 6), 15), ((channel, 0), 12)}
        assert mido.Message("program_change", channel=channel, program=4) in port.messages
        if player.is_announcing:
            player.send_setup_step()
    while player.is_announcing:
        player.send_setup_step()
    after_a_note = port.messages[[message.type for message in port.messages].index("note_on") :]
    assert 0 not in {message.channel for message in after_a_note}  # the zone would stop it
    assert parameters(port.messages) == mpe_parameters(12)


def through_a_hub(port, *events, sinks=()):
    """From an upstream that says these, and then dies."""
    (ours, theirs), told = socket.socketpair(), []
    Link(theirs).send_events(list(events))
    theirs.close()
    with (
        closing(Hub(Lineup(), AlertSettings(), [told.append, *sinks])) as hub,
        patch.object(shared_ports, "open_port", lambda *_: port),
    ):
        hub.band.start([""])
        hub.upstream.connect(ours)
        hub.run()
    return told


def test_an_upstream_that_dies_in_mid_note_leaves_none_hanging():
    port = Notebook()
    assert "note_off" in [event.type for event in through_a_hub(port, on(57))]
    assert [message.type for message in port.messages] == ["note_on", "note_off"]


def test_an_exception_in_mid_note_ends_the_note():
    def failing(event):
        if event.type == "bend":
            raise MemoryError

    port = Notebook()
    with pytest.raises(MemoryError):
        through_a_hub(port, on(57), Bend(at=0, note=57, cents=0), sinks=[failing])
    assert [message.type for message in port.messages] == ["note_on", "note_off"]


def test_a_note_that_began_before_an_ssh_link_is_ended_on_the_screen_and_never_played():
    port = Notebook()
    told = through_a_hub(port, Recent(lines=(on(57).to_json(),)), NoteOff(at=1, time=0.9, note=57))
    assert NoteOff(at=1, time=0.9, note=57) in told and port.messages == []


def test_a_slow_reader_loses_old_readings_but_no_notes_and_not_the_last_reading_of_any():
    got, ready = [], threading.Event()
    outbox = Outbox(lambda events: ready.wait() and got.extend(events), lambda: None, coalesce_after=0)
    for step in range(100):
        readings = [Bend(at=0, note=60, cents=step), Bend(at=0, note=64, cents=-step), level(60, -step)]
        outbox.put([on(step), *readings])
    ready.set()
    outbox.close()
    assert [event.note for event in got if event.type == "note_on"] == list(range(100))
    assert len(got) <= 106 and got[-3:] == readings


def test_a_port_that_fails_is_named_once_and_the_tuner_goes_on():
    class Unplugged(Notebook):
        def send(self, message):
            raise OSError("no such device")

    told = through_a_hub(Unplugged(), on(57), on(60))
    (status,) = (event for event in told if event.type == "midi")
    assert "no such device" in status.problem and [event.type for event in told].count("note_on") == 2
