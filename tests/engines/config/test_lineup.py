"""How parts and presets are written, and which layer wins."""

import pytest

from tonewire.cli.shared.loading import load_config
from tonewire.engines.config.lineup import check_collisions, port_of
from tonewire.engines.config.midi_settings import MidiSettings
from tonewire.engines.diagnostics.errors import TonewireError

LAYERS = """
a4 = 431
gate = -41
response = "fast"
scale = "C major"

[presets.Lead]
gate = -43
response = "steady"
scale = "D major"

[parts.bass]
preset = "lead"
channel = 2
scale = "E major"
"""


def test_a_part_beats_its_preset_which_beats_the_flags_and_the_file(config):
    config(LAYERS)
    flags = {"a4": 432.0, "gate": "-42", "path": "any.wav", "part_specs": ("BASS:response=normal", "horn")}
    bass, horn = load_config(flags).hub.engine.parts.values()
    assert (bass.a4_hz, bass.gate_dbfs, bass.response, bass.scale, bass.channel) == (432, -43, "normal", "E major", 2)
    assert (horn.a4_hz, horn.gate_dbfs, horn.response, horn.scale, horn.channel) == (432, -42, "fast", "C major", None)


def test_with_no_parts_flags_beat_the_preset(config):
    config(LAYERS)
    resolved = load_config({"preset": "lead", "gate": "-42", "no_parts": True})
    (settings,) = resolved.hub.engine.parts.values()
    assert (settings.a4_hz, settings.gate_dbfs, settings.response) == (431, -42, "steady")
    assert resolved.entries["response"].origin == "preset"


def test_a_parts_tuning_and_midi_say_what_is_measured_for_it(config):
    config(
        "midi_channel = 3\n[tunings]\nlow = 'B1 E2 A2'\n[parts.a]\ntuning = 'low'\nmpe = true\n[parts.b]\nbend = true"
    )
    parts = load_config({}).hub.engine.parts
    assert (parts["a"].strings, parts["a"].poly, parts["a"].wheel_semitones) == ((35, 40, 45), True, 48)
    assert (parts["b"].strings, parts["b"].shared_wheel, parts["b"].wheel_semitones) == ((), True, 2)


@pytest.mark.parametrize(
    ("text", "specs", "words"),
    [
        ("[parts.a]\nlog = '/tmp/x'", (), "log cannot be set here"),
        ("[presets.a]\nsend = ['osc']", (), "send cannot be set here"),
        ("[presets.a]\npreset = 'a'", (), "preset cannot be set here"),
        ("[presets.a]\na4 = 9", (), "presets.a: A4 cannot be 9"),
        ("[presets.a]\ndetector = 'yen'", (), "presets.a: There is no detector 'yen'"),
        ("[parts]\na = 3", (), r"\[parts.a\]"),
        ("[parts.a]\n[parts.A]", (), "called 'A' already"),
        ("[parts.a]\npreset = 'lead'", (), "a: There is no preset 'lead'"),
        ("", ("a:chanel=1",), "a: There is no key 'chanel'"),
        ("", ("a:poly=maybe",), "true or false"),
        ("", ("a:filters=hum",), "in the config file"),
        ("", ("a:lowest=C5,highest=C4",), "Swap them"),
        ("", ("a:lowest=C",), "not one note"),
        ("", ("a/b",), "cannot be called"),
        ("", tuple("abcdefghijklmnopq"), "0 to 16"),
    ],
)
def test_a_mistake_is_named_with_its_part(config, text, specs, words):
    config(text)
    with pytest.raises(TonewireError, match=words):
        load_config({"part_specs": specs})


@pytest.mark.parametrize(
    ("second", "collides"),
    [
        ({}, True),
        ({"mpe": True, "port": "TONEWIRE"}, True),
        ({"channel": 2}, False),
        ({"port": "own"}, False),
        ({"mpe": True}, False),
        ({"enabled": False}, False),
    ],
)
def test_two_parts_collide_only_on_one_channel_of_one_port(second, collides):
    parts = {"bass": MidiSettings(), "lead": MidiSettings(**second)}
    if collides:
        with pytest.raises(TonewireError, match="'bass' and 'lead'"):
            check_collisions(parts)
    else:
        check_collisions(parts)
        assert port_of("lead", parts["lead"]) == ("tonewire-lead" if second.keys() & {"mpe", "port"} else "tonewire")
