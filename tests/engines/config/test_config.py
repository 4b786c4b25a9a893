"""The config file, and the other files that users write: tunings, scales and themes."""

import json
from dataclasses import dataclass

import pytest

from helpers.running import ROOT, assert_refused, json_notes, run
from tonewire import TonewireError
from tonewire.cli.shared.loading import load_config
from tonewire.engines.config.declaration import Section, declared_in, setting
from tonewire.engines.config.saving import save_config
from tonewire.engines.config.schema import SETTINGS
from tonewire.engines.theory.keys import Key
from tonewire.engines.theory.naming import Naming
from tonewire.engines.theory.temperaments import Temperament
from tonewire.plugins import Option
from tonewire.tui import keys

CONFIG = (
    '# Ñu\'s rig\na4 = 432\ninstrument = "guitar"\nmidi-channel = 3\nlog = "box.jsonl"\n[tunings]\nmine = "C2 G2"\n'
)
SCALA = "! meantone.scl\n!\nA scale of 3 notes, für Orgel\n 3\n!\n 5/4 E\n 696.578 cents\n 2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"], ids=repr)
def test_how_a_file_was_saved_changes_nothing(config, encoding, line_end):
    path, scale = (
        config(CONFIG.replace("\n", line_end), encoding),
        config(SCALA.replace("\n", line_end), encoding, "a.scl"),
    )
    resolved = load_config({})
    assert (resolved.settings.a4_hz, resolved.midi.channel) == (432, 3)
    assert (resolved.preferences.tunings, resolved.hub.server.log) == (
        {"mine": "C2 G2"},
        str(path.with_name("box.jsonl")),
    )
    assert Temperament.named(str(scale)).degrees_cents == pytest.approx((0, 386.314, 696.578), abs=0.001)


def test_flags_beat_the_file_which_beats_the_defaults(config, take):
    path = config(CONFIG)
    done = run("config", "--instrument", "cello")
    rows = {line.split()[0]: line.split()[1:] for line in done.stdout.splitlines()}
    assert str(path) in done.stdout and rows["tunings.mine"][0] == "file"
    assert [rows[key] for key in ("instrument", "a4", "poly")] == [
        ["flag", '"cello"'],
        ["file", "432"],
        ["default", "false"],
    ]
    config('scale = "C whole tone"\ndevice = "absent"\nchannel = 7')  # the last two are not for a file
    assert set(json_notes(run("listen", take, "--json").stdout)) <= {56, 58, 60, 64}
    assert json_notes(run("listen", take, "--json", "--config", config("", name="other.toml")).stdout) == [57, 60, 64]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a4 = 44", ["a4", "400 to 480"]),
        ('a4 = "high"', ["a4", "a number"]),
        ("a4 = true", ["a4", "a number"]),
        ("instrumnet = 1", ["Did you mean 'instrument'"]),
        ('response = "slow"', ["response", "fast, normal, steady"]),
        ("instrument = guitar", ["line 1", "quotes"]),
        ("[alerts]\nsilence_seconds = -1", ["alerts.silence_seconds", "from 0"]),
        ('[tunings]\nmine = "low high"', ["tunings", "D2 A2 D3"]),
        ('[keys]\nrecrod = "x"', ["keys", "Did you mean 'record'"]),
        ('[keys]\nrecord = "x"\npanic = "x"', ["both have"]),
        ('temperament = "absent.scl"', ["temperament", "No such file"]),
        ('filters = ["hipass"]', ["filters", "Did you mean 'highpass'"]),
        ('metrics = "everywhere"', ["metrics", "ADDRESS:PORT"]),
        ('theme = "bogus"', ["theme", "dark"]),
        ('tonic = " "', ["tonic", "F#"]),
        ('[keys]\npanic = "F12"\na4 = 442', ["a4", "above the first table"]),
        ('[Alerts]\ntheme = "light"', ["theme", "above the first table"]),
        ('[keys]\nhelp = "ctrl+h"', ["help", "cannot be"]),
        ('tuning = "7-string"', ["tuning", "seven-string"]),
        ("version = 2", ["Upgrade"]),
        ("#" * (1 << 20) + "\n", ["limit of 1 MB"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_names_the_file_the_key_and_what_is_valid(config, text, words):
    path = config(text)
    with pytest.raises(TonewireError) as refusal:
        load_config({})
    assert [word for word in [str(path), *words] if word not in str(refusal.value)] == []


def test_saving_keeps_the_comments_inside_a_list(config):
    path = config('filters = [\n  "hum",  # the fridge\n  "gain",  # goes\n  "eq",  # the room\n]\nmidi = true\n')
    save_config(path, {"filters": ["hum", "eq", "reverb"], "poly": False})
    assert load_config({}).settings.filters == ("hum", "eq", "reverb") and load_config({}).midi.enabled
    assert "# the fridge" in path.read_text() and "# the room" in path.read_text() and "poly" not in path.read_text()


def test_a_no_flag_overrules_what_the_config_implies(config):
    config("mpe = true\nbend_range = 12")
    settings = load_config({"bend": False}).settings
    assert not settings.bend and not settings.poly


def test_a_declared_setting_gives_its_key_flag_parser_and_check():
    @dataclass(frozen=True, kw_only=True)
    class Example(Section):
        hold_ms: float | None = setting(
            None, help="", group="analysis", label="The hold", limits=(0, 500), unit="ms", none_word="auto"
        )

    (hold,) = declared_in(Example).values()
    assert (hold.key, hold.flag, hold.parse("2,5 ms"), hold.parse("Auto")) == ("hold_ms", "--hold-ms", 2.5, None)
    with pytest.raises(TonewireError, match="from 0 to 500 ms"):
        Example(hold_ms=501)


def test_a_bad_theme_is_refused_in_one_line(config):
    config('primary = "bleu"', name="themes/mine.toml")
    assert_refused(run("--demo", "--theme", "mine"), 2, "mine.toml", "primary", "#5cc8ff")
    assert_refused(run("--demo", "--theme", "drak"), 2, "Did you mean 'dark'", "mine")


def test_every_config_key_and_every_action_is_documented():
    manual = "".join((ROOT / "docs" / "reference" / name).read_text() for name in ("config.md", "keys.md", "editor.md"))
    assert [name for name in (*SETTINGS, *(key.name for key in keys.KEYS)) if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    ("name", "c_to_e", "c_to_g"),
    [("equal", 400, 700), ("just", 386.31, 701.96), ("pythagorean", 407.82, 701.96), ("meantone", 386.31, 696.58),
     ("werckmeister", 390.22, 696.09)],
)  # fmt: skip
def test_each_temperament_has_its_intervals_and_keeps_a4(name, c_to_e, c_to_g):
    for tonic in (0, 2):
        scale = Temperament.named(name, tonic)
        root, third, fifth = (scale.nearest(48 + tonic + step + 0.2) for step in (0, 4, 7))
        assert (100 * (third - root), 100 * (fifth - root)) == pytest.approx((c_to_e, c_to_g), abs=0.01)
        assert scale.nearest(69.3) == pytest.approx(69)


@pytest.mark.parametrize(
    "text",
    [
        "!\n\n2\n3/2\n2/1",
        "2\n701,955\n1200.\n\n\x1a",
        "19 is not the count\n\t2 ! notes\n\n3 / 2\t! fifth\n1200.0c\nsome words\n",
        "12\n2\n3/2\n2/1\n",
        "x\n2\n1/1\n3:2\n1200 cents\n",
        "x\n2\n3/2\n12\\12\n",
    ],
)
def test_scala_files_as_people_write_them(config, text):
    scale = Temperament.named(str(config(text, name="A.SCL")))
    assert (*scale.degrees_cents, scale.period_cents) == pytest.approx((0, 701.955, 1200), abs=0.001)


def test_a_scale_need_not_repeat_at_the_octave(config):
    assert Temperament.named(str(config("x\n1\n3/1\n", name="a.scl"))).nearest(80) == pytest.approx(79.0196, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a Scala"),
        ("x\n3\n3/2\n2/1", "promises 3"),
        ("x\n1\n3/2\n2/1", "has more"),
        ("x\n2\n3/0\n2/1", "line 3"),
        ("x\n1\n-5.0", "repeats"),
        ("x\n2\n700\n1200", "write 700.0"),
    ],
)
def test_a_bad_scala_file_is_explained(config, text, words):
    with pytest.raises(TonewireError, match=words):
        Temperament.named(str(config(text, name="a.scl")))


@pytest.mark.parametrize(
    ("naming", "notes", "chord"),
    [
        (Naming(), "A#3 B3 C4 D#4", "Bbm7b5/Db"),
        (Naming(flats=True), "Bb3 B3 C4 Eb4", "Bbm7b5/Db"),
        (Naming("solfege"), "La#3 Si3 Do4 Re#4", "Sibm7b5/Reb"),
        (Naming("german"), "Ais3 H3 C4 Dis4", "Bm7b5/Des"),
        (Naming("german", True), "B3 H3 C4 Es4", "Bm7b5/Des"),
        (Naming(written_for="Bb"), "C4 C#4 D4 F4", "Cm7b5/Eb"),
        (Naming(written_for="Eb"), "G4 G#4 A4 C5", "Gm7b5/Bb"),
        (Naming(written_for="F"), "F4 F#4 G4 A#4", "Fm7b5/Ab"),
    ],
)
def test_notes_and_chords_are_named_as_the_player_reads_them(naming, notes, chord):
    assert (" ".join(map(naming.note, (58, 59, 60, 63))), naming.respelled("Bbm7b5/Db")) == (notes, chord)


NAMED = {
    "instrument": "guitar",
    "response": "fast",
    "theme": "high-contrast",
    "detector": "yin",
    "accidentals": "flats",
    "names": "german",
    "written_for": "Bb-tenor",
    "midi_api": "jack",
    "expression": "breath",
    "paper": "letter",
}


@pytest.mark.parametrize("case", [str.upper, str.title, str.lower])
def test_names_are_taken_in_any_case_in_the_file_and_in_flags(config, case):
    def sections(resolved):
        return resolved.settings, resolved.midi, resolved.preferences

    assert {key for key, setting in SETTINGS.items() if setting.choices} <= NAMED.keys()
    expected = sections(load_config(NAMED | {"filters": ("highpass:hz=70",)}))
    written = {key: case(value) for key, value in NAMED.items()} | {"filters": (f"{case('highpass')}:hz=70",)}
    assert sections(load_config(written)) == expected
    config("".join(f"{case(key)} = {json.dumps(value)}\n" for key, value in written.items()))
    assert sections(load_config({})) == expected


def test_tunings_notes_actions_and_the_words_for_none_are_taken_in_any_case(config):
    config(
        'Version = 1\ntuning = "MINE"\ntonic = "EB"\nscale = "None"\ninstrument = "Any"\nexpression = 11\n'
        '[Tunings]\nMine = "eb2 AB2 h3"\n[Keys]\nRecord = "F5"'
    )
    resolved = load_config({})
    assert (resolved.preferences.strings(None), resolved.preferences.scale.tonic) == ([39, 44, 59], 3)
    assert (resolved.settings.scale, resolved.settings.instrument, resolved.midi.expression) == (None, None, "cc11")
    assert resolved.preferences.keys == {"record": "F5"}
    assert not load_config({"expression": "Off"}).settings.expression


@pytest.mark.parametrize(("written", "kind"), [("true", "pressure"), ("false", None), ("2", "breath")])
def test_expression_may_be_a_switch_or_a_controllers_number(config, written, kind):
    config(f"expression = {written}")
    assert load_config({}).midi.expression == kind


@pytest.mark.parametrize(("written", "name"), [("BB MAJOR", "Bb major"), ("EB", "Eb major"), ("bbm", "Bb minor")])
def test_a_key_is_taken_in_any_case(written, name):
    assert Key.parse(written).name == name


def test_a_plugins_choices_are_taken_in_any_case():
    assert Option("soft", choices=("soft", "Hard"))._parse("shape", "HARD") == "Hard"


def test_no_filter_leaves_out_the_files_filters_and_not_the_flags(config):
    config('filters = ["delay"]')
    assert load_config({}).settings.filters == ("delay",)
    assert load_config({"no_filter": True, "filters": ()}).settings.filters == ()
    assert load_config({"no_filter": True, "filters": ("hum",)}).settings.filters == ("hum",)
