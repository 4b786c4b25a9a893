"""Pedals: what each does, and a footswitch on a real JACK server that comes and goes."""

import numpy as np
import pytest

from helpers.midi import Notebook, off, on
from helpers.rig import ENV
from helpers.running import assert_refused, run, wait_for
from helpers.server import Subscriber
from helpers.sounds import bowed, held
from tonewire.engines.config.lineup import Lineup
from tonewire.engines.config.pedals import ControlSettings
from tonewire.engines.hub import shared_ports
from tonewire.engines.hub.band import Band
from tonewire.engines.hub.changes import Changes
from tonewire.engines.hub.pedals import Pedals
from tonewire.engines.protocol.control import ControlMessage, ControlStatus
from tonewire.engines.protocol.status import Stopped

DUO = """
control_port = "foot"
[pedals]
"cc 80" = "mute:part=lead"
"note 36" = "record"
[parts.pad]
channel = 1
[parts.lead]
channel = 2
midi_channel = 2
[parts.solo]
channel = 2
midi_port = "own"
[presets.plain]
[presets.high]
transpose = 12
"""


class Board:
    """Two parts on one port, and their pedals."""

    def __init__(self, monkeypatch, **pedals):
        self.port, self.asked, self.told = Notebook(), [], []
        monkeypatch.setattr(shared_ports, "open_port", lambda *_: self.port)
        presets = {"plain": {"transpose": 0}, "high": {"transpose": 12}}
        lineup = Lineup(parts={"bass": {}, "keys": {"midi_channel": 2}}, presets=presets)
        self.band = Band(lineup, lambda event: None, self.asked.append)
        self.band.start(lineup.parts)
        changes = Changes(self.band, lambda reply: self.pedals.on_reply(reply), lambda: None)
        self.pedals = Pedals(self.band, changes.request, self.told.append)
        self.pedals.settings = ControlSettings(pedals={key.replace("_", " "): does for key, does in pedals.items()})

    def move(self, number, *values, kind="cc", channel=16):
        for value in values:
            self.pedals.on_event(ControlMessage(kind=kind, number=number, channel=channel, value=value))

    def play(self, *events):
        for event in events:
            self.band.play(event._of_part("bass"))

    def notes(self):
        return [(message.type[5:], message.note) for message in self.port.messages if hasattr(message, "note")]

    def of_parts(self, name):
        return [getattr(part, name) for part in self.band.parts.values()]


def test_hold_keeps_the_notes_that_sounded_and_lets_later_ones_end(monkeypatch):
    board = Board(monkeypatch)
    board.play(on(40), on(47))
    board.move(64, 20, 70, 110)
    board.play(off(40), off(47), on(60), off(60), on(40), off(40))
    assert board.notes() == [("on", 40), ("on", 47), ("on", 60), ("off", 60), ("off", 40), ("on", 40)]
    board.move(64, 80, 30, 0)
    assert board.notes()[6:] == [("off", 40), ("off", 47)]


@pytest.mark.parametrize(
    "upset",
    [
        lambda board: board.pedals.on_event(ControlStatus(problem="It has gone.")),
        lambda board: board.pedals.select_port(None),
        lambda board: board.pedals.assign("cc 64", "mute"),
        lambda board: board.band.observe(Stopped(lost=True)),
        lambda board: board.band.part("bass").mute(True),
        lambda board: board.move(2, 127, kind="program"),
        lambda board: board.band.close(),
    ],
)
def test_no_held_note_hangs(monkeypatch, upset):
    board = Board(monkeypatch)
    board.play(on(40))
    board.move(64, 127)
    board.play(off(40))
    assert board.band.status.parts["bass"]["held"] == [40] and board.notes() == [("on", 40)]
    upset(board)
    assert board.notes() == [("on", 40), ("off", 40)]


@pytest.mark.parametrize(
    ("action", "one_press", "another"),
    [("mute", (127, 0), (127, 0)), ("mute", (127,), (127,)), ("mute:latching=true", (127,), (0,))],
)
def test_every_kind_of_switch_acts_once_a_press(monkeypatch, action, one_press, another):
    board = Board(monkeypatch, cc_80=action)
    board.move(80, *one_press)
    assert board.of_parts("muted") == [True, True]
    board.move(80, *another)
    assert board.of_parts("muted") == [False, False]


def test_presets_go_round_and_a_program_change_is_for_the_part_on_its_channel(monkeypatch):
    board = Board(monkeypatch, cc_81="next:part=bass")
    for expected in ("plain", "high", "plain"):
        board.move(81, 127, 0)
        assert board.of_parts("preset") == [expected, None]
    board.move(2, 127, kind="program", channel=2)
    assert board.of_parts("preset") == ["plain", "high"]
    board.move(9, 127, kind="program")
    assert board.told[-1].message == "Program 9 has no preset. Send one from 1 to 2."


def test_pedals_tap_the_tempo_and_show_the_tuner(monkeypatch):
    board = Board(monkeypatch, note_1="tap", note_2="tuner:part=keys")
    taps = iter([10.0, 10.5, 11.0])
    with monkeypatch.context() as patched:
        patched.setattr("time.monotonic", lambda: next(taps))
        board.move(1, *(127, 0) * 3, kind="note")
    assert board.asked[-1].changes == {"tempo_bpm": 120}
    board.move(2, 127, 0, kind="note")
    assert [event.part for event in board.told if event.type == "toggle_tuner"] == ["keys"]


@pytest.mark.parametrize(("line", "words"), [('"cc 300" = "mute"', "0 to 127"), ('"cc 1" = "mut"', "'mute'")])
def test_a_bad_pedal_is_named(config, take, line, words):
    config(f"[pedals]\n{line}")
    assert_refused(run("listen", take), 2, "pedals", words)


@pytest.mark.parametrize("rig", [2], indirect=True)
def test_a_footswitch_that_comes_and_goes_plays_a_band_on_shared_and_own_ports(serve, rig, config, tmp_path):
    config(DUO)
    server = serve("--device", "instrument", "--takes", tmp_path, env=ENV)
    app = Subscriber(server)
    rig.connect(virtual_port=False)
    rig.connect_midi("^tonewire:")
    assert wait_for(lambda: rig.has_port("^tonewire-solo:")) and not rig.has_port("tonewire-0")
    server.wait_to_say("There is no control port 'foot'")
    with rig.footswitch() as send:
        rig.play(np.stack([bowed(held(48, 60)), bowed(held(64, 60))], axis=1))
        wait_for(lambda: rig.sounding() == {(0, 48), (1, 64)})
        send("control_change", control=80, value=127)
        wait_for(lambda: rig.sounding() == {(0, 48)})
        send("note_on", note=36, velocity=1)
        wait_for(lambda: server.facts()["take"])
        send("program_change", channel=1, program=1)
        wait_for(lambda: server.facts()["parts"]["lead"]["preset"] == "high")
        send("control_change", control=64, value=127)
        app.wait_for("parts", '"held": [48]')
        rig.play(np.zeros((1, 2)))
        app.wait_for("note_off", '"part": "pad"')
        assert rig.sounding() == {(0, 48)}
    wait_for(lambda: not rig.sounding())
    with rig.footswitch() as send:
        send("control_change", control=80, value=127)
        wait_for(lambda: not server.facts()["parts"]["lead"]["muted"])
    app.ask("set_pedal", pedal="CC 81", action="next")
    app.ask("save", keys={"": ["pedals"]})
    assert not app.wait_for("saved")["problem"] and "cc 81" in run("config").stdout
