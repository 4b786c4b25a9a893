"""The base classes of the four kinds of plugin. `tonewire.plugins` is their public home."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar

from .option import Option

if TYPE_CHECKING:
    from ...transcription import Transcription
    from ..config.settings import Settings
    from ..dsp.arrays import Floats


class Plugin:
    """What all kinds have in common."""

    def prepare(self) -> None:
        """Called once, when the options and attributes are set. Raise `ValueError` to refuse them."""


class Filter(Plugin):
    """Changes the sound before the detector hears it."""

    rate: int  # in Hz
    channels: int

    # It may set these in `prepare`.
    out_channels: int  # at first the same as `channels`
    delay_frames: int = 0  # its latency
    tail_frames: int = 0  # how long it rings on after that

    bypass = Option(False, help="Leave the sound as it is")
    needs_whole_file: ClassVar[bool] = False  # if so, it gets one block, and cannot run live

    def process(self, block: Floats) -> Floats:
        """Take float32 samples of shape (frames, channels), and return as many frames."""
        raise NotImplementedError("a filter must define process(block)")


@dataclass(frozen=True)
class Tone:
    """A pitch that a detector hears now."""

    hz: float
    confidence: float = 1.0
    _: KW_ONLY
    began_seconds_ago: float | None = None  # set only in the call that finds its onset
    level_db: float | None = None  # the peak of its attack in dBFS, for its velocity; None measures the whole sound
    bend_semitones: float = 0.0  # how far it has bent or slid from `hz`, which stays where it began


@dataclass(frozen=True)
class Note:
    """A note of a whole recording. Times are in seconds."""

    onset: float
    offset: float
    midi: float  # the pitch as measured, in MIDI numbers
    velocity: int = 80
    _: KW_ONLY
    note: int | None = None  # the MIDI note that it is written as, if that is not the nearest
    confidence: float = 1.0
    bends: Sequence[tuple[float, float]] = ()  # seconds, and cents from the note
    audible_until: float = 0.0  # if it rings on faintly after `offset`


class Detector(Plugin):
    """Says which pitches are in the latest sound. tonewire makes notes of them."""

    rate: int = 16000
    window_seconds: float = 0.064
    hop_seconds: float = 0.01
    tracks_notes: ClassVar[bool] = False  # if so, each tone is taken as a note at once, without the note tracker

    # The user's settings, which may change between calls.
    poly: bool = False
    response: str = "normal"
    instrument: str | None = None
    lowest_hz: float = 26.7
    highest_hz: float = 4309.0
    a4_hz: float = 440.0

    # A detector may keep here the probability that each note from A0 to C8 is sounding. Chords are named
    # from that and the spectrum, or from the spectrum alone.
    sounding: Floats | None = None

    def detect(self, window: Floats) -> Sequence[Tone]:
        """Take the last `window_seconds` of mono sound, and return its tones, the likeliest first."""
        raise NotImplementedError("a detector must define detect(window)")

    def reset(self) -> None:
        """Called when the gate closes: the next window will not follow on from the last."""


class Format(Plugin):
    """Writes a transcription as a file. The name of its entry point is the file's suffix."""

    uses_chords: ClassVar[bool] = True  # if not, the chords are found only if something else needs them
    # What else the app offers to save: for "quantize", "tab" or "chart", what the file holds with that option on.
    variants: ClassVar[Mapping[str, str]] = {}

    def write(self, transcription: Transcription) -> bytes:
        """Return the file's contents."""
        raise NotImplementedError("a format must define write(transcription)")


KINDS: dict[type[Plugin], str] = {Detector: "detector", Filter: "filter", Format: "format"}
P = TypeVar("P", bound=Plugin)


class PluginError(Exception):
    """Says what a plugin did wrong, as the rest of a sentence that begins with its name."""

    def __init__(self, fault: str, remedy: str = "Fix or uninstall it") -> None:
        super().__init__(fault)
        self.remedy = remedy


class Plugins(Protocol):
    """What the engine needs of the plugin registry, which lies in a higher layer."""

    def make(self, kind: type[P], spec: str, **attributes: object) -> P: ...

    def clashes(self) -> list[str]: ...

    def check(self, settings: Settings) -> None: ...

    def names(self, kind: type[Plugin]) -> list[str]: ...

    def catalogue(self, kind: type[Plugin]) -> dict[str, Any]: ...
