"""The options that commands share, and the settings that they stand for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import click
from click import option

from ..engines.audio.choice import Choice
from ..engines.errors import SettingError
from ..engines.settings import DEFAULT_DETECTOR, MIDI_APIS, RESPONSES, SAMPLE_FORMATS, MidiSettings, Settings
from ..engines.theory.instruments import INSTRUMENTS

F = TypeVar("F", bound=Callable[..., Any])
_BEND_RANGE, _MPE_BEND_RANGE = 2, 48  # what instruments assume until they are told


def _together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _gate_dbfs(text: str) -> float | None:
    try:
        return None if text == "auto" else float(text.replace("−", "-").lower().removesuffix("fs").removesuffix("db"))
    except ValueError:
        raise SettingError(f"The gate cannot be {text!r}. Give auto, or dBFS from -120 to 0.") from None


source_options = _together(
    click.argument("path", metavar="[FILE]", required=False),
    option("--device", metavar="NAME", help="The input: its number, its name or part of it."),
    option("--demo", is_flag=True, help="Play a short made-up performance."),
    option("--rate", type=int, metavar="HZ", help="The rate of the device, or of raw samples when FILE is -."),
    option("--format", "sample_format", type=click.Choice(SAMPLE_FORMATS), metavar="FORMAT",
           help=f"Of raw samples: {', '.join(SAMPLE_FORMATS)}.  [default: s16le]"),
    option("--channels", type=int, metavar="N", help="How many channels raw samples have.  [default: 1]"),
)  # fmt: skip
hearing_options = _together(
    option("--channel", type=int, metavar="N", help="Hear only this input channel, counted from 1."),
    option("--gate", default="auto", metavar="auto|DBFS", help="The level below which all is silence."),
    option("--a4", "a4_hz", type=float, default=440.0, metavar="HZ", help="The pitch of A4.  [default: 440]"),
    option("--poly", is_flag=True, help="Hear several notes at once."),
    option("--instrument", metavar="NAME", help=f"Keep to the ways of: {', '.join(INSTRUMENTS)}."),
    option("--response", default="normal", metavar="|".join(RESPONSES), help="Trade delay for certainty."),
    option("--scale", metavar="SCALE", help='Snap notes to a scale, such as "D dorian".'),
    option("--detector", default=DEFAULT_DETECTOR, metavar="SPEC", help="name or name:key=value,key=value."),
    option("--filter", "filters", multiple=True, metavar="SPEC", help="Filter the input. May be repeated."),
)
midi_options = _together(
    option("--midi/--no-midi", default=None, help="Send MIDI. The app does unless told not to."),
    option("--midi-port", metavar="NAME", help="Send to this port, not to a virtual one named tonewire."),
    option("--midi-api", metavar="NAME", help=f"The MIDI system: {', '.join(MIDI_APIS)}."),
    option("--midi-channel", type=int, default=1, metavar="N", help="From 1 to 16.  [default: 1]"),
    option("--transpose", type=int, default=0, metavar="SEMITONES", help="Move the notes that are sent as MIDI."),
    option("--bend", is_flag=True, help="Follow the pitch with the pitch wheel."),
    option("--bend-range", type=int, metavar="SEMITONES", help="The wheel's range.  [default: 2; 48 with --mpe]"),
    option("--mpe", is_flag=True, help="Hear several notes, and give each its own channel and bend."),
)


def choice_from(given: dict[str, Any]) -> Choice:
    return Choice(**{field.name: given[field.name] for field in fields(Choice)})


def settings_from(given: dict[str, Any]) -> Settings:
    mpe = given.get("mpe", False)
    derived = {
        "gate_dbfs": _gate_dbfs(given["gate"]),
        "poly": given["poly"] or mpe,
        "bend": given.get("bend", False) or mpe or given.get("bend_range") is not None,
        "filters": tuple(given["filters"]),
    }
    return Settings(**{field.name: (given | derived)[field.name] for field in fields(Settings)})


def midi_from(given: dict[str, Any], *, by_default: bool) -> MidiSettings | None:
    """None when no MIDI is to be sent. Naming a port asks for MIDI."""
    bend_range = given["bend_range"]
    if bend_range is None and (given["mpe"] or given["bend"]):
        bend_range = _MPE_BEND_RANGE if given["mpe"] else _BEND_RANGE
    midi = MidiSettings(
        port=given["midi_port"],
        api=given["midi_api"] and given["midi_api"].lower(),
        channel=given["midi_channel"],
        transpose=given["transpose"],
        bend_range=bend_range,
        mpe=given["mpe"],
    )
    wanted = given["midi"] if given["midi"] is not None else by_default or midi.port is not None
    return midi if wanted else None
