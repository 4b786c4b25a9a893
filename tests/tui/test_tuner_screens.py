"""The tuner's screen, driven by its keys."""

from dataclasses import asdict

import numpy as np
import pytest

from helpers.readings import note, strum, sung
from helpers.screens import assert_as_in_snapshot, opened, spectrum_frame
from tonewire.engines.config.settings import Settings
from tonewire.engines.protocol.events import Gate, Start
from tonewire.engines.protocol.status import Status
from tonewire.tui.theme import in_ascii

BEGINNING = [Status(settings=asdict(Settings())), Start(rate=48000, source="in", channels=1), Gate(at=0, open=True)]


def phrase(t):
    """A slide from A3 up to C4, and a vibrato there."""
    return 57 + 3 * min(max(t - 0.5, 0) / 0.6, 1) + (t > 1.4) * 0.4 * np.sin(2 * np.pi * 5.5 * (t - 1.4))


@pytest.mark.parametrize("size", [(80, 24), (120, 40)], ids=str)
async def test_a_string_players_session_is_as_in_its_snapshot(size):
    shots = {}
    async with opened(BEGINNING, size, tuning="guitar") as session:

        async def shoot(title, events, now, *keys):
            await session.send(*events, spectrum_frame(now))
            shots[title] = await session.text(*keys)
            return shots[title]

        text = await shoot("strum", strum(0, (-12.1, 0.4, 3.0, None, -0.8, 41.5)), 1)
        assert session.last("set") == {"changes": {"strings": [40, 45, 50, 55, 59, 64]}}
        assert all(words in text for words in ("−12.1 ¢", "unknown", "A2 ✓", "tune down"))

        *ringing, ending = note(1.5, lambda t: 39.92 if t < 1.1 else 40.3)  # damping pulls it sharp
        assert "┃" in await shoot("pluck", ringing[:20], 2.1) and "strum" not in shots["pluck"]
        text = await shoot("last reading", [*ringing[20:], ending, *note(3, 70, 0.04)[::2], Gate(at=3, open=False)], 6)
        assert "−8.0 ¢  tune up" in text and "last reading" in text and "Gate closed" not in text
        await session.send(spectrum_frame(7))
        assert "Gate closed" in await session.text()

        await session.text("y")
        played = [
            event for n, midi in enumerate([40, 52.07, 57.02, 56.97, 50, 62, 55]) for event in note(8 + 2 * n, midi)
        ]
        text = await shoot("intonation", [Gate(at=8, open=True), *played], 22)
        assert "+7.0¢  move saddle away from the neck" in text and "−5.0¢  move saddle towards the neck" in text
        assert "Now play the G3 string at fret 12." in text and "saddle" not in await session.text("escape")

        await session.text("f")
        assert session.last("set") == {"changes": {"continuous_pitch": True}}
        assert "vibrato 5.5 Hz, ±40 ¢ round C4" in await shoot("trace", sung(23, phrase, 3), 26)
        await session.text("1")
        assert session.last("set") == {"changes": {"continuous_pitch": False}}
    assert all(in_ascii(text).count("?") == text.count("?") for text in shots.values())
    assert_as_in_snapshot("tuner-{}x{}".format(*size), shots)


async def test_an_older_engine_is_not_asked_for_what_it_lacks_and_a_tiny_screen_is_survived():
    settings = {
        name: value for name, value in asdict(Settings()).items() if name not in ("strings", "continuous_pitch")
    }
    events = [Status(settings=settings), *BEGINNING[1:], *sung(0, phrase), *strum(2, (1, 9, -9, None, 0, 70))]
    async with opened(events, (12, 7), tuning="guitar") as session:
        assert [len(await session.lines(key)) for key in "2yf"] == [7] * 3
        assert "set" not in dict(session.requests)


async def test_a_singer_is_told_sharp_and_the_last_ten_seconds_do_not_join_two_notes():
    status = Status(settings=asdict(Settings(instrument="voice")))
    events = [status, *BEGINNING[1:], *sung(0, lambda t: 57.45 if t < 2 else 57.55, 4), *sung(4, lambda t: 58.2, 0.1)]
    async with opened([*events[:-10], spectrum_frame(4.5)]) as session:
        zero_row = next(line for line in await session.lines("2") if line.startswith("│   0 "))
        assert set(zero_row[6:].partition("│")[0]) == {"┈", " "}
        await session.send(*events[-10:], spectrum_frame(4.1))
        assert "+20.0 ¢  sharp" in await session.text()


def test_in_ascii_a_curve_on_a_ruled_line_stands_out():
    assert in_ascii("┈⠒⠤┈⠉⣀⡇") == "-**-'.|"
