"""The control port, and what each of its pedals does."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..diagnostics.errors import SettingError, check_range, unknown
from .declaration import Section, setting
from .specs import split_spec
from .spelling import BOOLEANS

ACTIONS = {
    "mute": "Mute, or unmute",
    "hold": "Hold the notes that sound",
    "next": "Go to the next preset",
    "record": "Start a take, or stop it",
    "tap": "Tap the metronome's tempo",
    "tuner": "Show the tuner, or leave it",
}
PART_ACTIONS = ("mute", "hold", "next", "tuner")
_MAX_PEDALS = 128
_PEDAL = re.compile(r"(?P<kind>cc|note|program) ?(?P<number>\d{1,3})(?: channel ?(?P<channel>\d{1,2}))?")


class Pedal(NamedTuple):
    """The MIDI message that a switch sends. With no channel, it may come on any."""

    kind: str
    number: int
    channel: int | None = None

    @classmethod
    def parse(cls, text: str) -> Pedal:
        found = _PEDAL.fullmatch(" ".join(text.lower().split()))
        if not found:
            raise SettingError(f"Cannot read the pedal {text!r}. Write it like cc 64, note 36 or program 5 channel 2.")
        pedal = cls(found["kind"], int(found["number"]), int(found["channel"]) if found["channel"] else None)
        first = int(pedal.kind == "program")
        check_range(f"The number of {text!r}", pedal.number, first, first + 127)
        check_range(f"The channel of {text!r}", 1 if pedal.channel is None else pedal.channel, 1, 16)
        return pedal

    def __str__(self) -> str:
        return f"{self.kind} {self.number}" + (f" channel {self.channel}" if self.channel else "")


class Action(NamedTuple):
    name: str  # one of ACTIONS
    part: str | None = None  # all, if None
    latching: bool = False  # the switch goes down at one press, and up at the next

    @classmethod
    def parse(cls, spec: str) -> Action:
        name, options = split_spec(spec)
        options = {key.lower(): text for key, text in options.items()}
        if name.lower() not in ACTIONS:
            raise SettingError(unknown("pedal action", name, ACTIONS))
        part, latching = options.pop("part", None), options.pop("latching", "false").lower()
        if options or latching not in BOOLEANS:
            raise SettingError(f"Cannot read {spec!r}. Write it like mute, or mute:part=bass,latching=true.")
        return cls(name.lower(), part, BOOLEANS[latching])

    def __str__(self) -> str:
        options = [f"part={self.part}"] * bool(self.part) + ["latching=true"] * self.latching
        return f"{self.name}:{','.join(options)}" if options else self.name


@dataclass(frozen=True, kw_only=True)
class ControlSettings(Section):
    control_port: str | None = setting(
        None, help="Take pedals and program changes from this MIDI port.", group="midi", none_word="none"
    )
    pedals: dict[str, str] = setting({}, help="What each pedal does.", group="midi", flag=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("The number of pedals", len(self.actions), 0, _MAX_PEDALS)

    @cached_property
    def actions(self) -> dict[Pedal, Action]:
        return {Pedal.parse(pedal): Action.parse(action) for pedal, action in self.pedals.items()}
