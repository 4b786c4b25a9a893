"""A box with parts and presets, steered and followed by a script."""

import json
import os
import subprocess

import numpy as np
import pytest

from helpers.midi import Notebook, off, on
from helpers.running import TONEWIRE, assert_refused, install_plugins, run, wait_for
from helpers.server import Subscriber
from helpers.sounds import bowed, held, tune
from tonewire.engines.config.lineup import Lineup
from tonewire.engines.hub import shared_ports
from tonewire.engines.hub.band import Band
from tonewire.engines.hub.changes import Changes
from tonewire.engines.protocol.parts import AddPart, RemovePart, RenamePart, Reply, SetValues
from tonewire.engines.protocol.status import Status

PRESETS = {"lead": {"mpe": True, "lowest": "A3"}, "low": {"transpose": -12, "tuning": "drop-d"}}
BOX = """
[parts.pad]
channel = 1
[parts.tune]
channel = 2
midi_channel = 2
[presets.high]
lowest = "B3"
transpose = 12
"""


class Desk:
    """A hub's parts, with an engine that answers when it is told to, and ports that keep what they are sent."""

    def __init__(self, monkeypatch, parts, **layers):
        self.ports, self.asked, self.replies, self.sent_on = {}, [], [], []
        monkeypatch.setattr(shared_ports, "open_port", lambda midi, _: self.ports.setdefault(midi.port, Notebook()))
        lineup = Lineup(parts=parts, presets=PRESETS, **layers)
        self.band = Band(lineup, self.sent_on.append, self.asked.append)
        self.band.start(parts or [""])
        self.engine = {name: vars(lineup.settings(lineup.values(name))) for name in self.band.parts}
        self.band.observe(Status(**Status.fields_for(self.engine)))
        self.changes = Changes(self.band, self.replies.append, lambda: None)

    def ask(self, request, problem=None):
        """Return the reply's problem, after the engine has answered with this one."""
        self.asked.clear()
        self.changes.request(request)
        for asked in [each for each in self.asked if hasattr(each, "id")]:
            if not problem:
                changed = {name: self.engine.get(name, {}) | fields for name, fields in asked.changes.items()}
                self.engine = changed if asked.type == "set_parts" else self.engine | changed
                self.band.observe(Status(**Status.fields_for(self.engine)))
            self.changes.on_reply(Reply(id=asked.id, problem=problem))
        assert self.replies[-1].id == request.id
        return self.replies[-1].problem

    def notes(self, port=None):
        return [(each.type, each.channel, each.note) for each in self.ports[port].messages if hasattr(each, "note")]


@pytest.fixture
def duo(monkeypatch):
    return Desk(monkeypatch, {"bass": {}, "guitar": {"midi_channel": 2}})


def test_a_preset_changes_what_it_names_and_the_next_one_undoes_that(monkeypatch):
    desk = Desk(monkeypatch, {}, file={"midi_channel": 4}, flags={"velocity": "soft"})
    first = desk.band.values_of(desk.band.part(""))
    assert not desk.ask(SetValues(values={"preset": "LEAD", "a4": "442"}))
    values = desk.band.values_of(desk.band.part(""))
    assert [values[key] for key in ("mpe", "poly", "bend", "midi_channel", "lowest")] == [True, True, True, 1, "A3"]
    assert not desk.ask(SetValues(values={"preset": "low"}))
    assert desk.band.values_of(desk.band.part("")) == first | PRESETS["low"] | {"a4": 442}
    assert desk.engine[""]["strings"][0] == 38
    assert not desk.ask(SetValues(values={"preset": "none"}))
    assert desk.band.values_of(desk.band.part("")) == first | {"a4": 442} and desk.band.part("").preset is None


def test_a_switch_ends_that_parts_note_as_it_was_sent_and_no_others(duo):
    duo.band.play(on(60)._of_part("bass"))
    duo.band.play(on(60)._of_part("guitar"))
    assert not duo.ask(SetValues(values={"preset": "low"}, part="Guitar"))
    duo.band.play(on(60)._of_part("guitar"))
    assert duo.notes() == [("note_on", 0, 60), ("note_on", 1, 60), ("note_off", 1, 60), ("note_on", 1, 48)]


def test_an_apps_silence_ends_the_notes_and_leaves_the_players_mute_as_it_is(duo):
    bass = duo.band.part("bass")
    bass.play(on(60))
    for note, (silenced, muted) in enumerate([(True, False), (True, True), (False, True), (False, False)], 61):
        bass.silence(silenced)
        bass.mute(muted)
        bass.play(on(note))
    assert duo.notes() == [("note_on", 0, 60), ("note_off", 0, 60), ("note_on", 0, 64)]


def test_mute_ends_the_notes_for_midi_and_the_outputs_even_while_the_engine_is_busy(duo):
    duo.band.play(on(60)._of_part("bass"))
    duo.changes.request(SetValues(values={"detector": "slow"}))
    assert not duo.ask(SetValues(values={"mute": "on"}, part="bass"))
    for event in (off(60)._of_part("bass"), on(62)._of_part("bass"), on(64)._of_part("guitar")):
        duo.band.play(event)
    assert duo.notes() == [("note_on", 0, 60), ("note_off", 0, 60), ("note_on", 1, 64)]
    assert [(event.type, event.note) for event in duo.sent_on] == [("note_on", 60), ("note_off", 60), ("note_on", 64)]


@pytest.mark.parametrize(
    ("request_", "from_engine", "words"),
    [
        (SetValues(values={"transpose": 3, "detector": "yen"}), "No detector", "No detector"),
        (SetValues(values={"transpose": 3, "a4": "9"}), None, "A4 cannot be 9"),
        (SetValues(values={"transpose": 3, "tempo": 1}), None, "tempo"),
        (SetValues(values={"mute": True, "preset": "solo"}), None, "no preset 'solo'"),
        (SetValues(values={"midi_channel": 1}, part="guitar"), None, "'bass' and 'guitar'"),
        (SetValues(values={"poly": True}, part="drums"), None, "no part 'drums'"),
        *((SetValues(values={key: "x"}), None, "cannot be set") for key in ("send", "log", "takes", "temperament")),
        (AddPart(name="BASS"), None, "already"),
        (AddPart(name="horn", values={"channel": 9}), "No channel 9", "No channel 9"),
        (RenamePart(name="bass", new_name=""), None, "cannot be called"),
    ],
)
def test_a_refused_change_changes_nothing(duo, request_, from_engine, words):
    before = duo.band.status, dict(duo.engine)
    assert words in duo.ask(request_, from_engine)
    assert (duo.band.status, duo.engine) == before


def test_parts_are_added_renamed_and_removed(monkeypatch):
    desk = Desk(monkeypatch, {}, flags={"instrument": "bass"})
    for request in (AddPart(name="bass"), AddPart(name="keys", values={"channel": 2, "instrument": "piano"})):
        assert not desk.ask(request)
    assert not desk.ask(RenamePart(name="bass", new_name="low"))
    assert {name: part.midi.channel for name, part in desk.band.parts.items()} == {"low": 1, "keys": 2}
    assert {name: fields["instrument"] for name, fields in desk.engine.items()} == {"low": "bass", "keys": "piano"}
    desk.band.play(on(60)._of_part("low"))
    assert not desk.ask(RemovePart(name="low")) and desk.notes()[-1] == ("note_off", 0, 60)
    assert not desk.ask(RemovePart(name="keys"))
    assert list(desk.band.parts) == list(desk.engine) == [""] and desk.engine[""]["channel"] == 2


def test_a_laptop_has_the_parts_of_its_box_under_its_own_flags_and_follows_its_pedals(monkeypatch, duo):
    laptop = Desk(monkeypatch, {}, flags={"program": 5})
    laptop.band.follow(duo.band.status, pytest.fail)
    duo.ask(SetValues(values={"preset": "low", "mute": True}, part="guitar"))
    laptop.band.follow(duo.band.status, pytest.fail)
    found = {name: (each.midi.channel, each.midi.transpose, each.muted) for name, each in laptop.band.parts.items()}
    assert found == {"bass": (1, 0, False), "guitar": (2, -12, True)} and laptop.band.part("bass").midi.program == 5


def test_a_script_follows_and_steers_a_box_whose_parts_are_named_everywhere(serve, wav, config, tmp_path):
    config(BOX)
    melody = tune([57, 64] * 100, 0.15)
    pad = np.resize(bowed(held(48, 40)), len(melody))
    env = install_plugins(tmp_path, "class Odd(Detector):\n def detect(self, _): 1 / 0", detectors={"odd": "Odd"})
    server = serve(wav(np.stack([pad, melody, 0 * pad], axis=1)), "--no-midi", "--log", tmp_path / "log", env=env)
    app, feed = Subscriber(server), tmp_path / "feed.jsonl"

    def fed(kind, part):
        events = map(json.loads, feed.read_text().splitlines())
        return [event.get("note") for event in events if (event["type"], event.get("part")) == (kind, part)]

    with feed.open("w") as file, subprocess.Popen([TONEWIRE, "attach", "--json"], stdout=file) as follower:
        try:
            wait_for(lambda: 57 in fed("note_on", "tune"))
            assert_refused(run("set", "preset=high", "detector=yen", "--part", "tune"), 2, "tune: ", "'yen'")
            assert run("set", "preset=high", "detector=odd", "mute=true", "--part", "tune").returncode == 0
            server.wait_to_say("tune: The detector 'odd' raised")
            wait_for(lambda: fed("note_on", "tune")[-3:] == [64] * 3)
        finally:
            follower.terminate()
    assert follower.returncode == 0 and fed("note_on", "tune") == fed("note_off", "tune")
    assert "part tune" in (report := run("status").stdout) and "preset high, muted" in report
    assert '"part":"tune"' in (tmp_path / "log").read_text()
    app.ask("picture", part="tune")
    frame = app.wait_for("picture")
    assert (frame["part"], frame["channel"], len(frame["inputs_db"]), list(frame["parts_db"])) == (
        *("tune", 2, 3),
        ["pad", "tune"],
    )


def test_parts_that_would_collide_are_refused_only_if_midi_is_sent(take):
    assert_refused(run("serve", take, "--part", "bass", "--part", "keys"), 2, "'bass' and 'keys'", "midi_channel")
    lines = run("listen", take, "--part", "bass", "--part", "keys").stdout.splitlines()
    assert [line.split()[0] for line in lines if " A3 " in line and "note" in line] == ["bass", "keys"]


def test_set_and_the_feed_work_over_ssh(box, serve, wav):
    _, env = box
    server = serve(wav(tune([57] * 100, 0.3)), "--no-midi", "--part", "solo")
    ssh = ("--ssh", "box", "--remote-command", TONEWIRE, "--socket", server.path)
    assert run("set", "mute=true", *ssh, env=env).returncode == 0 and server.facts()["muted"]
    assert_refused(run("set", "mute=loud", *ssh, env=env), 2, "true or false")
    arguments = [TONEWIRE, "attach", "--json", *map(str, ssh)]
    with subprocess.Popen(arguments, env=os.environ | env, stdout=subprocess.PIPE, text=True) as follower:
        try:
            assert '"part":"solo"' in next(line for line in follower.stdout if "note_on" in line)
        finally:
            follower.terminate()
