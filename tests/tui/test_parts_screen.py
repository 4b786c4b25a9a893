"""The app with parts: their screen, the top line, presets, mute, saving and the sound check."""

from dataclasses import replace

import pytest

from helpers.band import band, lineup
from helpers.screens import assert_as_in_snapshot, opened, playing
from tonewire.engines.protocol.events import NoteOff
from tonewire.engines.protocol.parts import Reply
from tonewire.engines.protocol.sound_check import SoundCheckStatus
from tonewire.engines.protocol.status import Stopped
from tonewire.tui.state import State

TRIO = ("bass", "guitar", "voice")
SIXTEEN = (*TRIO, "a name of twenty-four ch", "鼓", "[b]x", *(f"string {number}" for number in range(10)))


def state_after(*events):
    state = State()
    for event in events:
        state.update(event)
    return state


def test_a_note_that_two_parts_hold_ends_for_one():
    state = state_after(*band(TRIO), NoteOff(part="bass", at=6, time=6, note=40))
    assert [list(part.held) for part in state.parts.values()] == [[], [43], [46]]
    assert [list(part.alerts) for part in state.parts.values()] == [[], [], ["clipping"]]


def test_a_renamed_part_stays_picked_with_its_history_and_a_removed_one_gives_way_to_the_next():
    state = state_after(*band(TRIO))
    guitar = state.part = state.parts["guitar"]
    state.update(band(("bass", "lead", "voice"))[0])
    assert state.part is guitar and guitar.name == "lead" and state.notes
    state.update(band(("bass", "voice"))[0])
    assert state.part.name == "voice" and guitar not in state.parts.values()


def test_each_part_has_its_own_tuning_which_follows_its_preset():
    state = state_after(*band(TRIO), lineup(TRIO, guitar={"tuning": "drop-d", "capo": 2, "temperament": "/no.scl"}))
    state.set_preferences(replace(state.preferences, temperament="just", theme="light"))
    bass, guitar, _ = (part.preferences for part in state.parts.values())
    assert (bass.temperament, guitar.temperament, guitar.theme) == ("just", "equal", "light")
    assert state.parts["guitar"].tuning.strings[0] == 40 and not state.tuning.strings


@pytest.mark.parametrize("size", [(80, 24), (120, 40)])
async def test_the_screen_has_a_row_for_each_part(size):
    async with opened(band(TRIO), size) as session:
        shots = {"three": await session.text("6", "down")}
        await session.send(*band(SIXTEEN))
        shots["sixteen"] = await session.text()
        shots["channels"] = await session.text("c")
    assert all(f"string {number}" in shots["sixteen"] for number in range(10))
    assert_as_in_snapshot(f"parts-{size[0]}x{size[1]}", shots)


async def test_the_menus_change_the_part_that_is_picked_and_save_it_there():
    async with opened(band(TRIO)) as session:
        await session.pilot.press(",", "p", "X", "N", "I", "right", "escape", "2", "+", "w")
        asked = [(kind, fields.get("changes") or fields.get("values")) for kind, fields in session.requests]
        assert {fields["part"] for kind, fields in session.requests if kind in ("set", "set_values")} == {"guitar"}
        for values in ({"mute": False}, {"preset": "lead"}, {"capo": 1}):
            assert ("set_values", values) in asked
        assert ("set", {"poly": True}) in asked and ("set", {"lowest": "A0"}) in asked
        await session.send(band(TRIO)[-1])
        await session.shown(" guitar ")
        assert session.last("picture")["part"] == "guitar" and session.saved == [{}]
        assert session.saved_tables[-1].changes["guitar"].keys() == {"poly", "lowest", "capo"}


async def test_a_part_is_added_on_a_free_channel_and_a_name_that_is_taken_is_refused():
    async with opened(band(TRIO)) as session:
        assert "'Bass' already" in await session.text("6", "+", *"Bass", "enter")
        await session.text(*"sax", "enter")
        await session.text("enter")
        assert session.last("add_part").items() >= {"name": "sax", "values": {"channel": 4}}.items()
        await session.send(Reply(id=session.last("add_part")["id"], problem="There is no channel 4."))
        await session.shown("no channel 4")


async def test_the_tuner_silences_its_part_without_touching_the_players_mute():
    async with opened(band(TRIO), tuner_mutes=True) as session:
        for keys, part in [("2", "bass"), (",", "guitar"), ("1", None), ("2", "guitar"), ("M", None)]:
            await session.pilot.press(keys)
            await session.send()
            assert session.last("silence") == {"part": part}
        assert "set_values" not in dict(session.requests)


async def test_a_sound_check_sets_what_it_found_and_says_if_the_input_goes():
    async with opened(band(TRIO)) as session:
        await session.pilot.press("G", "enter")
        await session.send(SoundCheckStatus(id=session.last("sound_check")["id"], stage="soft", notes=3))
        assert "▸ Play softly" in await session.shown("3 notes") and session.last("silence")["part"] == "bass"
        values, findings = {"gate": -60.0, "dynamics": "30-90"}, (("fault", "It [b]clips."),)
        await session.send(replace(session.app.state.sound_check, stage="done", values=values, findings=findings))
        assert "−60 dBFS" in await session.shown("✕ It [b]clips.")
        await session.pilot.press("enter", "G", "enter")
        assert session.last("set_values").items() >= {"values": values, "part": "bass"}.items()
        await session.send(Stopped())
        await session.shown("The input stopped")


async def test_an_older_server_is_asked_for_nothing_new():
    async with opened(playing(), attached_to="box") as session:
        await session.pilot.press("X", "N", "D", "G", "6", "+", "p", "w")
        await session.shown("too old")
        assert session.saved == [{"poly": True}]
        assert {kind for kind, _ in session.requests} <= {"picture", "set"}
