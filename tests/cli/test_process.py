"""`tonewire process`, and `tonewire measure` on files."""

import re

import numpy as np
import pytest
import soundfile
from scipy import signal

from helpers.room import error_db, made_up_response
from helpers.running import assert_refused, install_plugins, little_room, run
from helpers.sounds import RATE, hiss, sine, tune
from tonewire.engines.audio.impulse_responses import decay_seconds
from tonewire.engines.audio.sweep import sweep


@pytest.mark.parametrize(
    ("suffix", "given", "subtype", "rate"),
    [
        (".wav", "FLOAT", "FLOAT", 44100),
        (".WAV", "PCM_16", "PCM_16", 44100),
        (".flac", "FLOAT", "PCM_24", 44100),
        (".ogg", "PCM_16", "VORBIS", 44100),
        (".mp3", "PCM_16", "MPEG_LAYER_III", 44100),
        (".opus", "PCM_16", "OPUS", 48000),
    ],
)
def test_each_format_keeps_the_channels_and_lines_up_with_the_input(wav, tmp_path, suffix, given, subtype, rate):
    def stereo(rate):
        return np.column_stack([sine(57, 1, rate), sine(64, 1, rate)])

    out = tmp_path / f"out{suffix}"
    done = run("process", wav(stereo(44100), rate=44100, subtype=given), "-o", out, "--filter", "eq", "--quality", 9)
    assert (done.returncode, soundfile.info(out).subtype, soundfile.info(out).samplerate) == (0, subtype, rate)
    assert np.std(soundfile.read(out)[0] - stereo(rate)) < 0.01
    assert ("48000 Hz" in done.stderr) if suffix == ".opus" else done.stderr == ""


def test_a_tail_is_kept_clipping_is_warned_of_and_normalize_fixes_it(wav, tmp_path):
    take, response = wav(tune([57]), subtype="PCM_16"), wav(20 * made_up_response(), "room, big.wav")
    options = ["process", take, "--filter", f"convolve:ir={response}", "-o", tmp_path / "out.wav"]
    assert "--normalize" in run(*options).stderr
    assert_refused(run(*options, "--normalize"), 1, "exists", "--force")
    assert run(*options, "--normalize", "--force").stderr == ""
    sound = soundfile.read(tmp_path / "out.wav")[0]
    assert len(sound) == RATE + 14400 - 1 and abs(sound).max() == pytest.approx(0.891, abs=0.001)


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("-o {0}/out.aac", 2, [".wav, .flac"]),
        ("-o {0}/take.wav --force", 1, ["is the input"]),
        ("--quality 11", 2, ["0 to 10"]),
        ("--filter convolve", 2, ["convolve:ir="]),
        ("--filter convolve:ir={0}/absent.wav", 1, ["absent.wav", "No such file"]),
        ("--filter convolve:ir={0}/long.wav", 1, ["limit of 60 s"]),
        ("--filter bandpass:low_hz=900,high_hz=100", 2, ["Swap"]),
        ("--filter highpass:hz=30000,shape=brickwall", 2, ["1 to 23999"]),
        ("--filter lowpass:hz=0,shape=brickwall", 2, ["from 1 to"]),
        ("--filter delay:feedback=1", 2, ["-0.95 to 0.95"]),
        ("--filter semitones:mute=A4,from=50", 2, ["past the end"]),
        ("--filter gain:db=60 --filter gain:db=60", 1, ["Turn it down"]),
        ("--filter convolve:ir={0}/long.wav -o {0}/long.wav --force", 1, ["is the input"]),
        ("-o {0}/take.wav/out.wav", 1, ["not a folder"]),
        ("--filter eq:curve=loud", 2, ["100:-6"]),
        ("--filter matrix:gains=1,2", 2, ["1 numbers"]),
        ("--filter semitones:mute=H4", 2, ["'H4'", "C3-G3"]),
        ("--filter odd", 1, ["ZeroDivisionError", "Nothing was written"]),
    ],
)
def test_what_cannot_be_done_gets_one_line_and_leaves_no_file(
    run_here, monkeypatch, take, wav, tmp_path, options, status, words
):
    wav(np.ones(61 * 8000) / 2, "long.wav", 8000, "PCM_U8")
    install_plugins(tmp_path, "class Odd(Filter):\n def process(self, block): 1 / 0", "odd_one", filters={"odd": "Odd"})
    monkeypatch.syspath_prepend(tmp_path)
    done = run_here("process", take, "-o", tmp_path / "out.wav", *options.format(tmp_path).split())
    assert_refused(done, status, *words)
    assert not list(tmp_path.glob("*out*"))


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".ogg", ".mp3"])
def test_a_full_disk_leaves_nothing_half_written(wav, tmp_path, suffix):
    take = wav(hiss(3, -20))
    assert_refused(run("process", take, "-o", tmp_path / f"out{suffix}", **little_room(9000)), 1, "Cannot write")
    assert list(tmp_path.iterdir()) == [take]


def test_a_filter_may_use_its_buffer_again(take, tmp_path):
    source = (
        "import numpy\nclass Thrifty(Filter):\n out = numpy.zeros((99999, 1), 'f4')\n"
        " def process(self, block):\n  self.out[: len(block)] = block\n  return self.out[: len(block)]"
    )
    env = install_plugins(tmp_path, source, filters={"thrifty": "Thrifty"})
    run("process", take, "-o", tmp_path / "out.wav", "--filter=thrifty", "--filter=semitones:gain='E4:0'", env=env)
    assert soundfile.read(tmp_path / "out.wav")[0] == pytest.approx(soundfile.read(take)[0], abs=1e-5)


def test_semitones_works_on_a_file_with_any_detector_and_says_why_it_cannot_run_live(take):
    done = run("transcribe", take, "--filter", "semitones:solo=C4", "--detector", "yin", "--gate", -40)
    assert "1 note," in done.stdout
    assert_refused(run("listen", take, "--filter", "semitones:mute=E4"), 2, "whole recording", "tonewire process")


def test_a_sweep_recorded_elsewhere_gives_the_response_without_its_distortion(wav, tmp_path):
    assert run("measure", "--sweep", "-o", tmp_path / "sweep.wav", "--rate", 96000, "--seconds", 3).returncode == 0
    played, response = soundfile.read(tmp_path / "sweep.wav")[0], made_up_response()
    recording = np.pad(signal.fftconvolve(signal.resample_poly(played + 0.3 * played**2, 1, 2), response), (RATE, 0))
    recording = wav(recording + hiss(len(recording) / RATE, -90))
    done = run("measure", "--recording", recording, "-o", tmp_path / "room.wav", "--seconds", 3, "--length", 0.4)
    assert error_db(soundfile.read(tmp_path / "room.wav")[0], response) < -40
    assert float(re.search(r"decay time +(\S+) s", done.stdout)[1]) == pytest.approx(0.25, abs=0.03)
    for seconds in (2, 3.2):
        assert_refused(
            run("measure", "--recording", recording, "-o", tmp_path / "no.wav", "--seconds", seconds), 1, "--seconds"
        )
    assert_refused(run("measure", "--recording", wav(hiss(9, -30)), "-o", tmp_path / "no.wav"), 1, "not heard")


@pytest.mark.parametrize("noise_db", [-90, -50])
def test_the_decay_is_true_over_hiss_on_any_channel(wav, tmp_path, noise_db):
    heard = np.pad(signal.fftconvolve(sweep(2, RATE), made_up_response()), (0, 3 * RATE))
    noise = hiss(len(heard) / RATE, noise_db)
    recording, room = wav(np.column_stack([noise[::-1], heard + noise])), tmp_path / "room.wav"
    for options in (
        ["--recording", recording, "--seconds", 2, "-o", room],
        ["--blend", room, "-o", tmp_path / "b.wav"],
    ):
        said = run("measure", *options).stdout
        assert float(re.search(r"decay time +(\S+) s", said)[1]) == pytest.approx(0.25, abs=0.04)


@pytest.mark.parametrize("seconds", [0.3, 2, 8])
def test_a_decay_is_told_even_if_the_response_is_cut_short(seconds):
    response = hiss(3, 0) * 10 ** (-3 * np.arange(3 * RATE) / RATE / seconds)
    assert decay_seconds(response[:, None], RATE) == pytest.approx(seconds, rel=0.05)


def test_responses_are_time_aligned_and_blended(wav, tmp_path):
    response = made_up_response()
    other = wav(-5 * np.pad(signal.resample_poly(response, 2, 1), (1000, 0)), "other.wav", 96000)
    assert run("measure", "--blend", wav(response), "--blend", other, "-o", tmp_path / "both.wav").returncode == 0
    both, rate = soundfile.read(tmp_path / "both.wav")
    wanted = signal.resample_poly(response, 2, 1)
    assert rate == 96000 and error_db(both, wanted / np.linalg.norm(wanted), rate) < -35
