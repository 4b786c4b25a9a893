"""How notes are sent as MIDI."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..diagnostics.errors import SettingError
from .declaration import Section, setting
from .velocity import CURVES, Dynamics, VelocityCurve

MIDI_APIS = {"alsa": "LINUX_ALSA", "jack": "UNIX_JACK", "coremidi": "MACOSX_CORE", "windows": "WINDOWS_MM"}
EXPRESSIONS = ("pressure", "poly-pressure", "breath", "cc11")
_OTHER_EXPRESSION_NAMES = {
    "aftertouch": "pressure",
    "cc2": "breath",
    "2": "breath",
    "expression": "cc11",
    "11": "cc11",
    "true": "pressure",
    "false": "off",
}
VIRTUAL_PORT = "tonewire"
BEND_RANGE, MPE_BEND_RANGE = 2, 48  # semitones: what instruments assume until they are told


@dataclass(frozen=True, kw_only=True)
class MidiSettings(Section):
    """How notes are sent as MIDI."""

    enabled: bool | None = setting(
        None,  # send if there is a MIDI system; with True, it is a failure if there is none
        help="Send MIDI. The app and serve do unless told not to.",
        group="midi",
        key="midi",
        none_word="auto",
    )
    port: str | None = setting(
        None,
        help=f"Send to this port, not to a virtual one named {VIRTUAL_PORT}.",
        group="midi",
        key="midi_port",
        none_word=VIRTUAL_PORT,
    )
    api: str | None = setting(
        None,
        help="The MIDI system.",
        group="midi",
        key="midi_api",
        label="MIDI system",
        choices=MIDI_APIS,
        none_word="auto",
    )
    channel: int = setting(
        1,
        help="The MIDI channel.",
        group="midi",
        key="midi_channel",
        label="The MIDI channel",
        limits=(1, 16),
        metavar="N",
    )
    transpose: int = setting(
        0,
        help="Transpose the notes that are sent as MIDI.",
        group="midi",
        label="The transposition",
        limits=(-48, 48),
        unit="semitones",
        metavar="SEMITONES",
    )
    bend: bool = setting(False, help="Follow the pitch with the pitch wheel.", group="midi")
    bend_range: int | None = setting(
        None,
        help="The pitch wheel's range.",
        group="midi",
        label="The bend range",
        limits=(1, 96),
        unit="semitones",
        metavar="SEMITONES",
        none_word="auto",
        default_help=f"{BEND_RANGE}, or {MPE_BEND_RANGE} with --mpe",
    )
    mpe: bool = setting(False, help="Detect several notes, and give each its own channel and bend.", group="midi")
    expression: str | None = setting(
        None,
        help="Send each held note's loudness and, with MPE, its brightness. Given alone, it is pressure.",
        group="midi",
        label="kind of expression",
        choices=EXPRESSIONS,
        flag_value="pressure",
        metavar="[KIND]",
        none_word="off",
        written_type=str | int | bool,
        normalise=lambda text: _OTHER_EXPRESSION_NAMES.get(text.lower(), text),
    )
    velocity: str = setting(
        "linear",
        help=f"The velocity's curve ({', '.join(CURVES)}) and range, as in soft:40-110; or a fixed value.",
        group="midi",
        label="The velocity",
        suggestions=lambda: CURVES,
        metavar="CURVE",
        written_type=str | int,
    )
    dynamics: str | None = setting(
        None,
        help="The velocities of your softest and hardest notes, as in 40-100. They are stretched to the whole range.",
        group="midi",
        label="The dynamics",
        metavar="SOFT-HARD",
        none_word="full",
    )
    program: int | None = setting(
        None,
        help="The sound, by its General MIDI number.",
        group="midi",
        label="The program",
        limits=(1, 128),
        metavar="N",
        none_word="auto",
        default_help="none; in a file, the instrument's",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "bend", self.bend or self.mpe or self.bend_range is not None)
        VelocityCurve.parse(self.velocity)
        Dynamics.parse(self.dynamics)
        if self.mpe and self.channel != 1:
            raise SettingError("MPE uses all the MIDI channels. Leave out --midi-channel.")

    @property
    def wheel_semitones(self) -> int:
        """The range of the pitch wheel, or 0 if no bends are sent."""
        return (self.bend_range or (MPE_BEND_RANGE if self.mpe else BEND_RANGE)) if self.bend else 0

    @property
    def file_measurements(self) -> dict[str, Any]:
        """The fields of `Settings` that a MIDI file needs, where each note that bends can have its own channel."""
        return {"bend": self.bend, "bend_range": self.bend_range, "expression": self.expression is not None}

    @property
    def measurements(self) -> dict[str, Any]:
        """The fields of `Settings` that a port needs."""
        return self.file_measurements | {"shared_wheel": self.bend and not self.mpe}
