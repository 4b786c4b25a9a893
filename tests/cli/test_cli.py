import json
import os
import subprocess

import numpy as np
import pytest

from helpers.running import ROOT, TONEWIRE, assert_refused, importing_from, json_notes, run
from helpers.sounds import RATE, tune
from tonewire.cli.main import commands

TUNE = [57, 60, 64]


def test_json_has_the_promised_fields(take):
    done = run("listen", take, "--json")
    events = [json.loads(line) for line in done.stdout.splitlines()]
    assert (done.returncode, done.stderr) == (0, "")
    assert events[0] == {"type": "start", "schema": 1, "rate": RATE, "source": "take.wav", "channels": 1}
    assert {event["type"]: set(event) - {"type"} for event in events[1:]} == {
        "gate": {"at", "open"},
        "note_on": {"at", "time", "note", "name", "velocity"},
        "pitch": {"at", "time", "hz", "note", "cents", "confidence"},
        "note_off": {"at", "time", "note"},
    }


def test_the_demo_has_a_tuning_a_melody_and_chords_in_plain_words():
    lines = [line.split() for line in run("listen", "--demo").stdout.splitlines()]
    assert [words[2] for words in lines if words[1] == "note"][:6] == ["A2", "A2", "A2", "A3", "C4", "D4"]
    assert [words[2] for words in lines if words[1] == "chord"] == ["F", "C", "G", "Am7"]
    assert next(words[5] for words in lines if words[1] == "pitch") == "-31.0"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--a4 44", ["44", "400 to 480"]),
        ("--a4 nan", ["400 to 480"]),
        ("--a4 high", ["--a4", "high"]),
        ("--gate 3", ["-120 to 0"]),
        ("--gate loud", ["auto"]),
        ("--channel 0", ["1 to 64"]),
        ("--channel 2", ["no channel 2", "1 to 1"]),
        ("--midi-channel 17", ["1 to 16"]),
        ("--transpose 100", ["-48 to 48"]),
        ("--bend-range 0", ["1 to 96"]),
        ("--midi-api jak", ["Did you mean 'jack'"]),
        ("--mpe --midi-channel 3", ["MPE"]),
        ("--instrument gitar", ["Did you mean 'guitar'"]),
        ("--response slow", ["fast, normal, steady"]),
        ("--scale Ddorien", ["Did you mean 'dorian'"]),
        ("--scale dorian", ["'D dorian'"]),
        ("--detector yim", ["Did you mean 'yin'"]),
        ("--detector yin:treshold=1", ["Did you mean 'threshold'"]),
        ("--detector yin:threshold=7", ["0.01 to 0.9"]),
        ("--detector yin:0.1", ["key=value"]),
        ("--filter highpass:hz=low", ["a number from 1"]),
        ("--filter highpass:order=3", ["2, 4, 6, 8"]),
        ("--filter hipass", ["Did you mean 'highpass'"]),
        ("--demo", ["More than one source"]),
        ("--rate 44100", ["its own rate"]),
        ("--polly", ["--poly"]),
    ],
)
def test_wrong_usage_gets_one_line_with_the_remedy(run_here, take, options, words):
    assert_refused(run_here("listen", take, *options.split()), 2, *words)


def test_a_cut_off_past_nyquist_is_refused_with_the_range(run_here, wav):
    assert_refused(run_here("listen", wav(np.zeros(800), rate=8000), "--filter", "highpass:hz=5000"), 2, "1 to 3999")


def test_files_that_cannot_be_heard_get_one_line(run_here, tmp_path, wav):
    (tmp_path / "words.wav").write_text("These are not samples.")
    (tmp_path / "empty.mp3").touch()
    assert_refused(run_here("listen", tmp_path / "absent\n\x1b[2J.wav"), 1, "absent??[2J.wav", "No such file")
    assert_refused(run_here("listen", tmp_path / "words.wav"), 1, "words.wav", "Convert")
    assert_refused(run_here("listen", tmp_path / "empty.mp3"), 1, "empty.mp3", "Convert")
    assert_refused(run_here("listen", tmp_path), 1, "directory")
    assert_refused(run_here("listen", wav(np.zeros(10), rate=4000)), 1, "8 to 384 kHz")
    assert_refused(run_here("listen", wav(np.zeros((10, 65)))), 1, "limit is 64")
    assert_refused(run(tmp_path / "words.wav"), 1, "words.wav", "Convert")  # the app, whose engine says so


def test_a_file_over_twelve_hours_is_refused_at_once(run_here, wav):
    path, size = wav(np.zeros(0), rate=8000, subtype="PCM_U8"), 13 * 3600 * 8000
    with path.open("r+b") as file:
        file.seek(40)
        file.write(size.to_bytes(4, "little"))
        file.truncate(44 + size)
    assert_refused(run_here("listen", path), 1, "12 hours")


def test_a_mistyped_command_is_named(run_here):
    assert_refused(run_here("lisen"), 2, "Did you mean 'listen'")


def test_commands_flags_and_choices_are_taken_in_any_case(run_here):
    assert run_here("Completion", "BASH").stdout == run_here("completion", "bash").stdout != ""
    assert "Usage" in run_here("listen", "--HELP").stdout


def test_a_remedy_names_the_socket_that_was_given(run_here, home):
    assert_refused(run_here("status", "--socket", home / "my box"), 1, f"tonewire serve --socket '{home}/my box'")


def test_the_app_will_not_draw_into_a_pipe():
    assert_refused(run("--demo"), 1, "needs a terminal", "tonewire listen")


@pytest.mark.parametrize(
    ("form", "subtype"), [("FLAC", "PCM_24"), ("OGG", "VORBIS"), ("MP3", None), ("AIFF", "PCM_16")]
)
def test_the_content_of_a_file_decides_its_format(run_here, wav, form, subtype):
    done = run_here("listen", wav(tune(TUNE), "Ñu take 1.RAW", subtype=subtype, format=form), "--json")
    assert (json_notes(done.stdout), done.stderr) == (TUNE, "")


def test_nan_samples_get_one_line_and_the_rest_is_heard(run_here, wav):
    sound = tune(TUNE)
    sound[1000:1100] = np.nan
    done = run_here("listen", wav(sound), "--json")
    assert (done.returncode, json_notes(done.stdout), len(done.stderr.splitlines())) == (0, TUNE, 1)


@pytest.mark.parametrize(
    ("form", "subtype"),
    [("WAV", "PCM_U8"), ("WAV", "PCM_16"), ("WAVEX", "PCM_24"), ("WAV", "FLOAT"), ("RF64", "DOUBLE")],
)
def test_wav_on_standard_input_is_heard_as_the_file_is(run_here, wav, form, subtype):
    path = wav(np.column_stack([tune(TUNE) * 0, tune(TUNE)]), subtype=subtype, format=form)
    piped = run("listen", "-", "--json", input=path.read_bytes()).stdout
    assert piped.splitlines()[1:] == run_here("listen", path, "--json").stdout.splitlines()[1:]
    assert json_notes(piped) == TUNE


@pytest.mark.parametrize("size", [0, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_recorder_need_not_know_its_length(wav, size):
    data = wav(tune(TUNE), subtype="PCM_16").read_bytes()
    assert (
        json_notes(run("listen", "-", "--json", input=data[:40] + size.to_bytes(4, "little") + data[44:]).stdout)
        == TUNE
    )


def test_raw_samples_need_their_rate():
    data = tune(TUNE).astype("<f4").tobytes()
    assert json_notes(run("listen", "-", "--json", "--rate", RATE, "--format", "f32le", input=data).stdout) == TUNE
    assert_refused(run("listen", "-", input=data), 1, "--rate")


@pytest.mark.parametrize("options", [[], ["--realtime"]])
def test_a_reader_that_leaves_ends_it_quietly(options):
    with subprocess.Popen([TONEWIRE, "listen", "--demo", "--json", *options], stdout=-1, stderr=-1) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(15), process.stderr.read()) == (0, b"")


def test_without_portaudio_the_remedy_is_given_and_files_still_work(tmp_path, take):
    (tmp_path / "sitecustomize.py").write_text("import ctypes.util\nctypes.util.find_library = lambda name: None")
    env = importing_from(tmp_path)
    assert_refused(run("listen", env=env), 1, "PortAudio", "Run: ")
    assert "FAIL  PortAudio" in run("doctor", env=env).stdout
    assert json_notes(run("listen", take, "--json", env=env).stdout) == TUNE


def test_without_an_input_the_demo_is_offered():
    assert_refused(run("listen"), 1, "no audio input", "--demo")


def test_without_midi_the_remedy_is_given(take):
    assert_refused(run("listen", take, "--midi"), 1, "no MIDI system", "modprobe snd-seq")


def test_the_doctor_gives_a_command_for_each_fault():
    done = run("doctor")
    _, portaudio, microphone, midi, kernel, priority, log = done.stdout.splitlines()
    assert (done.returncode, done.stderr) == (1, "")
    assert portaudio.startswith("ok") and "usermod" in microphone and "modprobe" in midi
    assert "compiled" in kernel and priority.startswith("ok    priority")
    assert ".local/state/tonewire/errors.log" in log


FUSSY_CARD = """
import threading, types, numpy
default = types.SimpleNamespace(device=[0, 0])
class PortAudioError(Exception): pass
def _terminate(): pass
def query_hostapis(): return [{"name": "ALSA"}]
def query_devices(): return [dict(index=0, name="Card", hostapi=0, max_input_channels=8, default_samplerate=44100.0)]
class RawInputStream:
    def __init__(self, samplerate, blocksize, device, channels, dtype, latency, extra_settings, callback):
        if (samplerate, channels) not in TAKES:
            raise PortAudioError("Error opening RawInputStream: Invalid sample rate")
        self.start = lambda: callback(numpy.load(SOUND).tobytes(), 0, None, None)
    def close(self): pass
"""


@pytest.mark.parametrize("takes", [[(48000, 2)], []])
def test_a_card_that_takes_only_stereo_at_one_rate_is_heard_and_one_that_takes_nothing_is_named(tmp_path, takes):
    np.save(tmp_path / "sound.npy", np.column_stack([np.zeros(9600), tune([57])[14400:24000]]).astype("f4"))
    (tmp_path / "sounddevice.py").write_text(f"TAKES = {takes}\nSOUND = {str(tmp_path / 'sound.npy')!r}{FUSSY_CARD}")
    env = importing_from(tmp_path) | {"TONEWIRE_KERNEL": "off"}  # this card calls back in Python
    if not takes:
        return assert_refused(run("listen", env=env), 1, "Card", "Invalid sample rate", "tonewire devices")
    with subprocess.Popen([TONEWIRE, "listen", "--json"], stdout=-1, stderr=-1, env=os.environ | env) as process:
        assert next(event for event in map(json.loads, process.stdout) if event["type"] == "note_on")["note"] == 57
        process.terminate()


def test_slow_imports_stay_off_the_way_to_help_and_to_the_first_note(take):
    def imported(*args):
        lines = run(*args, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.splitlines()
        return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}

    assert imported("--help") & {"click", "numpy", "textual", "rich", "mido"} == {"click"}
    assert imported("listen", take, "--filter", "highpass") & {"numpy", "scipy", "sklearn", "textual"} == {"numpy"}


def test_every_command_is_documented():
    manual = (ROOT / "docs" / "reference" / "commands.md").read_text()
    shown = [command for name, command in commands.commands.items() if name == "app" or not command.hidden]
    assert [command.name for command in shown if f"`tonewire {command.name}" not in manual] == ["app"]


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("tr", "transcribe"),
        ("--instr", "--instrument"),
        ("listen --instrument gu", "guitar"),
        ("--filter re", "reverb"),
    ],
)
def test_the_shell_completes_commands_options_and_names(line, offered):
    script = f'eval "$(tonewire completion bash)"; COMP_WORDS=(tonewire {line}); COMP_CWORD={len(line.split())}'
    script += '; _tonewire_completion tonewire; echo "${COMPREPLY[@]}"'
    env = os.environ | {"PATH": f"{os.path.dirname(TONEWIRE)}:{os.environ['PATH']}"}
    assert subprocess.check_output(["bash", "-c", script], env=env, text=True).split() == [offered]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_gets_one_line(take):
    with open("/dev/full", "w") as full:
        done = subprocess.run([TONEWIRE, "listen", take], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "No space" in done.stderr
