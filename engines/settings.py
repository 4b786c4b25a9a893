"""How to listen, and how to send MIDI. A value that exists has been checked."""

from __future__ import annotations

from dataclasses import dataclass

from .errors import SettingError, check_range, unknown
from .theory.instruments import INSTRUMENTS
from .theory.scales import Scale

RESPONSES = ("fast", "normal", "steady")
MIDI_APIS = {"alsa": "LINUX_ALSA", "jack": "UNIX_JACK", "coremidi": "MACOSX_CORE", "windows": "WINDOWS_MM"}
SAMPLE_FORMATS = ("u8", "s16le", "s24le", "s32le", "f32le", "f64le")
DEFAULT_DETECTOR = "default"
LOWEST_RATE, HIGHEST_RATE, MOST_CHANNELS, LONGEST_HOURS = 8000, 384000, 64, 12


@dataclass(frozen=True, kw_only=True)
class Settings:
    detector: str = DEFAULT_DETECTOR
    filters: tuple[str, ...] = ()
    poly: bool = False
    instrument: str | None = None
    response: str = "normal"
    scale: str | None = None
    a4_hz: float = 440.0
    gate_dbfs: float | None = None  # None learns the room
    channel: int | None = None  # from 1; None follows the instrument
    bend: bool = False

    def __post_init__(self) -> None:
        check_range("A4", self.a4_hz, 400, 480, "Hz")
        if self.gate_dbfs is not None:
            check_range("The gate", self.gate_dbfs, -120, 0, "dBFS")
        if self.channel is not None:
            check_range("The input channel", self.channel, 1, MOST_CHANNELS)
        if self.instrument is not None and self.instrument not in INSTRUMENTS:
            raise SettingError(unknown("instrument", self.instrument, INSTRUMENTS))
        if self.response not in RESPONSES:
            raise SettingError(unknown("response", self.response, RESPONSES))
        if self.scale is not None:
            Scale.parse(self.scale)


@dataclass(frozen=True, kw_only=True)
class MidiSettings:
    port: str | None = None  # None makes the virtual port
    api: str | None = None
    channel: int = 1
    transpose: int = 0
    bend_range: int | None = None  # semitones; None sends no bends
    mpe: bool = False

    def __post_init__(self) -> None:
        check_range("The MIDI channel", self.channel, 1, 16)
        check_range("The transposition", self.transpose, -48, 48, "semitones")
        if self.bend_range is not None:
            check_range("The bend range", self.bend_range, 1, 96, "semitones")
        if self.api is not None and self.api not in MIDI_APIS:
            raise SettingError(unknown("MIDI system", self.api, MIDI_APIS))
        if self.mpe and self.channel != 1:
            raise SettingError("MPE uses all the MIDI channels. Leave out --midi-channel.")
