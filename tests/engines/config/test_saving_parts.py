"""Parts and presets are written to the config file as people have written it."""

import random

import pytest

from tonewire.engines.config.resolution import RunOptions, resolve_config
from tonewire.engines.config.saving import AppSaver, Tables
from tonewire.engines.diagnostics.errors import TonewireError

BAND = """\
# The band
a4 = 442  # as the piano

# Plays the low notes
[parts.bass]  # on the left
channel = 1  # the DI

# Strums
[parts.guitar]
channel = 2
midi_channel = 2

# For solos
[presets.lead]
bend = true
"""
FORMS = [
    BAND,
    BAND.replace("\n", "\r\n"),
    "[parts]\n# Low\nbass = { channel = 1 }\nguitar = { channel = 2, midi_channel = 2 }\n[presets.lead]\nbend = true\n",
    "[parts]\nbass.channel = 1\nguitar.channel = 2\nguitar.midi_channel = 2\n",
    "parts.bass.channel = 1\nparts.guitar.channel = 2\nparts.guitar.midi_channel = 2\npresets.lead.bend = true\n",
    "[Parts.bass]\nChannel = 1\n# Solos\n[presets.lead]\n[ Parts . 'guitar' ]\nchannel = 2\nmidi-channel = 2",
]
BASS, GUITAR = {"channel": 1}, {"channel": 2, "midi_channel": 2}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "config.toml").write_text(BAND)
    return tmp_path / "config.toml"


def loaded(path, **options):
    return resolve_config({}, RunOptions(config=str(path), **options))


def saver(path, remote_host=None, **options):
    return AppSaver(loaded(path, **options), remote_host=remote_host)


def test_each_comment_stays_with_what_it_is_about(path):
    parts = {"low end": BASS, "guitar": GUITAR, "voice": {"channel": 3, "midi_channel": 3}}
    changes = {"low end": {"gate": -50.0, "poly": False}, "guitar": {"preset": "lead", "bend": True}}
    presets = {"lead": {"bend": True}, "pad": {"filters": ["hum"]}}
    saver(path).save({"theme": "light"}, Tables(changes=changes, parts=parts, presets=presets))
    expected = BAND.replace("piano\n", 'piano\ntheme = "light"\n').replace("parts.bass", 'parts."low end"')
    expected = expected.replace("DI\n", "DI\ngate = -50.0\n")
    expected = expected.replace("\n# For", 'preset = "lead"\n\n[parts.voice]\nchannel = 3\nmidi_channel = 3\n\n# For')
    assert path.read_text() == expected + '\n[presets.pad]\nfilters = ["hum"]\n'


@pytest.mark.parametrize("text", FORMS, ids=["plain", "CRLF", "inline", "dotted", "all dotted", "scattered"])
def test_any_run_of_changes_loads_as_it_was_saved_and_keeps_the_comments_over_the_tables(path, text):
    rng = random.Random(text)
    path.write_bytes(text.encode())
    saving, parts = saver(path), {"bass": BASS, "guitar": GUITAR}
    transposed = {"bass": 0, "guitar": 0}
    for number in range(3, 11):
        name, new = rng.choice(list(parts)), rng.choice(["Zoë #", "a.b ", 'x"', "p"]) + str(number)
        match rng.choice(["add", "rename", "rename", "remove"]):
            case "rename":
                parts = {new if each == name else each: own for each, own in parts.items()}
                transposed[new] = transposed[name]
            case "remove" if len(parts) > 1:
                parts = {each: own for each, own in parts.items() if each != name}
            case _:
                parts, transposed[new] = parts | {new: {"channel": number, "midi_channel": number}}, 0
        name = rng.choice(list(parts))
        transposed[name] = number
        saving.save({}, Tables(changes={name: {"transpose": number}}, parts=parts, presets={new: {"poly": True}}))
        lineup = loaded(path).hub.lineup
        order = sorted if text is FORMS[-1] else list  # the last has its parts in two places
        assert order(lineup.parts) == order(parts) and lineup.presets[new] == {"poly": True}
        for name, own in parts.items():
            assert {"transpose": 0} | lineup.parts[name] == own | {"transpose": transposed[name]}
    assert all(line in path.read_text() for line in text.splitlines() if line.startswith("#"))
    assert path.read_bytes().count(b"\r") == (path.read_bytes().count(b"\n") if "\r" in text else 0)


def test_what_was_edited_by_hand_meanwhile_stays(path):
    saving = saver(path)
    edited = BAND.replace("channel = 1", "channel = 5").replace("bend = true", "poly = true") + "[parts.new]\n"
    path.write_text(edited)
    saving.save({}, Tables(parts={"bass": BASS, "guitar": GUITAR}, presets={"lead": {"bend": True}}))
    assert path.read_text() == edited


def test_the_parts_of_flags_are_saved_and_those_that_were_left_out_stay(path):
    config = loaded(path, no_parts=True, part_specs=("bass:transpose=12", "voice:midi_channel=3"))
    AppSaver(config, remote_host=None).save({}, Tables(parts=config.hub.lineup.parts))
    parts = {"bass": BASS | {"transpose": 12}, "guitar": GUITAR, "voice": {"midi_channel": 3}}
    assert loaded(path).hub.lineup.parts == parts


def test_a_laptop_saves_a_default_over_the_boxs_value_and_keeps_its_own_parts(path):
    saver(path, "box").save({}, Tables(changes={"voice": {"transpose": 0}, "drums": {}}))
    assert loaded(path).hub.lineup.parts == {"bass": BASS, "guitar": GUITAR, "voice": {"transpose": 0}}


def test_a_pedal_is_saved_beside_the_comments_of_the_others(path):
    path.write_text('[pedals]\n"cc 80" = "mute"  # the red one\n"cc 81" = "tap"\n')
    saver(path).save({"pedals": {"cc 80": "mute", "cc 82": "next"}})
    assert path.read_text() == '[pedals]\n"cc 80" = "mute"  # the red one\n"cc 82" = "next"\n'


def test_a_file_that_would_not_load_is_not_written(path):
    with pytest.raises(TonewireError, match=r"Nothing is saved.*config\.toml.*no preset 'gone'"):
        saver(path).save({"preset": "gone"})
    assert path.read_text() == BAND and [each.name for each in path.parent.glob("*config*")] == ["config.toml"]
