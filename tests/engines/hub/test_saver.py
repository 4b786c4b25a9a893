"""A server saves its own settings, keeps presets, and is silenced only for as long as an app wants."""

import tomllib

import numpy as np
import pytest

from helpers.running import TONEWIRE, Terminal, wait_for
from helpers.server import Subscriber
from helpers.sounds import tune

BOX = "# The box\n[parts.bass]\nchannel = 1  # the DI\n\n[parts.voice]\nchannel = 2\nmidi_channel = 2\n"


@pytest.fixture
def box_config(tmp_path):
    (tmp_path / "box.toml").write_text(BOX)
    return tmp_path / "box.toml"


@pytest.fixture
def server(serve, wav, box_config):
    return serve(wav(np.stack([tune([57] * 200, 0.5)] * 2, axis=1)), "--no-midi", "--config", box_config)


def done(app, kind, reply="reply", **fields):
    identity = f"request {len(app.events)}."
    app.ask(kind, id=identity, **fields)
    return app.wait_for(reply, identity)


def test_a_server_saves_its_own_values_for_the_keys_that_an_app_can_change(server, box_config):
    app = Subscriber(server)
    assert not done(app, "set_values", values={"gate": -50, "transpose": 2, "a4": 442}, part="bass")["problem"]
    assert not done(app, "set_preset", name="lead", values={"bend": True}, part="voice")["problem"]
    for values in ({"log": "log"}, {"temperament": "own.scl"}, {"lowest": "C5", "highest": "C4"}):
        assert done(app, "set_preset", name="bad", values=values)["problem"]
    keys = {"": ["send", "log", "takes", "parts"], "bass": ["gate", "transpose", "midi_api"], "voice": ["preset"]}
    assert done(app, "save", "saved", keys=keys)["path"] == str(box_config)
    expected = (
        BOX.replace("DI\n", "DI\ngate = -50\ntranspose = 2\n") + 'preset = "lead"\n\n[presets.lead]\nbend = true\n'
    )
    assert box_config.read_text() == expected
    box_config.write_text("[[")
    assert "is not TOML" in done(app, "save", "saved", keys=keys)["problem"]

    def is_silent():
        parts = [event for event in app.events if event["type"] == "parts"][-1]["parts"]
        return [(part["muted"], part["silenced"]) for part in parts.values()]

    tuner = Subscriber(server)
    tuner.ask("silence", part="bass")
    done(tuner, "set_values", values={"mute": True}, part="bass")
    wait_for(lambda: is_silent() == [(True, True), (False, False)])
    tuner.connection.shutdown(2)
    wait_for(lambda: is_silent() == [(True, False), (False, False)])


@pytest.mark.slow
def test_over_ssh_each_setting_is_saved_where_it_is_used_and_the_box_checks_the_sound(
    box, server, box_config, tmp_path
):
    _, env = box
    laptop_config = tmp_path / "laptop.toml"
    laptop_config.write_text("")
    ssh = ("--ssh", "box", "--remote-command", TONEWIRE, "--socket", server.path, "--config", laptop_config)
    with Terminal("attach", *ssh, "--no-midi", env=env, size=(120, 30)) as app:
        app.wait_for(" bass ")
        app.press(",pO")
        app.wait_for("transpose")
        app.press("\x1b[B\x1b[C")
        app.wait_for("+1 st")
        app.press("w")
        app.wait_for("saved on box")
        app.press("\x1b")
        app.wait_for("transpose", shown=False)
        app.press("D\r")
        app.wait_for("A new name")
        app.press("up\r")
        app.wait_for("The preset is saved on box")
        app.press("G\r")
        app.wait_for("▸ Play softly")
    assert tomllib.loads(laptop_config.read_text())["parts"] == {"voice": {"midi_channel": 2, "transpose": 1}}
    assert box_config.read_text() == BOX + "poly = true\n\n[presets.up]\ntranspose = 1\npoly = true\n"
