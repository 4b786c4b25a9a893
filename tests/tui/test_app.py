"""The whole app on a pseudo-terminal, driven by key presses."""

import csv
import os
import re
import signal
import subprocess
import time

import numpy as np
import pytest
import soundfile

from helpers.running import NO_HARDWARE, TONEWIRE, Terminal, descendants, is_running, run, wait_for
from helpers.sounds import bowed, held, join, strum, tune

DOWN, ENTER = "\x1b[B", "\r"


@pytest.mark.slow
def test_without_an_input_the_app_offers_the_demo_and_tunes_without_midi():
    with Terminal() as app:
        app.wait_for("There is no audio input")
        app.wait_for("Demo: a tuning")
        app.press(ENTER)
        for words in ("demo · 32 kHz", "MIDI ✕ none", "flat", "110.00 Hz"):
            app.wait_for(words)
        app.press("?")
        app.wait_for("modprobe")
        app.press("q")
        assert app.process.wait(10) == 0


def test_a_file_that_cannot_be_opened_gives_the_terminal_back_with_one_line():
    with Terminal("absent.wav") as app:
        assert app.process.wait(30) == 1
        wait_for(lambda: app.output.endswith(b"Check the name and the folder.\r\n") and app.is_restored())


def test_or_demo_goes_straight_to_the_demo():
    with Terminal("--or-demo", "--no-midi") as app:
        app.wait_for("demo · 32 kHz")
        assert "MIDI ○ off" in app.text()


@pytest.mark.parametrize("program", [(TONEWIRE,), ("setsid", "--wait", TONEWIRE)], ids=["with SIGHUP", "without"])
def test_closing_the_terminal_logs_no_error(program, home):
    with Terminal("--demo", "--no-midi", program=program) as app:
        app.wait_for("gate ● open")
        started = [app.process.pid, *descendants(app.process.pid)]
        app.hang_up()
        wait_for(lambda: not any(map(is_running, started)))
    assert not list(home.rglob("errors.log"))


def test_a_file_is_played_and_can_be_played_again(wav):
    with Terminal(wav(strum([45, 52, 55, 60, 64], 2), "[red]x.wav"), "--no-midi") as app:
        for words in ("[red]x.wav", "A C E G", "Finished"):
            app.wait_for(words)
        app.press("d")
        app.wait_for("from the start")
        app.press(ENTER)
        app.wait_for("A C E G")


def test_sound_can_be_piped_into_the_app(wav):
    with wav(bowed(held(57, 5))).open("rb") as sound, Terminal("-", stdin=sound) as app:
        app.wait_for("220.00 Hz")
        app.press("q")
        assert app.process.wait(10) == 0


def test_the_screen_says_when_a_closed_gate_is_why_nothing_shows(wav):
    with Terminal(wav(bowed(held(57, 20), peak=0.01)), "--gate", "-20", "--no-midi") as app:
        for words in ("Gate closed", "opens at −20", "press g"):
            app.wait_for(words)


def test_settings_are_changed_while_playing(wav):
    with Terminal(wav(bowed(held(61.2, 30))), "--no-midi") as app:
        app.wait_for("C#4")
        for keys, shown in [
            ("p", "poly · A4"),
            ("e", "steady"),
            (DOWN + ENTER, "poly · steady"),
            ("i", "ukulele"),
            (DOWN + ENTER, "guitar · poly"),
            ("s", "mixolydian"),
            (DOWN + ENTER, "Eb major"),
            (ENTER, "steady · C major"),
            ("t", "klapuri"),
            ("\x1b[F" + ENTER, "yin · guitar"),
        ]:
            app.press(keys)
            app.wait_for(shown)
        app.wait_for("MIDI D4")


def test_a_take_is_recorded_reviewed_and_saved_as_a_score(wav, home):
    with Terminal(wav(tune([57, 60, 64] * 20, 0.5)), "--no-midi") as app:
        app.wait_for("gate ● open")
        app.press("r")
        for words in ("piano roll", "REC 0:02"):
            app.wait_for(words)
        app.press("r")
        app.wait_for("notes in 0:0", seconds=60)
        app.press(" ")
        app.wait_for("no audio output")
        app.press("k")
        app.wait_for("A score to edit")
        app.press(DOWN * 2 + ENTER)
        app.wait_for("Saved")
        app.press("d")
        app.wait_for("Play the last take")
    (sheet,) = (home / "Music" / "tonewire").glob("*.musicxml")
    assert set(re.findall(r"<step>(.)", sheet.read_text())) == {"A", "C", "E"}
    assert 2 <= soundfile.info(sheet.with_suffix(".wav")).duration < 10


@pytest.mark.slow
def test_a_take_opens_after_kill_9(wav, tmp_path):
    with Terminal(wav(bowed(held(57, 30))), "--no-midi", "--takes", tmp_path / "takes") as app:
        app.wait_for("220.00 Hz")
        app.press("r")
        app.wait_for("REC 0:02")
        for pid in [app.process.pid, *descendants(app.process.pid)]:
            os.kill(pid, signal.SIGKILL)
    for path in (tmp_path / "takes").iterdir():
        assert run("transcribe", path, "-o", tmp_path / "take.csv", "--force").stderr == ""
        (row,) = csv.DictReader((tmp_path / "take.csv").open())
        assert row["name"] == "A3" and float(row["offset"]) > 1


def test_settings_are_saved_without_losing_a_comment_and_are_there_next_time(config):
    path = config("# My rig\r\nA4 = 441  # the hall's piano\r\n\r\n[keys]\r\nsave = 'W'\r\n", "utf-16")
    with Terminal("--demo", "--no-midi") as app:
        for keys, shown in [
            ("", "A4 = 441"),
            ("a", "from 400 to 480"),
            ("44\r", "A4 cannot be 44"),
            ("442\r", "A4 = 442"),
            ("g", "dBFS such as"),
            ("-70\r", None),
            ("v", "high-contrast"),
            ("\x1b[F\r", None),
            ("p", "poly · A4"),
            ("W", "settings are saved"),
        ]:
            app.press(keys)
            app.wait_for(shown or "esc closes", bool(shown))
    text = path.read_text("utf-16")
    assert "# My rig\nA4 = 442.0  # the hall's piano" in text and path.read_bytes().count("\r".encode("utf-16-le")) > 5
    facts = {line.split()[0]: line.split()[1:] for line in run("config").stdout.splitlines()}
    assert [facts[key] for key in ("gate", "theme", "poly")] == [
        ["file", "-70.0"],
        ["file", '"light"'],
        ["file", "true"],
    ]


@pytest.mark.slow
def test_a_filter_is_added_turned_down_and_bypassed(wav):
    with Terminal(wav(bowed(held(57, 30))), "--no-midi", "--filter", "gain") as app:
        for keys, shown in [("", "−1"), ("5", "0 dB"), (DOWN + ENTER, "How much louder"), ("-40\r", "−5"), (" ", "−1")]:
            app.press(keys)
            app.wait_for(shown)
            if shown.startswith("−"):
                wait_for(lambda shown=shown: shown in app.text().splitlines()[0])
        assert "(bypassed)" in app.text()


def test_ascii_and_no_color_are_honoured_on_every_screen():
    with Terminal("--demo", "--no-midi", "--ascii", "--filter", "hum", env={"NO_COLOR": "1"}) as app:
        for key, shown in zip(
            " 2345?", ("Hz", "as played", "piano roll", "waveform", "harmonics", "Everywhere"), strict=True
        ):
            app.press(key.strip())
            app.wait_for(shown)
    assert app.output.isascii() and not re.search(rb"\x1b\[([\d;]*;)?([34][0-8]|9[0-7])(;[\d;]*)?m", app.output)


@pytest.mark.slow
def test_rapid_resizing_leaves_a_whole_screen():
    with Terminal("--demo", "--no-midi") as app:
        app.wait_for("spectrum")
        for number, size in enumerate(np.random.default_rng(0).integers((5, 2), (250, 70), (40, 2)).tolist()):
            app.press(str(number % 5 + 1))
            app.resize(*size)
            time.sleep(0.03)
        app.resize(60, 16)
        app.press("1")
        wait_for(lambda: re.search(r"gate.*\n╭─ tuner.*╮\n(.*\n){12}╰─+╯\n 1 live", app.text()))


@pytest.mark.slow
def test_a_terminal_that_stalls_is_shown_the_present_and_not_the_backlog(wav):
    with Terminal(wav(join(tune([45, 50, 55] * 4, 0.25), bowed(held(69, 30)))), "--no-midi") as app:
        app.wait_for("gate ● open")
        app.paused = True
        time.sleep(5)
        before, app.paused = len(app.output), False
        app.wait_for("440.00 Hz")
        assert len(app.output) - before < 150_000


@pytest.mark.slow
def test_it_runs_in_tmux(home):
    tmux = ["tmux", "-u", "-S", home / "tmux", "-f", "/dev/null"]
    env = os.environ | NO_HARDWARE
    subprocess.run(
        [*tmux, "new", "-d", "-x", "80", "-y", "24", f"{TONEWIRE} --demo; echo ended $?; cat"], env=env, check=True
    )
    try:
        wait_for(lambda: "110.00 Hz" in subprocess.check_output([*tmux, "capture-pane", "-p"], text=True))
        subprocess.run([*tmux, "send-keys", "q"], check=True)
        wait_for(lambda: subprocess.check_output([*tmux, "capture-pane", "-p"], text=True).strip() == "ended 0")
    finally:
        subprocess.run([*tmux, "kill-server"], check=True)
