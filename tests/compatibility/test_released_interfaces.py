"""Holds the Python API, the plugin API and the command line to release e870088. Additions pass; changes fail."""

import json
import math
import tomllib

import numpy as np
import pytest
import soundfile

import tonewire
from helpers import surfaces
from helpers.release import RELEASE, recorded_messages
from helpers.running import ROOT, install_plugins, json_notes, run

RELEASED = json.loads((RELEASE / "surfaces.json").read_text(encoding="utf-8"))
# Between them, these use all that the release's docs/plugins.md offered.
PLUGINS = '''
import numpy as np

class Late(Filter):
    """Inverts, scales and delays the first channel."""
    db = Option(0.0, low=-60, high=40, unit="dB", help="How much louder")
    from_ = Option(1, low=1, high=100)
    shape = Option("soft", choices=("soft", "hard"))
    invert = Option(False)

    def prepare(self):
        assert (self.rate, self.channels, self.out_channels, self.bypass) == (8000, 2, 2, False)
        assert (self.from_, self.shape, self.invert) == (7, "hard", True)
        self.out_channels, self.delay_frames, self.tail_frames = 1, self.from_, 5
        self.waiting = np.zeros((self.delay_frames, 1), np.float32)

    def process(self, block):
        assert block.dtype == np.float32
        samples = np.concatenate([self.waiting, block[:, :1]])
        self.waiting = samples[len(block):]
        return -samples[:len(block)] * 10 ** (self.db / 20)

class Reverse(Filter):
    needs_whole_file = True

    def process(self, block):
        return block[::-1]

class Strongest(Detector):
    window_seconds, hop_seconds = 0.1, 0.02

    def detect(self, window):
        assert (window.shape, window.dtype, self.rate) == ((1600,), np.float32, 16000)
        assert (self.poly, self.response, self.instrument, self.a4_hz) == (False, "normal", None, 440)
        assert self.lowest_hz < 30 and self.highest_hz > 4000
        return [Tone(abs(np.fft.rfft(window)).argmax() * self.rate / len(window), 0.9)]

class Tracker(Detector):
    tracks_notes = True

    def prepare(self):
        self.reset()

    def reset(self):
        self.age = 0.01

    def detect(self, window):
        self.sounding = np.zeros(88, np.float32)
        age, self.age = self.age, None
        return [Tone(hz=440, confidence=1.0, began_seconds_ago=age)]
'''


@pytest.fixture
def plugins(tmp_path):
    filters, detectors = {"late": "Late", "reverse": "Reverse"}, {"strongest": "Strongest", "tracker": "Tracker"}
    return install_plugins(tmp_path, PLUGINS, filters=filters, detectors=detectors)


@pytest.fixture
def a440(wav):
    rest = np.zeros(4000)
    return wav(np.concatenate([rest, 0.2 * np.sin(2 * np.pi * 440 * np.arange(4000) / 8000), rest]), rate=8000)


def test_every_released_name_field_and_constant_is_there():
    assert set(RELEASED["python"]["facts"]) - set(surfaces.python_api()["facts"]) == set()


def test_every_released_call_still_binds_with_the_same_defaults():
    signatures = surfaces.python_api()["signatures"]
    for name, released in RELEASED["python"]["signatures"].items():
        for parameter, now in signatures[name].items():
            if parameter not in released:
                assert now["default"] != "required", f"{name} has a new parameter with no default: {parameter}"
        for parameter, before in released.items():
            now = signatures[name][parameter]
            assert before["position"] in (None, now["position"]), f"{name}: {parameter} has moved"
            assert before["default"] in ("required", now["default"]), f"{name}: {parameter} has another default"


def test_the_api_gives_the_released_types(a440):
    events = list(tonewire.listen(a440, detector="yin"))
    assert {type(event) for event in events} >= {tonewire.Start, tonewire.Gate, tonewire.NoteOn, tonewire.NoteOff}
    assert all(json.loads(event.to_json())["type"] == event.type for event in events)
    with pytest.raises(tonewire.TonewireError):
        list(tonewire.listen(a440, a4_hz=0))
    samples, rate = soundfile.read(a440)
    tiles = tonewire.semitone_transform(samples, rate, a4_hz=440)
    assert (tiles.rate, tiles.seconds, len(tiles.times(69))) == (8000, 1.5, len(tiles.notes[69]))
    assert tiles.below.size and tiles.above is not None and np.allclose(tiles.inverse(), samples)


def test_every_released_plugin_takes_its_released_options():
    plugins = surfaces.built_in_plugins()
    for plugin, options in RELEASED["plugins"].items():
        assert plugin in plugins
        for name, before in options.items():
            now, what = plugins[plugin][name], f"{plugin}: {name}"
            assert (now["default"], now["unit"]) == (before["default"], before["unit"]), what
            assert not now["choices"] or (before["choices"] and set(before["choices"]) <= set(now["choices"])), what
            assert limit(now, "low", -math.inf) <= limit(before, "low", -math.inf), what
            assert limit(now, "high", math.inf) >= limit(before, "high", math.inf), what


def limit(option, name, unlimited):
    return unlimited if option[name] is None else option[name]


def test_the_package_declares_every_released_entry_point():
    """The installed metadata, which the test above reads, may be older than the checkout."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {f"{group}:{name}" for group, names in project["entry-points"].items() for name in names}
    assert RELEASED["plugins"].keys() - declared == set()
    assert "tonewire" in project["scripts"]
    assert {"score", "metrics", "evaluate"} <= project["optional-dependencies"].keys()


def test_filters_written_for_the_release_run(plugins, wav, tmp_path):
    sound = np.random.default_rng(0).uniform(-0.5, 0.5, (1000, 2))
    chain = ("--filter", "late:db=-20,from=7,shape=hard,invert=true", "--filter", "reverse")
    done = run("process", wav(sound, rate=8000), "-o", tmp_path / "out.wav", *chain, env=plugins)
    assert done.returncode == 0 and "set aside" not in done.stderr
    with_tail = np.pad(-0.1 * sound[:, 0], (0, 5))
    assert np.allclose(soundfile.read(tmp_path / "out.wav")[0], with_tail[::-1], atol=1e-6)


@pytest.mark.parametrize("detector", ["strongest", "tracker"])
def test_detectors_written_for_the_release_run(detector, plugins, a440):
    done = run("listen", a440, "--json", "--detector", detector, env=plugins)
    assert (done.returncode, done.stderr, json_notes(done.stdout)) == (0, "", [69])
    events = [json.loads(line) for line in done.stdout.splitlines()]
    kinds = ("start", "gate", "note_on", "note_off", "pitch")
    released = [event for event in recorded_messages("box-events.jsonl") if event["type"] in kinds]
    assert surfaces.message_shapes(released) - surfaces.message_shapes(events) == set()


def test_every_released_command_has_its_released_flags():
    def spelled_out(commands):
        return {f"tonewire {command} {flag}" for command, flags in commands.items() for flag in flags}

    assert spelled_out(RELEASED["commands"]) - spelled_out(surfaces.command_line()) == set()


def test_every_released_config_key_has_its_released_default():
    values = surfaces.config_values()
    assert {key: values.get(key) for key in RELEASED["config_defaults"]} == RELEASED["config_defaults"]


def test_every_released_config_key_and_key_binding_name_can_be_set(config):
    keys = {f"keys.{action}": key for action, key in RELEASED["keys"].items()}
    written = RELEASED["config_defaults"] | keys | {"tunings.open-c": "C2 G2 C3 G3 C4 E4"}
    config("".join(f"{key} = {json.dumps(value)}\n" for key, value in written.items()))
    values = surfaces.config_values()
    assert {key: values.get(key) for key in written} == written
