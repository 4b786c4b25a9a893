"""Pedals in the app: learning one, and the one that shows the tuner."""

import pytest

from helpers.band import band
from helpers.screens import opened, playing
from tonewire.engines.protocol.control import ControlStatus, PedalMoved, ToggleTuner
from tonewire.engines.protocol.status import Choices


@pytest.mark.parametrize(("moves", "action"), [((True, False), "mute"), ((True,), "mute:latching=true")])
async def test_a_port_is_chosen_and_a_pedal_is_learned_by_being_pressed(moves, action):
    async with opened([*playing(), ControlStatus()]) as session:
        await session.text("E")
        await session.send(Choices(kind="controls", choices=(("FS-1", "FS-1 (alsa)"),)))
        await session.text("home", "enter")
        assert session.last("control_port") == {"name": "FS-1"}
        await session.send(ControlStatus(name="FS-1", port="FS-1"))
        assert "press the pedal" in await session.text("E", "down", "enter")
        await session.send(*(PedalMoved(pedal="cc 80 channel 1", is_down=is_down) for is_down in moves))
        while "set_pedal" not in dict(session.requests):
            await session.pilot.pause(0.1)
        assert session.last("set_pedal") == {"pedal": "cc 80 channel 1", "action": action}


async def test_a_pedal_shows_its_parts_tuner_and_goes_back():
    async with opened(band(("bass", "guitar"))) as session:
        await session.text("3")
        for part, expected in (("guitar", "tuner"), ("bass", "tuner"), ("bass", "roll")):
            await session.send(ToggleTuner(part=part))
            assert session.app.state.part.name == part
            assert session.app.view_name == expected
