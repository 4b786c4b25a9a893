"""The base classes of the four kinds of plugin. `tonewire.plugins` is their public home."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar

from .option import Option

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...transcription import Transcription
    from ..config.settings import Settings
    from ..dsp.arrays import Floats
    from ..protocol.events import Event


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
    """Finds notes: live with `detect`, in a whole recording with `transcribe`, or both."""

    # What it can do, and needs.
    rate: int = 16000  # of the sound that it is given, in Hz
    window_seconds: float = 0.064
    hop_seconds: float = 0.01
    lookahead_seconds: float = 0.0  # `detect` describes the sound of so long before the end of its window
    polyphonic: ClassVar[bool] = True  # whether it can find several notes at once
    tracks_notes: ClassVar[bool] = False  # if so, each tone is taken as a note at once, without the note tracker
    names_chords: ClassVar[bool] = False  # if so, it keeps `chord` or `chords`, and no chord network is run

    # The user's settings, which may change between calls.
    poly: bool = False
    response: str = "normal"
    instrument: str | None = None
    lowest_hz: float = 26.7
    highest_hz: float = 4309.0
    a4_hz: float = 440.0

    # For `transcribe` alone.
    find_poly: bool = False  # the user has not said, so it may set `poly` to what it hears, and this to False
    bend_range: int = 0  # in semitones: how far a note's `bends` may go, or 0 if none are wanted
    report_progress: Callable[[float], object]  # takes the share that is done

    # What it may find besides notes. Chords are named from `sounding` and the spectrum, or from the spectrum alone.
    sounding: NDArray[Any] | None = None  # the probability of each note from A0 to C8; from `transcribe`, every 20 ms
    chord: str = "N"  # the one that sounds now, in Harte's syntax
    chords: Sequence[tuple[float, float, str]] = ()  # of the whole recording: each one's start, end and label
    tuning_cents: float = 0.0  # how far the whole recording lies from `a4_hz`

    def detect(self, window: Floats) -> Sequence[Tone]:
        """Take the last `window_seconds` of mono sound, and return its tones, the likeliest first."""
        raise NotImplementedError("a detector must define detect(window) or transcribe(audio)")

    def reset(self) -> None:
        """Called when the gate closes: the next window will not follow on from the last."""

    def transcribe(self, audio: Floats) -> Iterable[Note]:
        """Take a whole mono recording, which may be memory-mapped, and return its notes."""
        raise NotImplementedError


def takes_whole_file(detector: type[Detector]) -> bool:
    return detector.transcribe is not Detector.transcribe


def summary_of(plugin: type[Plugin]) -> str:
    """Return the first line of a plugin's docstring."""
    return (plugin.__doc__ or "").strip().partition("\n")[0]


def runs_live(plugin: type[Plugin]) -> bool:
    if issubclass(plugin, Detector):
        return plugin.detect is not Detector.detect or not takes_whole_file(plugin)
    return not (issubclass(plugin, Filter) and plugin.needs_whole_file)


class Output(Plugin):
    """Takes the events somewhere. It runs in a process of its own, so it may block."""

    def send(self, event: Event) -> None:
        """Called with each public event, in order. Every `note_on` gets its `note_off`."""
        raise NotImplementedError("an output must define send(event)")

    def close(self) -> None:
        """Called once, after the last event."""


class Format(Plugin):
    """Writes a transcription as a file. The name of its entry point is the file's suffix."""

    uses_chords: ClassVar[bool] = True  # if not, the chords are found only if something else needs them
    uses_techniques: ClassVar[bool] = False  # whether it writes tablature, with bends and slides, even without --tab
    # What else the app offers to save: for "quantize", "tab", "chart" or "strums", what the file holds with that on.
    variants: ClassVar[Mapping[str, str]] = {}

    def write(self, transcription: Transcription) -> bytes:
        """Return the file's contents."""
        raise NotImplementedError("a format must define write(transcription)")


KINDS: dict[type[Plugin], str] = {Detector: "detector", Filter: "filter", Output: "output", Format: "format"}
P = TypeVar("P", bound=Plugin)


class PluginError(Exception):
    """Says what a plugin did wrong, as the rest of a sentence that begins with its name."""

    def __init__(self, fault: str, remedy: str = "Fix or uninstall it") -> None:
        super().__init__(fault)
        self.remedy = remedy


class Plugins(Protocol):
    """What the engine needs of the plugin registry, which lies in a higher layer."""

    def load(self, kind: type[P], name: str) -> type[P]: ...

    def make(self, kind: type[P], spec: str, **attributes: object) -> P: ...

    def clashes(self) -> list[str]: ...

    def check(self, settings: Settings) -> None: ...

    def names(self, kind: type[Plugin]) -> list[str]: ...

    def catalogue(self, kind: type[Plugin]) -> dict[str, Any]: ...
