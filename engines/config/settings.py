"""How to listen, and how to send MIDI. A value that exists has been checked."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..diagnostics.errors import SettingError, check_range, unknown
from ..theory.instruments import INSTRUMENTS
from ..theory.scales import Scale

RESPONSES = ("fast", "normal", "steady")
MIDI_APIS = {"alsa": "LINUX_ALSA", "jack": "UNIX_JACK", "coremidi": "MACOSX_CORE", "windows": "WINDOWS_MM"}
SAMPLE_FORMATS = ("u8", "s16le", "s24le", "s32le", "f32le", "f64le")
DEFAULT_DETECTOR = "default"
VIRTUAL_PORT = "tonewire"
MOST_FILTERS = 32
BEND_RANGE, MPE_BEND_RANGE = 2, 48  # semitones: what instruments assume until they are told
LOWEST_RATE, HIGHEST_RATE, MOST_CHANNELS, LONGEST_HOURS = 8000, 384000, 64, 12


def gate_dbfs_from(text: str) -> float | None:
    try:
        dbfs = (
            None
            if text.lower() == "auto"
            else float(text.replace("−", "-").lower().removesuffix("fs").removesuffix("db"))
        )
    except ValueError:
        raise SettingError(f"The gate cannot be {text!r}. Give auto, or dBFS from -120 to 0.") from None
    return Settings(gate_dbfs=dbfs).gate_dbfs


def a4_hz_from(text: str) -> float:
    try:
        hz = float(text.replace(",", ".").lower().removesuffix("hz"))
    except ValueError:
        raise SettingError(f"A4 cannot be {text!r}. Give a value from 400 to 480 Hz.") from None
    return Settings(a4_hz=hz).a4_hz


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
    bend_range: int | None = None  # semitones; None is what instruments assume
    shared_wheel: bool = False  # all notes are on one MIDI channel, so a note cannot bend while others sound

    def __post_init__(self) -> None:
        check_range("A4", self.a4_hz, 400, 480, "Hz")
        if self.gate_dbfs is not None:
            check_range("The gate", self.gate_dbfs, -120, 0, "dBFS")
        if self.channel is not None:
            check_range("The input channel", self.channel, 1, MOST_CHANNELS)
        if self.bend_range is not None:
            check_range("The bend range", self.bend_range, 1, 96, "semitones")
        check_range("The number of filters", len(self.filters), 0, MOST_FILTERS)
        if self.instrument is not None and self.instrument not in INSTRUMENTS:
            raise SettingError(unknown("instrument", self.instrument, INSTRUMENTS))
        if self.response not in RESPONSES:
            raise SettingError(unknown("response", self.response, RESPONSES))
        if self.scale is not None:
            Scale.parse(self.scale)

    @property
    def wheel_semitones(self) -> int:
        """How far a note bends before another starts, or 0 with no pitch wheel."""
        if not self.bend:
            return 0
        return self.bend_range or (MPE_BEND_RANGE if self.poly and not self.shared_wheel else BEND_RANGE)

    def without(self, spec: str) -> Settings:
        """With a plugin set aside."""
        detector = DEFAULT_DETECTOR if self.detector == spec else self.detector
        return replace(self, detector=detector, filters=tuple(each for each in self.filters if each != spec))

    def check_channel(self, channels: int) -> None:
        if self.channel is not None and self.channel > channels:
            raise SettingError(f"There is no channel {self.channel}. Give a --channel from 1 to {channels}.")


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


@dataclass(frozen=True, kw_only=True)
class TakeSettings:
    folder: str
    automatic: bool = False  # keep a take whenever someone plays
    pre_roll_seconds: float = 3.0
    quiet_seconds: float = 10.0  # that end such a take
    cap_mb: float = 2000.0  # on all such takes together

    def __post_init__(self) -> None:
        check_range("The pre-roll", self.pre_roll_seconds, 0, 60, "seconds")
        check_range("The quiet that ends a take", self.quiet_seconds, 0.5, 3600, "seconds")
        check_range("The cap on takes", self.cap_mb, 1, 1e7, "MB")


@dataclass(frozen=True, kw_only=True)
class AlertSettings:
    """Each is what it takes to raise the alert. 0 turns it off."""

    silence_seconds: float = 600.0
    zero_seconds: float = 3.0
    clipping_seconds: float = 0.1  # within a minute
    dropouts: int = 3  # within a minute

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_range(f"The alert's {name}", value, 0, 1e7)
