import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

from helpers.running import ROOT, assert_refused, importing_from, install_plugins, json_notes, run
from helpers.sounds import RATE, join, silence, sine, tune
from tonewire.engines.config.specs import split_spec
from tonewire.engines.diagnostics.error_log import log_path
from tonewire.engines.live.rack import FilterRack
from tonewire.plugins.registry import Registry

TUNE = [57, 60, 64]


def test_the_example_package_installs_and_runs(tmp_path, wav):
    source = shutil.copytree(ROOT / "docs" / "example-plugin", tmp_path / "example")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--target", tmp_path / "site", source], check=True)
    env = importing_from(tmp_path / "site")
    listing = run("plugins", env=env).stdout
    assert all(words in listing for words in ("crossings", "(from tonewire-example)", "db=6.0", "from -60 to 40 dB"))
    whistle = wav(tune([81, 84], 0.5, sine) / 100)
    options = ["listen", whistle, "--json", "--detector", "crossings", "--gate", "-40"]
    assert json_notes(run(*options, env=env).stdout) == []
    assert json_notes(run(*options, "--filter", "boost:db=20", "--filter", "boost", env=env).stdout) == [81, 84]


def test_the_built_in_plugins_say_what_they_are_good_and_bad_at(run_here):
    done = run_here("plugins")
    assert (done.stderr, done.stdout.count("Good at"), done.stdout.count("Bad at")) == ("", 8, 8)
    assert "highpass" in done.stdout


@pytest.mark.parametrize(
    ("kind", "source", "fault"),
    [
        ("filter", "raise RuntimeError('no\\nlicence')", "failed to import (RuntimeError: no licence)"),
        ("filter", "import sys; sys.exit(3)", "failed to import"),
        ("filter", "Odd = 3", "not a subclass"),
        ("filter", "class Odd(Filter):\n def prepare(self): 1 / 0", "failed to start"),
        ("filter", "class Odd(Filter):\n def process(self, block):\n  block[:] = 0; 1 / 0", "raised ZeroDivisionError"),
        ("filter", "class Odd(Filter):\n def process(self, block): return block * float('nan')", "NaN"),
        ("filter", "class Odd(Filter):\n def process(self, block): return block[1:]", "shape"),
        ("detector", "def (", "SyntaxError"),
        ("detector", "class Odd(Detector):\n def detect(self, window): 1 / 0", "raised ZeroDivisionError"),
        ("detector", "class Odd(Detector):\n def detect(self, window): return [Tone(float('nan'))]", "NaN"),
        ("detector", "class Odd(Detector):\n def detect(self, window): return [440]", "Tone"),
        ("detector", "class Odd(Detector):\n window_seconds = 'long'", "window"),
        ("detector", "class Odd(Detector):\n sounding = [1]\n def detect(self, window): return []", "sounding"),
    ],
)
def test_a_faulty_plugin_is_named_and_the_music_goes_on(install_here, run_here, take, kind, source, fault):
    install_here(source, **{f"{kind}s": {"odd": "Odd"}})
    done = run_here("listen", take, "--json", f"--{kind}", "odd")
    (warning,) = done.stderr.splitlines()
    assert f"{kind} 'odd'" in warning and fault in warning
    assert (done.returncode, json_notes(done.stdout)) == (0, TUNE)


RAISING = """
import json

def parse(text):
    return json.loads(text)

class Odd({base}):
    def {method}(self, *samples):
        return parse("rubbish") if self.rate else None
"""


@pytest.mark.parametrize(("kind", "method"), [("detector", "detect"), ("filter", "process")])
def test_offline_a_plugin_that_raises_fails_the_command_with_its_own_file_and_line(
    install_here, run_here, tmp_path, take, kind, method
):
    install_here(RAISING.format(base=kind.title(), method=method), **{f"{kind}s": {"odd": "Odd"}})
    done = run_here("transcribe", take, "-o", tmp_path / "out.csv", f"--{kind}", "ODD")
    assert_refused(done, 1, "JSONDecodeError", f"{tmp_path}/third_party.py, line 6", str(log_path()))
    assert "bug in tonewire" not in done.stderr and not (tmp_path / "out.csv").exists()
    assert log_path().read_text().count('return parse("rubbish")') == 1


@pytest.mark.parametrize(("source", "line"), [("\ndef (", 3), ("import json\nimport absent_library", 3)])
def test_a_plugin_that_fails_to_import_is_given_its_line(install_here, source, line):
    install_here(source, filters={"odd": "Odd"})
    FilterRack(Registry(), ["odd"], RATE, 1, warnings := [])
    assert f"third_party.py, line {line}, and is set aside" in warnings[0]


def test_a_built_in_plugin_that_raises_is_a_bug_in_tonewire():
    rack = FilterRack(Registry(), ["Gain:DB=6"], RATE, 1, warnings := [])
    rack._run(rack._stages[0], np.full((1, 1), None))
    assert "gain.py, line" in warnings[0] and "bug in tonewire" in warnings[0]


GLIDING = """
class Gliding(Detector):
    '''Says that A4 bends up by two semitones.'''
    tracks_notes = True
    level = Option(0.0)
    calls = 0

    def detect(self, window):
        self.calls += 1
        bend = min(max((self.calls - 30) / 10, 0), 2)
        onset = 0.0 if self.calls == 1 else None
        return [Tone(440, began_seconds_ago=onset, level_db=self.level or None, bend_semitones=bend)]
"""


@pytest.fixture
def gliding_events(install_here, run_here, wav):
    """Returns what `Gliding` makes of a sine at -20 dBFS that bends as it says."""
    times = np.arange(round(1.2 * RATE)) / RATE
    hz = 440 * 2 ** (np.interp(times, (0.3, 0.5), (0, 2)) / 12)
    sound = wav(join(silence(0.3), 0.1 * np.sin(2 * np.pi * np.cumsum(hz) / RATE)))
    install_here(GLIDING, detectors={"gliding": "Gliding"})

    def hear(*options):
        done = run_here("listen", sound, "--json", "--gate", "-60", *options)
        assert (done.returncode, done.stderr) == (0, "")
        return [json.loads(line) for line in done.stdout.splitlines()]

    return hear


@pytest.mark.parametrize(("level_db", "velocity"), [(-45, 32), (-6, 114), (0, pytest.approx(82, abs=5))])
def test_a_tones_level_sets_its_velocity_and_is_otherwise_measured(gliding_events, level_db, velocity):
    events = gliding_events("--detector", f"gliding:level={level_db}")
    assert next(event["velocity"] for event in events if event["type"] == "note_on") == velocity


@pytest.mark.parametrize(("options", "notes"), [((), [69, 71]), (("--bend-range", "4"), [69])])
def test_a_tone_that_bends_is_one_bent_note_or_ends_on_its_new_note(gliding_events, options, notes):
    events = gliding_events("--detector", "gliding", *options)
    assert [event["note"] for event in events if event["type"] == "note_on"] == notes
    if options:
        assert [event["cents"] for event in events if event["type"] == "bend"][-1] == pytest.approx(200, abs=5)


def test_a_plugin_is_imported_only_when_used(install_here, run_here, take):
    install_here("raise RuntimeError", filters={"odd": "Odd"})
    assert run_here("listen", take).stderr == ""
    listing = run_here("plugins")
    assert "'odd' failed to import" in listing.stderr and "highpass" in listing.stdout


def test_a_third_party_plugin_cannot_take_a_name(tmp_path, take):
    source = "class Mute(Filter):\n def process(self, block): return block * 0"
    install_plugins(tmp_path, source, "first", filters={"highpass": "Mute", "twin": "Mute"})
    env = install_plugins(tmp_path, source, "second", filters={"twin": "Mute"})
    done = run("listen", take, "--json", "--filter", "highpass", "--filter", "twin", env=env)
    assert all(words in done.stderr for words in ("'highpass' from first", "'twin' from first", "'twin' from second"))
    assert json_notes(done.stdout) == TUNE


def test_what_a_plugin_prints_stays_out_of_the_json(tmp_path, take):
    source = "print('hello')\nclass Invert(Filter):\n def process(self, block): return -block"
    done = run(
        "listen",
        take,
        "--json",
        "--filter",
        "invert",
        env=install_plugins(tmp_path, source, filters={"invert": "Invert"}),
    )
    assert json.loads(done.stdout.splitlines()[0])["type"] == "start" and done.stderr == "hello\n"


def test_a_spec_may_hold_spaces_commas_and_colons():
    assert split_spec("room: ir=C:/halls/a, b.wav, wet-db = -6") == (
        "room",
        {"ir": "C:/halls/a, b.wav", "wet_db": "-6"},
    )
