"""Turns the messages of a control port into what its pedals are for."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

from ..config.pedals import Action, ControlSettings, Pedal
from ..config.take_settings import nearest_click_bpm
from ..diagnostics.errors import TonewireError
from ..protocol.control import FULL_VALUE, ControlMessage, ControlStatus, PedalMoved, ToggleTuner
from ..protocol.events import Event, Notice
from ..protocol.parts import Reply, SetValues
from ..protocol.requests import ChangeMetronome, SetRecording
from ..theory.tap_tempo import TapTempo
from .band import Band
from .part_control import PartControl

_DOWN_VALUE = 64
_SUSTAIN = Pedal("cc", 64)


class Pedals:
    """Unless they are given other actions, the sustain pedal holds, and a program change picks a preset."""

    def __init__(self, band: Band, set_values: Callable[[SetValues], None], publish: Callable[[Event], None]) -> None:
        self.settings = ControlSettings()
        self._band = band
        self._set_values = set_values
        self._publish = publish
        self._port = ControlStatus()
        self._values: dict[Pedal, int] = {}  # the last of each
        self._taps = TapTempo()
        self._next_presets: dict[str, str] = {}  # by part, where a press leads that the engine has not yet answered
        self._unanswered: set[str] = set()

    @property
    def status(self) -> ControlStatus:
        return replace(self._port, name=self.settings.control_port, pedals=self.settings.pedals)

    def select_port(self, name: str | None) -> None:
        self.settings = replace(self.settings, control_port=name)
        self.on_event(ControlStatus())

    def assign(self, pedal: str, action: str | None) -> None:
        """Raise a SettingError, and change nothing, if either cannot be read."""
        actions = {each: does for each, does in self.settings.actions.items() if each != Pedal.parse(pedal)}
        actions |= {Pedal.parse(pedal): Action.parse(action)} if action else {}
        self.settings = replace(self.settings, pedals={str(each): str(does) for each, does in actions.items()})
        self._band.release_holds()  # their pedal may no longer say so
        self._publish(self.status)

    def on_event(self, event: ControlMessage | ControlStatus) -> None:
        if isinstance(event, ControlMessage):
            try:
                self._on_message(event)
            except TonewireError as error:  # its part or its preset is missing
                self._publish(Notice(at=0, message=str(error)))
            return
        if event.problem and not self._port.problem:
            self._publish(Notice(at=0, message=event.problem))
        if not event.port:  # a pedal that is down will never come up
            self._values.clear()
            self._band.release_holds()
        self._port = event
        self._publish(self.status)

    def on_reply(self, reply: Reply) -> None:
        """Say so if what a pedal asked for is refused."""
        if reply.id in self._unanswered:
            self._unanswered.remove(reply.id)
            if not self._unanswered:
                self._next_presets.clear()
            if reply.problem:
                self._publish(Notice(at=0, message=reply.problem))

    def _on_message(self, message: ControlMessage) -> None:
        pedal = Pedal(message.kind, message.number, message.channel)
        before, self._values[pedal] = self._values.get(pedal), message.value
        is_down = message.value >= _DOWN_VALUE
        is_repeat = before == message.value == FULL_VALUE  # from a switch that sends nothing as it comes up
        if before is not None and is_down == (before >= _DOWN_VALUE) and not is_repeat:
            return  # a pedal with a continuous travel
        on_any_channel = pedal._replace(channel=None)
        action = self.settings.actions.get(pedal) or self.settings.actions.get(on_any_channel)
        action = action or (Action("hold") if on_any_channel == _SUSTAIN else None)
        if action and action.name == "hold":
            parts = self._parts(action.part)
            is_holding = is_down and not (is_repeat and any(part.is_holding for part in parts))
            for part in parts:
                part.hold(is_holding)
            self._publish(self._band.status)
        elif action and (is_down or action.latching):
            self._press(action)
        elif not action and message.kind == "program":
            self._change_program(message)
        self._publish(PedalMoved(pedal=str(pedal), is_down=is_down))

    def _press(self, action: Action) -> None:
        band, parts = self._band, self._parts(action.part)
        if action.name == "mute":
            self._set(action.part, mute=not all(part.muted for part in parts))
        elif action.name == "next":
            names = self._preset_names()
            current = self._next_presets.get(action.part or "", parts[0].preset)
            following = names[(names.index(current) + 1) % len(names) if current in names else 0]
            self._next_presets[action.part or ""] = following
            self._set(action.part, preset=following)
        elif action.name == "record":
            band.ask_engine(SetRecording(on=not (band.engine and band.engine.recording)))
        elif action.name == "tuner":
            self._publish(ToggleTuner(part=parts[0].name if action.part else None))
        elif action.name == "tap" and (bpm := self._taps.tap(time.monotonic())):
            band.ask_engine(ChangeMetronome(changes={"tempo_bpm": nearest_click_bpm(bpm)}))

    def _change_program(self, message: ControlMessage) -> None:
        """It is for the part that sends on its channel, if just one does, and otherwise for all."""
        names = self._preset_names()
        if message.number > len(names):
            raise TonewireError(f"Program {message.number} has no preset. Send one from 1 to {len(names)}.")
        on_channel = [part.name for part in self._band.parts.values() if part.midi.channel == message.channel]
        self._set(on_channel[0] if len(on_channel) == 1 else None, preset=names[message.number - 1])

    def _preset_names(self) -> list[str]:
        if not self._band.presets:
            raise TonewireError("A pedal asks for a preset, and there is none. Save one first.")
        return list(self._band.presets)

    def _parts(self, name: str | None) -> list[PartControl]:
        return [self._band.part(name)] if name else list(self._band.parts.values())

    def _set(self, part: str | None, **values: object) -> None:
        request = SetValues(values=values, part=part)
        self._unanswered.add(request.id)
        self._set_values(request)
