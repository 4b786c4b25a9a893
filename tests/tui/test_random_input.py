"""Random keys, mouse moves, window sizes and events on every screen. FUZZ_SEEDS=100 makes a long run of it."""

import os
import random
from dataclasses import replace

import pytest
from textual import events
from textual.geometry import Size
from textual.screen import ModalScreen

from helpers.band import band
from helpers.screens import TAKE, MadeUpReview, opened, playing
from tonewire.engines.protocol.events import Alert
from tonewire.engines.protocol.review import TakeFormats
from tonewire.engines.protocol.status import Choices, MidiOptions, Stopped
from tonewire.engines.review.process import format_choices
from tonewire.plugins.registry import Registry
from tonewire.tui.app import TonewireApp
from tonewire.tui.keys import ALL_VIEWS, KEYS, PARTS_VIEW
from tonewire.tui.textual_internals import key_name

SEEDS = range(int(os.environ.get("FUZZ_SEEDS", "1")))
BURSTS = 10
DIALOG_KEYS = ("enter", "enter", "escape", "down", "up", "end", "left", "right", "backspace", "tab", "7", "-", "[")
MOUSE_EVENTS = (events.MouseMove, events.MouseDown, events.MouseUp, events.MouseScrollUp, events.MouseScrollDown)
PLAYING = playing(filters=("gain", "hum"))
BANDS = [band(names) for names in (["bass"], ["bass", "鼓", "[b]"], [f"part {number}" for number in range(16)])]
MISHAPS = (
    Stopped(),
    Stopped(problem="The input is gone.", lost=True),
    Alert(at=0, name="link", active=True, message="The link has stalled."),
    Alert(at=0, name="link", active=False, message="The link is back."),
    Choices(kind="inputs", choices=()),
    MidiOptions(values={"velocity": "soft"}),
)


def transcribed(first):
    review = MadeUpReview(first)
    review.transcribe()
    review.events += [TakeFormats(choices=format_choices(Registry()))]
    return review


def press(app, key):
    app.post_message(events.Key(key_name(key), key if len(key) == 1 else None))


def act(app, rng):
    """Do one thing, with no wait for the app: over a slow link, many come at once."""
    width, height = app.size
    kind = rng.choices(("own key", "any key", "resize", "mouse"), (9, 3, 2, 3))[0]
    if kind == "resize":
        size = rng.choice([Size(rng.randint(1, 12), rng.randint(1, 8)), Size(rng.randint(1, 130), rng.randint(1, 40))])
        app.post_message(events.Resize(size, size))
    elif kind == "mouse":
        x, y = rng.randrange(width), rng.randrange(height)
        app.post_message(rng.choice(MOUSE_EVENTS)(None, x, y, 0, 0, 1, False, False, False, x, y))
    elif kind == "any key":
        press(app, rng.choice(KEYS).default)
    elif isinstance(app.screen, ModalScreen):
        press(app, rng.choice(DIALOG_KEYS))
    else:
        press(app, rng.choice([key for key in KEYS if app.view_name in key.views] or KEYS).default)


async def close_dialogs(session):
    while isinstance(session.app.screen, ModalScreen) and session.app.is_running:
        await session.pilot.press("escape")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("view", ALL_VIEWS)
async def test_no_input_in_a_window_of_any_size_breaks_a_screen(view, seed, monkeypatch):
    monkeypatch.setattr(TonewireApp, "_exit_when_quiet", lambda *_, **__: None)
    rng = random.Random(f"{view} {seed}")
    status, *others = PLAYING
    transport = rng.choice([{}, {"at": 0, "seconds": 1, "length_seconds": rng.choice([None, 9]), "paused": False}])
    beginning = [replace(status, last_take=TAKE, transport=transport), *others][
        : rng.choice([0, 5, len(PLAYING), len(PLAYING)])
    ]
    async with opened(beginning, open_review=transcribed) as session:
        app = session.app
        app.menus.takes.keep()
        for _ in range(BURSTS):
            if rng.random() < 0.5:
                await close_dialogs(session)
                app.go_to(view)
            for _ in range(rng.randint(1, 12)):
                act(app, rng)
            session.post(*rng.choice([[], [], [rng.choice(MISHAPS)], PLAYING[: rng.randrange(len(PLAYING))]]))
            if view == PARTS_VIEW or rng.random() < 0.2:
                session.post(*rng.choice(BANDS)[: rng.choice([1, 2, None])])
            await session.pilot.pause(0)
            app.raise_unhandled()
            app.view.show()
        await session.send()
        await session.pilot.resize_terminal(80, 24)
        await close_dialogs(session)
        app.go_to(view)
        lines = await session.lines()
        assert "MIDI" in lines[0] and "1 live" in lines[-1]


async def test_stacked_screens_end_at_the_windows_size_when_several_sizes_come_at_once():
    async with opened(PLAYING[:5]) as session:
        await session.pilot.press("Z", "down", "enter")
        _, view, form, _ = session.app.screen_stack
        for screen, size in ((view, Size(50, 10)), (form, Size(60, 12)), (view, session.app.size)):
            screen.post_message(events.Resize(size, size))
        await session.pilot.pause(0.2)
        assert view.outer_size == session.app.size
