"""The app, driven by key presses: whole on a pseudo-terminal, and its screen alone under Textual's pilot."""

import os
import queue
import signal
import subprocess

import numpy as np
import pytest

from helpers.running import Terminal, wait_for
from helpers.sounds import bowed, held, strum
from tonewire.engines.events import Chord, Gate, NoteOn, Notice, Picture, Pitch, Start, Status
from tonewire.tui.app import TonewireApp

DOWN, ENTER = "\x1b[B", "\r"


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


def test_or_demo_goes_straight_to_the_demo():
    with Terminal("--or-demo", "--no-midi") as app:
        app.wait_for("demo · 32 kHz")
        assert "MIDI ○ off" in app.text()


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
        for words in ("Gate closed", "−20 dB", "lower --gate"):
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


def test_the_app_says_so_if_its_engine_dies():
    with Terminal("--demo", "--no-midi") as app:
        app.wait_for("gate ● open")
        os.kill(int(subprocess.check_output(["pgrep", "-P", str(app.process.pid)])), signal.SIGKILL)
        assert app.process.wait(10) == 1
        wait_for(lambda: b"The engine stopped" in app.output)


def playing(cents=0.2, clipping=False, source="Scarlett 2i2"):
    spectrum = np.full(389, -100)
    spectrum[(57 - 21) * 4] = -20
    settings = {
        "detector": "default",
        "instrument": None,
        "poly": False,
        "response": "normal",
        "scale": None,
        "a4_hz": 440,
    }
    return [
        Status(settings=settings, detectors=("default",), midi_port="tonewire", midi_problem=None),
        Start(rate=48000, source=source, channels=1),
        Gate(at=1, open=True),
        NoteOn(at=1, time=1, note=57, name="A3", velocity=88),
        Pitch(at=1, time=1, hz=220.03, note=57, cents=cents, confidence=1),
        Chord(
            at=1,
            time=1,
            label="A:min7",
            name="Am7",
            notes=("A", "C", "E", "G"),
            confidence=0.8,
            runners_up=(("C6", 0.12),),
        ),
        Picture(spectrum_db=tuple(spectrum.tolist()), level_db=-23, gate_db=-60, clipping=clipping, channel=1),
    ]


async def screen_of(events, size=(80, 24)):
    inbox = queue.SimpleQueue()
    for event in events:
        inbox.put(event)
    app = TonewireApp(iter(inbox.get, None), lambda *_, **__: None)
    async with app.run_test(size=size, notifications=True) as pilot:
        while not app.state.picture:
            await pilot.pause(0.05)
        await pilot.pause(0.1)
        lines = [strip.text for strip in app.screen._compositor.render_strips()]
    inbox.put(None)
    return lines


@pytest.mark.parametrize("size", [(60, 16), (80, 24), (120, 40), (250, 70)], ids=str)
async def test_the_main_screen_has_every_reading_at_every_size(size):
    text = "\n".join(await screen_of(playing(), size))
    wanted = [
        "Scarlett",
        "● open",
        "−23 dB",
        "MIDI ● tonewire",
        "220.03 Hz",
        "+0.2 ¢  in tune",
        "Am7",
        "A C E G",
        "C6",
        "12%",
        "C8",
    ]
    assert [words for words in wanted if words not in text] == []


@pytest.mark.parametrize("size", [(1, 1), (12, 5), (30, 9)], ids=str)
async def test_a_tiny_terminal_is_survived(size):
    assert len(await screen_of(playing(), size)) == size[1]


async def test_the_spectrums_peak_stands_over_its_note():
    lines = await screen_of(playing(), (120, 40))
    axis = next(y for y, line in enumerate(lines) if "▲" in line)
    assert lines[axis].index("C3") < lines[axis].index("▲") == lines[axis - 1].index("█") < lines[axis].index("C4")


@pytest.mark.parametrize(("cents", "word", "side"), [(-30, "flat", -1), (0, "in tune", 0), (50, "sharp", 1)])
async def test_the_needle_leans_the_right_way_and_says_so_in_words(cents, word, side):
    lines = await screen_of(playing(cents))
    needle = next(y for y, line in enumerate(lines) if "┃" in line)
    assert np.sign(lines[needle].index("┃") - lines[needle + 1].index("0")) == side
    assert word in "".join(lines)


async def test_clipping_is_shown():
    assert "CLIP" in (await screen_of(playing(clipping=True)))[0]


async def test_names_and_messages_stay_text():
    text = "\n".join(await screen_of([Notice(at=0, message="[/oops] bad"), *playing(source="[b]\x1b[2J")]))
    assert "[b]?[2J" in text and "[/oops] bad" in text
