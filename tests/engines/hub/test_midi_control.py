"""MIDI options that change while notes sound."""

import random
from dataclasses import asdict

import pytest

from helpers.midi import Notebook, off, on
from helpers.rig import ENV
from helpers.running import wait_for
from helpers.server import Subscriber
from helpers.sounds import bowed, held
from tonewire.engines.config.lineup import Lineup, values_in
from tonewire.engines.config.resolution import resolve_config
from tonewire.engines.config.saving import AppSaver
from tonewire.engines.diagnostics.errors import SettingError
from tonewire.engines.hub import shared_ports
from tonewire.engines.hub.band import Band
from tonewire.engines.hub.changes import Changes
from tonewire.engines.protocol.events import Bend, Expression, Start
from tonewire.engines.protocol.status import Status

VALUES = {
    "midi_channel": [1, 3, 16],
    "transpose": [-48, 0, 7],
    "bend": [False, True],
    "bend_range": [None, 12],
    "mpe": [False, True],
    "expression": [None, "cc11", "poly-pressure"],
    "velocity": ["soft", "100"],
    "program": [None, 41],
}


class Desk:
    """A hub's MIDI, on a port that keeps what it is sent."""

    def __init__(self, monkeypatch):
        self.port, self.asked = Notebook(), []
        monkeypatch.setattr(shared_ports, "open_port", lambda *_: self.port)
        self.band = Band(Lineup(), lambda event: None, lambda request: self.asked.append(request.changes))
        self.band.start([""])
        self.out = self.band.part("").out

    def change(self, **changes):
        Changes(self.band, lambda event: None, lambda: None).change_midi("", changes)

    def sent(self, kind):
        return [message for message in self.port.messages if message.type == kind]

    def sounding(self):
        last = {(each.channel, each.note): each.type for each in self.port.messages if each.type.startswith("note_")}
        return {key for key, kind in last.items() if kind == "note_on"}


@pytest.fixture
def desk(monkeypatch):
    return Desk(monkeypatch)


@pytest.mark.parametrize("seed", range(3))
def test_no_change_leaves_a_note_on_a_wheel_bent_or_a_synth_quiet(desk, seed):
    rng = random.Random(seed)
    for _ in range(60):
        for note in rng.sample(range(55, 62), 3):
            desk.out.play(rng.choice([on, on, off])(note))
            desk.out.play(Bend(at=0, note=note, cents=40))
            desk.out.play(Expression(at=0, note=note, level_db=-40, brightness=0.2))
        before = desk.band.midi_options
        key = rng.choice(list(VALUES))
        desk.change(**{key: (value := rng.choice(VALUES[key]))})
        assert desk.band.midi_options.values[key] == value
        if desk.band.midi_options != before:
            assert desk.sounding() == set()
            assert not any({each.channel: each.pitch for each in desk.sent("pitchwheel")}.values())
            volumes = {each.channel: each.value for each in desk.sent("control_change") if each.control == 11}
            assert set(volumes.values()) <= {127}


def test_the_next_note_has_the_new_options_and_the_synth_is_told(desk):
    desk.change(midi_channel=3, transpose=-12, velocity="100", program=41, bend_range=12)
    desk.out.play(on(60))
    desk.out.play(Bend(at=0, note=60, cents=600))
    (note,), (wheel,) = desk.sent("note_on"), desk.sent("pitchwheel")
    assert (note.channel, note.note, note.velocity, wheel.pitch) == (2, 48, 100, 4096)
    assert desk.sent("program_change")[-1].program == 40
    assert desk.asked == [{"bend": True, "bend_range": 12, "shared_wheel": True}]


def test_mpe_takes_over_the_channels_and_gives_them_back(desk):
    def zone_sizes():
        controls = [(each.control, each.value) for each in desk.sent("control_change")]
        return [controls[index + 1][1] for index, control in enumerate(controls) if control == (100, 6)]

    desk.change(midi_channel=5)
    desk.change(mpe=True)
    assert desk.band.midi_options.values["midi_channel"] == 1 and desk.asked == [{"bend": True, "poly": True}]
    desk.change(midi_channel=2)
    desk.out.play(on(60))
    assert not desk.band.midi_options.values["mpe"] and zone_sizes() == [15, 0]


@pytest.mark.parametrize("changes", [{"transpose": 49}, {"velocity": "loud"}, {"mpe": "very"}, {"log": "x"}])
def test_a_refused_change_changes_nothing(desk, changes):
    desk.out.play(on(60))
    before = desk.band.midi_options
    with pytest.raises(SettingError):
        desk.change(program=3, **changes)
    assert desk.band.midi_options == before and desk.sounding() == {(0, 60)}


def test_a_note_that_a_failed_port_left_on_is_ended_as_it_was_sent(desk):
    desk.out.play(on(60))
    desk.port.problem = "It failed."
    desk.out.tick()
    desk.port = Notebook()
    desk.change(midi_channel=4, transpose=5)
    desk.out.select_port("again")
    wait_for(lambda: desk.out.tick() or desk.sent("note_off"))  # once the failed port has closed
    assert (0, 60) in {(each.channel, each.note) for each in desk.sent("note_off")}


def test_an_older_box_is_asked_only_for_what_it_knows_and_again_after_a_restart(desk):
    desk.band.observe(Status(settings={"poly": False, "bend": False}))
    desk.change(bend_range=7, expression="breath")
    desk.band.observe(Start(rate=48000, source="box", channels=1))
    assert desk.asked == [{"bend": True}] * 2


def test_the_options_are_saved_on_a_laptop_too_and_load_as_they_were(desk, config):
    config("midi_channel = 4\nbend_range = 7\n")
    desk.change(mpe=True, expression="breath", velocity="soft:40-110", dynamics="30-90", program=5, transpose=-2)
    AppSaver(resolve_config({}), remote_host="box").save(desk.band.midi_options.values)
    loaded = resolve_config({})
    assert values_in(loaded.midi).items() >= desk.band.midi_options.values.items()
    assert asdict(loaded.settings).items() >= desk.asked[-1].items()


def test_a_daw_hears_the_held_note_end_and_the_next_one_on_its_new_channel(rig, serve):
    app = Subscriber(serve("--device", "instrument", "--midi-api", "jack", env=ENV))
    rig.connect()
    rig.play(bowed(held(57, 5)))
    wait_for(rig.sounding)
    app.ask("midi_options", changes={"transpose": 99})
    app.wait_for("notice", "cannot be 99")
    app.ask("midi_options", changes={"midi_channel": 3, "transpose": 12, "bend": True})
    wait_for(lambda: not rig.sounding())
    app.wait_for("status", '"bend": true')
    rig.play(bowed(held(64.3, 5)))
    wait_for(lambda: rig.sounding() == {(2, 76)} and rig.messages("pitchwheel"))
