"""The settings of the input and of the analysis, and the limits that they keep to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

from ..diagnostics.errors import SettingError, check_range
from ..theory.instruments import INSTRUMENTS, note_range
from ..theory.notes import note_number
from ..theory.scales import Scale
from ..theory.tunings import MOST_STRINGS
from .declaration import Section, declared_in, setting
from .midi_settings import BEND_RANGE, MPE_BEND_RANGE, MidiSettings
from .spelling import spelled

RESPONSES = ("fast", "normal", "steady")
SAMPLE_FORMATS = ("u8", "s16le", "s24le", "s32le", "f32le", "f64le")
DEFAULT_DETECTOR = "default"
LOWEST_RATE, HIGHEST_RATE = 8000, 384000
MAX_CHANNELS = 64
LONGEST_HOURS = 12
MAX_NOTES = 200_000
_HIGHEST_STRING = 143  # B9, under the highest capo


def plugin_names(group: str) -> list[str]:
    from importlib.metadata import entry_points

    return sorted(entry_points(group=group).names)


def respelled_spec(group: str, spec: str) -> str:
    """Return a SPEC with its plugin's name as that is registered. One in lower case is spared the slow look-up."""
    name, colon, options = spec.partition(":")
    return spec if name.islower() else spelled(name, plugin_names(group)) + colon + options


def _note_limit(key: str, help: str) -> Any:
    label = f"The {key} note"
    return setting(
        None, help=help, group="analysis", label=label, metavar="NOTE", none_word="none", written_type=str | int
    )


@lru_cache
def _notes_between(lowest: str | None, highest: str | None) -> range:
    return range(note_number(lowest or "0"), note_number(highest or "127") + 1)


@dataclass(frozen=True, kw_only=True)
class DeviceSettings(Section):
    """Which input device to open."""

    device: str | None = setting(
        None,
        help="The input: its number, its name or part of it.",
        group="source",
        none_word="default",
        written_type=str | int,
    )
    rate: int | None = setting(
        None,
        help="The rate of the device, or of raw samples when FILE is -.",
        group="source",
        label="The rate",
        limits=(LOWEST_RATE, HIGHEST_RATE),
        unit="Hz",
        metavar="HZ",
        none_word="auto",
    )


@dataclass(frozen=True, kw_only=True)
class Settings(Section):
    """How the audio is analysed. The names of the fields go over the socket, so they cannot change."""

    channel: int | None = setting(
        None,  # follows the instrument
        help="Analyse only this input channel.",
        group="analysis",
        label="The input channel",
        limits=(1, MAX_CHANNELS),
        metavar="N",
        none_word="auto",
    )
    gate_dbfs: float | None = setting(
        None,  # follows the noise floor
        help="The level under which all is silence: auto, or dBFS such as -50.",
        group="analysis",
        key="gate",
        label="The gate",
        limits=(-120, 0),
        unit="dBFS",
        metavar="auto|DBFS",
        none_word="auto",
        written_type=float | str,
    )
    a4_hz: float = setting(
        440.0,
        help="The pitch of A4.",
        group="analysis",
        key="a4",
        label="A4",
        limits=(400, 480),
        unit="Hz",
        metavar="HZ",
    )
    poly: bool = setting(False, help="Detect several notes at once.", group="analysis")
    instrument: str | None = setting(
        None,
        help="Keep to an instrument's range and articulation.",
        group="analysis",
        label="instrument",
        choices=INSTRUMENTS,
        none_word="any",
    )
    response: str = setting(
        "normal", help="Trade latency for accuracy.", group="analysis", label="response", choices=RESPONSES
    )
    scale: str | None = setting(
        None, help='Snap notes to a scale, such as "D dorian".', group="analysis", metavar="SCALE", none_word="none"
    )
    detector: str = setting(
        DEFAULT_DETECTOR,
        help="The pitch detector, as name or name:key=value,key=value.",
        group="analysis",
        metavar="SPEC",
        suggestions=partial(plugin_names, "tonewire.detectors"),
        normalise=partial(respelled_spec, "tonewire.detectors"),
    )
    filters: tuple[str, ...] = setting(
        (),
        help="A filter, as name:key=value,key=value. May be repeated, for a chain.",
        group="analysis",
        flag="--filter",
        label="The number of filters",
        limits=(0, 32),
        metavar="SPEC",
        suggestions=partial(plugin_names, "tonewire.filters"),
        normalise=partial(respelled_spec, "tonewire.filters"),
    )
    lowest: str | None = _note_limit("lowest", "Leave out the notes under this one.")
    highest: str | None = _note_limit("highest", "Leave out the notes over this one.")
    min_velocity: int = setting(
        1,
        help="Leave out the notes that are softer than this.",
        group="analysis",
        label="The least velocity",
        limits=(1, 127),
        metavar="N",
    )
    # The rest are no settings of the user's. They say what MIDI and the tuner need to have measured.
    bend: bool = False
    bend_range: int | None = None  # semitones
    shared_wheel: bool = False  # all notes are on one MIDI channel, so a note cannot bend while others sound
    expression: bool = False  # each held note's loudness and brightness
    strings: tuple[int, ...] = ()  # the MIDI notes of the open strings, whose strums are read
    continuous_pitch: bool = False  # read the pitch at every hop, between notes too, as for a voice

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("The number of strings", len(self.strings), 0, MOST_STRINGS, "")
        for note in self.strings:
            check_range("A string's MIDI note", note, 0, _HIGHEST_STRING, "")
        declared_in(MidiSettings)["bend_range"].check(self.bend_range)
        if self.scale is not None:
            Scale.parse(self.scale)
        if not _notes_between(self.lowest, self.highest):
            raise SettingError(f"The lowest note, {self.lowest}, is over the highest, {self.highest}. Swap them.")

    def lets_through(self, note: int, velocity: int) -> bool:
        """Return whether a note that is heard gives events."""
        return velocity >= self.min_velocity and note in _notes_between(self.lowest, self.highest)

    @property
    def note_range(self) -> range:
        """The MIDI notes that are heard."""
        return note_range(self.instrument, self.strings)

    @property
    def wheel_semitones(self) -> int:
        """How far a note bends before another starts, or 0 with no pitch wheel."""
        if not self.bend:
            return 0
        return self.bend_range or (MPE_BEND_RANGE if self.poly and not self.shared_wheel else BEND_RANGE)

    def without(self, spec: str) -> Settings:
        """Return these settings without the detector or filter `spec`."""
        detector = DEFAULT_DETECTOR if self.detector == spec else self.detector
        return replace(self, detector=detector, filters=tuple(each for each in self.filters if each != spec))

    def check_channel(self, channels: int) -> None:
        """Raise a SettingError if audio with so many channels lacks the chosen one."""
        if self.channel is not None and self.channel > channels:
            raise SettingError(f"There is no channel {self.channel}. Give a --channel from 1 to {channels}.")


def highest_channel(parts: Mapping[str, Settings]) -> int | None:
    """Return how many channels a device must be opened with, if any part names one."""
    return max((settings.channel or 0 for settings in parts.values()), default=0) or None


@dataclass(frozen=True, kw_only=True)
class LineupSettings(Section):
    """Parts and presets, as they are written. `Lineup` resolves them."""

    preset: str | None = setting(
        None,
        help="Start with this preset of the config file.",
        group="analysis",
        none_word="none",
        written_type=str | int,
    )
    presets: dict[str, Any] = setting({}, help="The values of each preset, by its name.", group="analysis", flag=None)
    parts: dict[str, Any] = setting({}, help="The values of each part, by its name.", group="analysis", flag=None)
