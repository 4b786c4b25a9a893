"""The requests that an app sends to a hub, and a hub to its engine, and their form as JSON lines.

An app and a hub of different releases must understand each other, so each `type` and field keeps its spelling.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar

from ..config.conversion import build
from ..config.take_settings import TakeSettings
from ..diagnostics.errors import SettingError, TonewireError, describe
from .status import Status


class Unchanged(Enum):
    """Marks a field that is left out of a request, where None has a meaning of its own."""

    UNCHANGED = "unchanged"


UNCHANGED = Unchanged.UNCHANGED
_CLASSES: dict[str, type[Request]] = {}


class InvalidRequest(TonewireError):
    """A request is of a known type, but a field is missing or has the wrong type."""

    @classmethod
    def from_error(cls, error: Exception) -> InvalidRequest:
        return cls(f"A request could not be understood ({describe(error)}). Use the same version on both sides.")


@dataclass(frozen=True, kw_only=True)
class Request:
    type: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "type" in vars(cls):
            _CLASSES[cls.type] = cls

    def to_json(self) -> str:
        values = {name: value for name, value in vars(self).items() if value is not UNCHANGED}
        if values.get("part") == "":  # with no parts, a line is as it has always been
            del values["part"]
        return json.dumps({"type": self.type, **values}, default=vars)


# The hub answers these itself.


@dataclass(frozen=True, kw_only=True)
class GetSpectrumFrame(Request):
    """Asks for one more `SpectrumFrame`; with `scope`, one that has the waveforms and bands."""

    type = "picture"
    scope: bool = False
    part: str = ""  # here and below, the first one if it is empty


@dataclass(frozen=True, kw_only=True)
class GetReport(Request):
    """Asks for a `Report`."""

    type = "report"


@dataclass(frozen=True, kw_only=True)
class Panic(Request):
    """Ends every MIDI note."""

    type = "panic"


@dataclass(frozen=True, kw_only=True)
class SelectMidiPort(Request):
    """Sends MIDI to the port of that name, or turns MIDI off if it is None."""

    type = "port"
    name: str | None
    part: str = ""


@dataclass(frozen=True, kw_only=True)
class ChangeMidiOptions(Request):
    """Ends the MIDI notes, and changes some `MidiOptions`. If one is refused, none changes."""

    type = "midi_options"
    changes: dict[str, Any]
    part: str = ""


@dataclass(frozen=True, kw_only=True)
class ListMidiPorts(Request):
    """Asks for the `Choices` of MIDI port."""

    type = "ports"


@dataclass(frozen=True, kw_only=True)
class ListInputs(Request):
    """Asks for the `Choices` of input device."""

    type = "inputs"


@dataclass(frozen=True, kw_only=True)
class GetTakePart(Request):
    """Asks for a `TakePart`: some bytes of a take's .wav or .jsonl, which is named without its folder."""

    type = "take_part"
    MAX_BYTES: ClassVar[int] = 96 * 1024
    name: str
    offset: int
    max_bytes: int


@dataclass(frozen=True, kw_only=True)
class EngineRequest(Request):
    """The base of the requests that a hub forwards from a subscriber to the engine."""


@dataclass(frozen=True, kw_only=True)
class ChangeSettings(EngineRequest):
    """Changes some fields of the engine's `Settings`. If one is refused, none changes."""

    type = "set"
    changes: dict[str, Any]
    part: str = ""


@dataclass(frozen=True, kw_only=True)
class OpenSource(EngineRequest):
    """Switches to another source. `choice` holds some fields of a `SourceSpec`."""

    type = "open"
    choice: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class SetRecording(EngineRequest):
    """Starts or stops a manual take."""

    type = "record"
    on: bool


@dataclass(frozen=True, kw_only=True)
class SetMonitor(EngineRequest):
    """Changes the monitor output. `original` plays the unfiltered input, and a `tone_hz` of None stops the tone."""

    type = "monitor"
    on: bool | Unchanged = UNCHANGED
    original: bool | Unchanged = UNCHANGED
    tone_hz: float | Unchanged | None = UNCHANGED


@dataclass(frozen=True, kw_only=True)
class ChangeMetronome(EngineRequest):
    """Changes some fields of the engine's `MetronomeSettings`."""

    type = "metronome"
    changes: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class ControlTransport(EngineRequest):
    """Pauses or plays the file that is the source, and seeks in it. What is None stays as it is."""

    type = "transport"
    paused: bool | None = None
    seconds: float | None = None


@dataclass(frozen=True, kw_only=True)
class GetCatalogue(EngineRequest):
    """Asks for the `Catalogue` of filters and, if `detectors`, of those too."""

    type = "catalogue"
    detectors: bool = False


# Only a hub sends these, to its own engine.


@dataclass(frozen=True, kw_only=True)
class StartEngine(Request):
    """The first request to an engine. `status` holds the source and the settings, as the last engine left them."""

    type = "begin"
    status: Status
    takes: TakeSettings
    speaker: str | None
    or_demo: bool
    repeat_demo: bool
    wait_for_input: bool  # retry a device that will not open


@dataclass(frozen=True, kw_only=True)
class ReleaseNotes(Request):
    """Ends the notes that the pipeline holds."""

    type = "release"


@dataclass(frozen=True, kw_only=True)
class SetAnalyser(Request):
    """Says which spectrum frames to send."""

    type = "pictures"
    KINDS: ClassVar[tuple[str, ...]] = ("none", "plain", "scope")  # each includes those before it
    kind: str
    parts: tuple[str, ...] = ()  # the first one, if none of these is there


def request_from_json(line: str | bytes) -> Request | None:
    """Parse a request. An unknown type gives None and an unknown field is skipped: they may be a later version's.

    A line that is no request at all raises ValueError, LookupError or TypeError.
    """
    values = json.loads(line)
    cls = _CLASSES.get(values["type"])
    if cls is None:
        return None
    try:
        return build(cls, values, ignore_unknown=True)
    except SettingError as error:
        raise InvalidRequest(str(error)) from error
    except TypeError as error:
        raise InvalidRequest.from_error(error) from error
