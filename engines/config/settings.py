"""The settings of the engine and the hub, each declared once."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

from ..diagnostics.errors import SettingError, check_range
from ..theory.instruments import INSTRUMENTS, note_range
from ..theory.meters import USUAL_METERS, Meter
from ..theory.notes import note_number
from ..theory.scales import Scale
from ..theory.tunings import MOST_STRINGS
from .declaration import Section, declared_in, setting
from .spelling import spelled
from .velocity import CURVES, Dynamics, VelocityCurve

RESPONSES = ("fast", "normal", "steady")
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
SAMPLE_FORMATS = ("u8", "s16le", "s24le", "s32le", "f32le", "f64le")
DEFAULT_DETECTOR = "default"
DEFAULT_FORMAT = "mid"
VIRTUAL_PORT = "tonewire"
BEND_RANGE, MPE_BEND_RANGE = 2, 48  # semitones: what instruments assume until they are told
LOWEST_RATE, HIGHEST_RATE = 8000, 384000
MAX_CHANNELS = 64
LONGEST_HOURS = 12
MAX_NOTES = 200_000
SLOWEST_CLICK_BPM, FASTEST_CLICK_BPM = 30, 300
_HIGHEST_STRING = 143  # B9, under the highest capo
_HIGHEST_PORT = 65535
_METRICS_ADDRESS = re.compile(r"(?:\[(?P<ipv6>.+)\]:|(?P<host>[^:]*):)?(?P<port>\d{1,5})")


def plugin_names(group: str) -> list[str]:
    from importlib.metadata import entry_points

    return sorted(entry_points(group=group).names)


def _respelled_spec(group: str, spec: str) -> str:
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
        normalise=partial(_respelled_spec, "tonewire.detectors"),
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
        normalise=partial(_respelled_spec, "tonewire.filters"),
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


@dataclass(frozen=True, kw_only=True)
class OutputSettings(Section):
    """Where the engine's audio goes."""

    speaker: str | None = setting(
        None,
        help="The output for monitoring, the reference tone and the metronome.",
        group="output",
        none_word="default",
    )
    takes: str | None = setting(
        None,
        help="Where takes go.",
        group="output",
        metavar="DIR",
        path="always",
        default_help="tonewire, in your music folder",
    )
    record: str | None = setting(
        None, help="Record a take there whenever someone plays.", group="output", metavar="DIR", path="always"
    )


@dataclass(frozen=True, kw_only=True)
class MetronomeSettings(Section):
    """The click. The names of the fields go over the socket, so they cannot change."""

    on: bool = setting(False, help="Play the metronome's click.", group="output", key="metronome")
    tempo_bpm: float = setting(
        100.0,
        help="The metronome's tempo, in the meter's beats a minute.",
        group="output",
        key="tempo",
        label="The tempo",
        limits=(SLOWEST_CLICK_BPM, FASTEST_CLICK_BPM),
        unit="bpm",
        metavar="BPM",
    )
    meter: str = setting(
        "4/4",
        help="The metronome's time signature, such as 3/4 or 6/8.",
        group="output",
        label="The meter",
        suggestions=lambda: USUAL_METERS,
        normalise=lambda text: Meter.parse(text).name,
        metavar="METER",
    )
    count_in_bars: int = setting(
        1,
        help="How many bars the metronome counts before a take.",
        group="output",
        key="count_in",
        label="The count-in",
        limits=(0, 4),
        unit="bars",
        metavar="BARS",
    )
    level_db: float = setting(
        -6.0,
        help="The peak level of the metronome's click.",
        group="output",
        key="click_level",
        label="The click's level",
        limits=(-60, -1),
        unit="dBFS",
        metavar="DBFS",
    )

    @property
    def beats_per_bar(self) -> int:
        return Meter.parse(self.meter).beats_per_bar


@dataclass(frozen=True, kw_only=True)
class TakeSettings(Section):
    """How takes are recorded. The first three fields follow from other settings."""

    folder: str
    automatic: bool = False
    own_path: str | None = None  # the file that was the source at the start, if one was
    private: bool = False  # the source is another file, so no client may fetch a take of it
    pre_roll_seconds: float = setting(
        3.0,
        help="How much of the time before the first note an automatic take keeps.",
        group="output",
        key="record_pre_roll_seconds",
        flag=None,
        label="The pre-roll",
        limits=(0, 60),
        unit="seconds",
    )
    quiet_seconds: float = setting(
        10.0,
        help="How long with no note ends an automatic take.",
        group="output",
        key="record_quiet_seconds",
        flag=None,
        label="The quiet that ends a take",
        limits=(0.5, 3600),
        unit="seconds",
    )
    cap_mb: float = setting(
        2000.0,
        help="The most that all automatic takes may fill.",
        group="output",
        key="record_cap_mb",
        flag=None,
        label="The cap on takes",
        limits=(1, 1e7),
        unit="MB",
    )

    def for_source(self, path: str | None) -> TakeSettings:
        """Return the settings for takes of the file at `path`, or with None of a device or the demo."""
        return replace(self, private=path not in (None, self.own_path))


@dataclass(frozen=True, kw_only=True)
class ServerSettings(Section):
    """How a hub is reached and monitored, and where it sends events. No subscriber can change any of these."""

    send: tuple[str, ...] = setting(
        (),
        help="An output, such as osc:host=127.0.0.1,port=9000. May be repeated.",
        group="server",
        label="The number of outputs",
        limits=(0, 16),
        metavar="SPEC",
        suggestions=partial(plugin_names, "tonewire.outputs"),
        normalise=partial(_respelled_spec, "tonewire.outputs"),
    )
    socket: str | None = setting(None, help="The server's socket.", group="server", metavar="PATH", path="always")
    log: str | None = setting(
        None,
        help="Write notes, chords and alerts there, as rotated JSON lines.",
        group="server",
        metavar="FILE",
        path="always",
    )
    log_mb: float = setting(
        10.0,
        help="The size at which the log is rotated.",
        group="server",
        flag=None,
        label="The log's size",
        limits=(0.001, 1e6),
        unit="MB",
    )
    log_files: int = setting(
        5,
        help="How many older logs are kept.",
        group="server",
        flag=None,
        label="The number of older logs",
        limits=(1, 1000),
    )
    metrics: str | None = setting(
        None,
        help="Serve Prometheus metrics, on loopback unless told where.",
        group="server",
        metavar="[ADDRESS:]PORT",
        written_type=str | int,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.metrics:
            metrics_address(self.metrics)


def metrics_address(text: str) -> tuple[str, int]:
    """Parse [ADDRESS:]PORT. With no address it is loopback."""
    found = _METRICS_ADDRESS.fullmatch(text.strip())
    if not found or not 1 <= int(found["port"]) <= _HIGHEST_PORT:
        raise SettingError(
            f"The metrics cannot be at {text!r}. Give PORT or ADDRESS:PORT, with a port from 1 to {_HIGHEST_PORT}."
        )
    return found["ipv6"] or found["host"] or "127.0.0.1", int(found["port"])


def _threshold(name: str, default: float, help: str) -> Any:
    label = f"The alert's {name}"
    return setting(default, help=help, group="server", key=f"alerts.{name}", flag=None, label=label, limits=(0, 1e7))


@dataclass(frozen=True, kw_only=True)
class AlertSettings(Section):
    """The threshold of each alert. 0 turns it off."""

    silence_seconds: float = _threshold("silence_seconds", 600.0, "How long the gate may stay closed.")
    zero_seconds: float = _threshold("zero_seconds", 3.0, "How long every sample may be exactly zero.")
    clipping_seconds: float = _threshold("clipping_seconds", 0.1, "How much clipping within a minute.")
    dropouts: int = _threshold("dropouts", 3, "How many dropouts within a minute.")
