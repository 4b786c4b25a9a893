"""The screens under Textual's pilot, on made-up events."""

import ast
from dataclasses import asdict
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pyte
import pytest
from rich.color import ColorSystem
from rich.style import Style
from textual.events import Key

from helpers.rig import ENV
from helpers.running import Terminal
from helpers.screens import assert_as_in_snapshot, opened, playing, spectrum_frame
from tonewire.engines.config.settings import Settings
from tonewire.engines.protocol.events import NoteOn, Notice, Pitch, Start, Strings
from tonewire.engines.protocol.status import Status, Stopped
from tonewire.tui import textual_internals
from tonewire.tui.app import TonewireApp
from tonewire.tui.keys import KEYS, VIEWS
from tonewire.tui.palette import match_score
from tonewire.tui.theme import load_theme
from tonewire.tui.widgets.patches import Rendition, patch


@pytest.mark.parametrize(
    ("missing", "draws_directly"),
    [
        (None, True),
        ("_writer_thread", True),
        ("_bindings", True),
        ("_driver", False),
        ("_notifications", False),
        ("_layout_required", False),
        ("_repaint_required", False),
        ("_styles_cache", False),
    ],
)
async def test_without_a_private_part_of_textual_the_app_falls_back_to_ordinary_drawing(
    missing, draws_directly, monkeypatch
):
    private, patches = textual_internals._private, []
    monkeypatch.setattr(
        textual_internals, "_private", lambda owner, *names: None if missing in names else private(owner, *names)
    )
    async with opened(playing()) as session:
        assert "220.03 Hz" in await session.text("2")
        app = session.app
        assert app.view.name == "tuner"
        with monkeypatch.context() as on_a_terminal:
            on_a_terminal.setattr(TonewireApp, "is_headless", False)
            direct = textual_internals.may_draw_directly(app, app.view)
            app.state.update(Start(rate=48000, source="Another input", channels=1))
            app.view.show(patches.append if direct else None)
        assert bool(patches) == draws_directly
        assert draws_directly or "Another input" in await session.text()


def test_only_the_adapter_uses_textuals_private_parts():
    """An attribute with an underscore that no module of tui/ defines belongs to Textual."""
    adapter = Path(textual_internals.__file__)
    source = "".join(path.read_text(encoding="utf-8") for path in adapter.parent.rglob("*.py") if path != adapter)
    used, defined = set(), {"_replace"}  # that one is a named tuple's
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            (defined if isinstance(node.ctx, ast.Store) else used).add(node.attr)
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("textual"):
            used.update(node.module.split("."), (alias.name for alias in node.names))
    assert {name for name in used - defined if name.startswith("_") and not name.endswith("__")} == set()


@pytest.mark.parametrize("size", [(60, 16), (80, 24), (120, 40), (250, 70)], ids=str)
async def test_each_screen_is_as_in_its_snapshot(size):
    async with opened(playing(instrument="guitar", filters=("hum:bypass=true", "lowpass:hz=800")), size) as session:
        await session.send(spectrum_frame(8))  # the peaks of the notes before are let go
        shots = {name: await session.text(str(number)) for number, name in reversed(list(enumerate(VIEWS, 1)))}
        shots["help"] = await session.text("question_mark")
    wanted = [
        "Scarlett",
        "● open",
        "−23 dB",
        "MIDI ● tonewire",
        "220.03 Hz",
        "+0.2 ¢  in tune",
        "Am7",
        "A C E G",
        "12%",
        "C8",
    ]
    assert [words for words in wanted if words not in shots["live"]] == []
    assert_as_in_snapshot("{}x{}".format(*size), shots)


@pytest.mark.parametrize("size", [(1, 1), (12, 5), (30, 9)], ids=str)
async def test_a_tiny_terminal_is_survived(size):
    async with opened(playing(instrument="guitar", filters=("hum",)), size) as session:
        assert [len(await session.lines(key)) for key in "12345"] == [size[1]] * 5


async def test_the_spectrums_peak_stands_over_its_note_and_the_cursor_reads_it():
    async with opened(playing(), (120, 40)) as session:
        lines = await session.lines()
        axis = next(y for y, line in enumerate(lines) if "▲" in line)
        top = next(line for line in lines if line.split()[1:3] == ["1", "2"])
        assert lines[axis].index("C3") < lines[axis].index("▲") == top.index("1") < lines[axis].index("C4")
        assert lines[axis - 1][top.index("1")] == lines[axis - 1][top.index("2")] == "█"
        assert "220 Hz · A3 · −20 dB" in await session.text("right")
        assert "A3 · −20 dB · frozen · zoom 4" in await session.text("plus", "plus", "space")
        await session.send(spectrum_frame(9, 70))
        assert "−20 dB" in await session.text() and "−20 dB" not in await session.text("space", "escape")


@pytest.mark.parametrize(
    ("cents", "word", "advice", "side"), [(-30, "flat", "up", -1), (0, "in tune", "", 0), (50, "sharp", "down", 1)]
)
async def test_the_needle_leans_the_right_way_and_says_so_in_words(cents, word, advice, side):
    async with opened(playing(cents)) as session:
        lines = await session.lines()
        needle = next(y for y, line in enumerate(lines) if "┃" in line)
        assert np.sign(lines[needle].index("┃") - lines[needle + 1].index("0")) == side
        assert word in "".join(lines) and f"tune {advice}".strip() in await session.text("2")


async def test_strings_are_ticked_locked_and_moved_by_the_capo():
    async with opened(playing(), (120, 40), tuning="guitar") as session:
        text = await session.text()
        assert "E2 ✓" in text and "D3 ✓" not in text and "▸B3" in text and "tune up" in text and "−15.2¢" in text
        assert "[A2]" in await session.text("right", "right")
        await session.send(Pitch(at=6, time=6, hz=98, note=43, cents=0, confidence=1))
        assert "−200 ¢  tune up" in await session.text()
        assert "capo 2" in (text := await session.text("plus", "plus")) and "F#2" in text and "✓" not in text


async def test_the_temperament_moves_the_needle_and_names_follow_the_choice():
    async with opened(playing(0)[:30], temperament="just", tonic="A", names="solfege") as session:
        assert "Mi2" in (text := await session.text()) and "−1.0 ¢" in text and "just on A" in text


async def test_sliders_answer_to_keys_and_the_mouse_and_filters_are_reordered():
    async with opened(playing(filters=("gain", "reverb")), (100, 30)) as session:
        for keys, wanted in [
            (("5", "down", "right", "right"), ["gain:db=2", "reverb"]),
            (("right_square_bracket",), ["reverb", "gain:db=2"]),
            (("space",), ["reverb", "gain:db=2,bypass=true"]),
            (("minus",), ["reverb"]),
            (("plus", "enter"), ["reverb", "bandpass"]),
        ]:
            for key in keys:
                await session.text(key)
            assert session.last("set") == {"changes": {"filters": wanted}}
        await session.pilot.click("FilterEditor", (27, 2))
        assert session.last("set") == {"changes": {"filters": ["reverb:mix=1", "bandpass"]}}
        await session.pilot.click("Tabs", (20, 0))
        assert "piano roll" in await session.text()


async def test_keys_can_be_rebound_and_the_palette_finds_commands():
    async with opened(playing(), keys={"panic": "p", "poly": ","}) as session:
        await session.text("p", "comma")
        assert session.last("panic") == {} and session.last("set") == {"changes": {"poly": True}}
        await session.text("ctrl+p", *"MIDI port")
        while "Choose the MIDI port" not in await session.text():
            pass
        await session.text("enter")
        await session.pilot.pause(0.2)
        assert session.last("ports") == {}


async def test_a_key_may_be_written_as_people_do():
    async with opened(playing(), keys={"panic": "Shift+V", "poly": "F5"}) as session:
        await session.text("V", "f5")
        assert session.last("panic") == {} and session.last("set") == {"changes": {"poly": True}}


@pytest.mark.parametrize("key", ["e", "a"])
async def test_two_enters_at_once_close_only_the_dialog(key):
    async with opened(playing()) as session:
        await session.text(key)
        for _ in range(2):
            session.app.post_message(Key("enter", None))
        assert "220.03 Hz" in await session.text() and session.app.screen is session.app.view


async def test_strings_below_the_instruments_range_widen_it():
    status = Status(settings=asdict(Settings(instrument="guitar")))
    async with opened([status, Start(rate=48000, source="in", channels=1)], tuning="bass") as session:
        assert "would not be heard" not in await session.text("u", "enter")
        assert session.last("set") == {"changes": {"strings": [28, 33, 38, 43]}}


async def test_strings_outside_an_old_engines_range_are_named_and_choosing_them_frees_it():
    status = Status(settings={k: v for k, v in asdict(Settings(instrument="guitar")).items() if k != "strings"})
    async with opened([status, Start(rate=48000, source="in", channels=1)], tuning="bass") as session:
        assert "E1 would not be heard" in await session.text()
        await session.text("u", "enter")
        assert session.last("set") == {"changes": {"instrument": None}}


async def test_a_small_screen_keeps_the_readings_the_channel_and_the_notes_out_of_sight():
    async with opened(playing(), (60, 16), names="solfege") as session:
        text = await session.text()
        assert [words for words in ("220.03 Hz", "in tune", "ch1") if words not in text] == []
        await session.send(NoteOn(at=6, time=6, note=100, name="", velocity=88))
        assert "▼La3" in await session.text("3")


async def test_every_theme_can_be_switched_to_and_so_can_the_users_own(config):
    config('background = "#123456"', "utf-16", "themes/mine.toml")
    async with opened(playing()) as session:
        seen = {}
        for _ in range(6):
            await session.pilot.press("v", "down", "enter")
            await session.pilot.pause()
            seen[session.app.theme] = session.app.screen.styles.background.hex
    assert (
        set(seen) == {"dark", "light", "high-contrast", "colour-blind", "16-colours", "mine"}
        and seen["mine"] == "#123456"
    )


async def test_clipping_is_shown_and_names_and_messages_stay_text():
    async with opened(
        [Notice(at=0, message="[/oops] bad"), *playing(source="[b]\x1b[2J", clipping=True)], (100, 30)
    ) as session:
        text = await session.text()
        assert "[b]?[2J" in text and "[/oops] bad" in text and "CLIP" in text


@pytest.mark.parametrize("seed", range(3))
def test_patches_leave_a_terminal_as_a_whole_redraw_would(seed):
    rng, styles = np.random.default_rng(seed), {"plain": "none", "good": "bold green", "chosen": "reverse #5cc8ff"}
    pens = {name: Rendition.of(Style.parse(style), ColorSystem.TRUECOLOR) for name, style in styles.items()}

    def line():
        texts = (
            "".join(rng.choice(list("  ab█" + "日" * (seed == 2)), rng.integers(8))) for _ in range(rng.integers(5))
        )
        return [(text, rng.choice(list(pens))) for text in texts]

    def seen(screen):
        cells = (screen.buffer[y][x] for y in range(6) for x in range(20))
        return [(cell.data, cell.reverse, cell.data.strip() and (cell.fg, cell.bold)) for cell in cells]

    patched, old = pyte.Screen(20, 6), []
    for _ in range(150):
        new = [each if rng.random() < 0.3 else line() for each, _ in zip_longest(old, range(4), fillvalue=[])][
            : rng.integers(2, 5)
        ]
        fresh = pyte.Screen(20, 6)
        pyte.Stream(patched).feed(patch(old, new, 2, 1, 14, pens.get))
        pyte.Stream(fresh).feed(patch([[("?" * 14, "good")]] * 4, new, 2, 1, 14, pens.get))
        assert seen(patched) == seen(fresh)
        old = new


def test_a_patch_sends_only_the_parts_of_a_style_that_change():
    styles = {"good": "bold #00ff00 on #101010", "line": "#404040 on #101010", "quiet": "#404040 on #101010"}
    pens = {name: Rendition.of(Style.parse(style), ColorSystem.TRUECOLOR) for name, style in styles.items()}
    sent = patch([], [[("a", "good"), ("b", "line"), ("c", "quiet")]], 0, 0, 3, pens.get)
    assert sent == "\x1b[1;1H\x1b[0;1;38;2;0;255;0;48;2;16;16;16ma\x1b[22;38;2;64;64;64mbc\x1b[0m"


def test_a_themes_colours_may_be_in_any_letter_case(config):
    path = config('Background = "ANSI_Default"\nprimary = " Navy"\naccent = "RGB(1,2,3)"', name="themes/mine.toml")
    theme = load_theme("mine", path.parent)
    assert (theme.ansi, theme.primary, theme.accent) == (True, "navy", "rgb(1,2,3)")


async def test_the_cursor_keeps_its_frequency_while_the_spectrum_is_hidden_or_tiny():
    async with opened(playing()) as session:
        assert "220 Hz · A3" in await session.text("right")
        await session.pilot.resize_terminal(5, 20)
        await session.pilot.resize_terminal(80, 24)
        assert "220 Hz · A3" in await session.text("x", "x")
        assert "zoom 2" in await session.text("x", "+", "x")


@pytest.mark.parametrize(
    ("keys", "outcome", "records"),
    [("r", playing()[3], True), ("rr", playing()[3], False), ("r", Stopped(problem="It is busy."), False)],
)
async def test_a_take_that_is_asked_for_before_the_source_has_opened_starts_with_it(keys, outcome, records):
    async with opened([]) as session:
        await session.text(*keys)
        assert "once the input is open" in session.said() and "record" not in dict(session.requests)
        await session.send(playing()[0], outcome)
        assert dict(session.requests).get("record") == ({"on": True} if records else None)


@pytest.mark.parametrize("size", [(60, 16), (120, 40)], ids=str)
async def test_the_top_line_names_the_host_that_is_attached_to(size):
    async with opened(playing(), size, attached_to="[b]stage") as session:
        assert "[b]stage: Scarlett" in (await session.lines())[0]


async def test_an_instrument_of_one_line_has_no_chord_panel_unless_it_is_asked_for():
    async with opened(playing(instrument="bass")) as session:
        assert "chord" not in await session.text()
        assert "Am7" in await session.text("x")
        await session.text("x")
        await session.send(playing(instrument="bass", poly=True)[0])
        await session.shown("Am7")


async def test_the_notes_played_make_way_for_a_strum():
    async with opened(playing(), tuning="guitar") as session:
        assert "as played" in await session.text()
        await session.send(Strings(at=6, notes=(40, 45, 50, 55, 59, 64), cents=(1.0,) * 6))
        assert "as played" not in await session.text()


@pytest.mark.parametrize(
    ("query", "first"),
    [("tuner", "tuner"), ("rec", "record"), ("midi port", "port"), ("Theme", "theme"), ("gate", "gate"), ("tnr", None)],
)
def test_the_palette_puts_what_was_meant_first_and_matches_no_scattered_letters(query, first):
    score, name = max((match_score(query, key.name, key.help), key.name) for key in KEYS)
    assert (name if score else None) == first


async def test_the_bottom_line_offers_the_instrument_and_the_midi_options():
    async with opened(playing(), size=(80, 24)) as session:
        assert (await session.text()).splitlines()[-1].rstrip().endswith("i instr  O MIDI  r record  ? help")


def test_a_first_run_points_to_the_sound_check(rig, config):
    with Terminal(env=ENV) as terminal:
        terminal.wait_for("New here? Press G")
    config("")
    with Terminal(env=ENV) as terminal:
        terminal.wait_for("? help")
        assert "New here" not in terminal.text()
