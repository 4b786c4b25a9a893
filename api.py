"""The Python API."""

from __future__ import annotations

import os
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from .engines.audio.opening import open_source
from .engines.audio.source import ArraySource, Source
from .engines.config.config_file import typed_values
from .engines.config.conversion import checked, field_types
from .engines.config.declaration import Section
from .engines.config.lineup import PART_KEYS, Lineup
from .engines.config.midi_settings import MidiSettings
from .engines.config.part_choice import PartChoice
from .engines.config.preferences import Preferences
from .engines.config.settings import Settings, highest_channel
from .engines.config.source_spec import SourceSpec
from .engines.diagnostics.errors import SettingError, naming_part, unknown
from .engines.live.pipeline import Pipeline
from .engines.protocol.events import Event
from .engines.rhythm.options import ScoreOptions
from .engines.theory.keys import Key
from .engines.theory.meters import Meter, grid_named
from .plugins.registry import Registry

if TYPE_CHECKING:
    from .engines.transcription.performance import Performance
    from .plugins import Note
    from .transcription import TranscribedNote, Transcription

S = TypeVar("S", bound=Section)
_CONFIG_KEYS = {"a4_hz": "a4", "gate_dbfs": "gate", "bends": "bend"}  # where they differ from the keyword
_PART_KEYWORDS = (
    *_CONFIG_KEYS, "detector", "filters", "poly", "instrument", "response", "scale", "channel", "lowest", "highest",
    "min_velocity", "bend", "bend_range", "expression", "tuning", "capo", "velocity", "program", "midi_channel",
)  # fmt: skip


def listen(
    source: str | os.PathLike[str] | ArrayLike | None = None,
    *,
    rate: int | None = None,
    device: str | int | None = None,
    detector: str = "default",
    filters: Sequence[str] = (),
    poly: bool = False,
    instrument: str | None = None,
    response: str = "normal",
    scale: str | None = None,
    a4_hz: float = 440.0,
    gate_dbfs: float | None = None,
    channel: int | None = None,
    lowest: str | int | None = None,
    highest: str | int | None = None,
    min_velocity: int = 1,
    bend: bool = False,
    bends: bool = False,
    bend_range: int | None = None,
    expression: str | bool | None = False,
    tuning: str | None = None,
    capo: int = 0,
    parts: dict[str, dict[str, Any]] | None = None,
) -> Generator[Event, None, None]:
    """Stream the events of a file, an array or an input device.

    `source` is a path, or samples of shape (frames,) or (frames, channels) with their `rate` in Hz.
    Left out, it is the input `device`, or the default one. The other arguments are the command
    line's options. `parts` has the name of each player, with those of the arguments that differ for that one.
    A source or a value that cannot be used raises `TonewireError`.
    """
    shared: dict[str, Any] = {
        "detector": detector,
        "filters": filters,
        "poly": poly,
        "instrument": instrument,
        "response": response,
        "scale": scale,
        "a4_hz": a4_hz,
        "gate_dbfs": gate_dbfs,
        "channel": channel,
        "lowest": lowest,
        "highest": highest,
        "min_velocity": min_velocity,
        "bend": bend or bends,
        "bend_range": bend_range,
        "expression": expression,
        "tuning": tuning,
        "capo": capo,
    }
    registry = Registry()
    settings = {}
    lineup = Lineup(parts=checked("parts", parts or {}, dict[str, dict[str, Any]]))
    for name, own in (lineup.parts or {"": {}}).items():
        with naming_part(name):
            if strange := [key for key in own if key not in shared]:
                raise SettingError(unknown("keyword", strange[0], shared))
            arguments = shared | own
            tuned = _section(Preferences, tuning=arguments.pop("tuning"), capo=arguments.pop("capo"))
            settings[name] = _settings(**arguments, strings=tuned.strings(None))
            registry.check(settings[name])
    if source is not None and device is not None:
        raise SettingError("Both a source and a device were given. Give one.")

    def stream() -> Generator[Event, None, None]:
        with closing(_open(source, rate, device, highest_channel(settings))) as audio:
            pipeline = Pipeline(audio.rate, audio.channels, settings, registry)
            threads = ThreadpoolController()
            batches = pipeline.run(audio)
            while True:
                with threads.limit(limits=1):  # the matrices are small: more threads would only spin
                    events = next(batches, None)
                if events is None:
                    return
                yield from events

    return stream()


def transcribe(
    source: str | os.PathLike[str] | ArrayLike | Sequence[TranscribedNote | Note],
    *,
    rate: int | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    tracks: str | int | Sequence[str | int] = (),
    detector: str = "default",
    filters: Sequence[str] = (),
    poly: bool | None = None,
    instrument: str | None = None,
    response: str = "normal",
    scale: str | None = None,
    a4_hz: float = 440.0,
    gate_dbfs: float | None = None,
    channel: int | None = None,
    lowest: str | int | None = None,
    highest: str | int | None = None,
    min_velocity: int = 1,
    bend: bool = False,
    bends: bool = False,
    bend_range: int | None = None,
    expression: str | bool | None = None,
    velocity: str | int = "linear",
    program: int | None = None,
    tempo: float | None = None,
    downbeat: float | None = None,
    key: str | None = None,
    meter: str | None = None,
    grid: str | int = "auto",
    title: str | None = None,
    composer: str = "",
    chords: bool = False,
    chart: bool = False,
    strums: bool = False,
    tab: bool = False,
    tuning: str | None = None,
    capo: int = 0,
    written_for: str = "C",
    paper: str | None = None,
    quantize: bool = False,
    edits: bool = True,
    parts: dict[str, dict[str, Any]] | None = None,
) -> Transcription:
    """Return the notes, chords, tempo, meter and key of a file or an array, which `save` writes in any format.

    `source` is the path of a recording, a MIDI file, a table of notes or a take's log; samples of shape (frames,) or
    (frames, channels) with their `rate` in Hz; or a list of notes. The other arguments are the options of `tonewire
    transcribe`: `start` and `end` are its --from and --to, `tempo` is in beats a minute, and `downbeat` in seconds.
    `parts` is as for `listen`, and may also have `midi_channel`, `program` and `velocity`. It adds to the parts that a
    take or a table has, and if it is empty, it leaves those out.
    What is None is found. Bad input or settings raise `TonewireError`.
    """
    # Imported here, so that `listen` does not wait for the scores' modules.
    from .engines.notation.ensemble import arrange
    from .engines.review.saved import SavedEdits
    from .engines.transcription.ensemble import Ensemble
    from .engines.transcription.inputs import default_title
    from .engines.transcription.selection import Selection
    from .transcription import Transcription

    arguments = locals().copy()
    listed_tracks = tracks if isinstance(tracks, list | tuple | range | set) else [] if tracks is None else [tracks]
    selection = Selection.of(start, end, tuple(map(str, listed_tracks)))
    preferences = _section(Preferences, tuning=tuning, capo=capo, written_for=written_for, paper=paper)
    settings = _settings(
        detector=detector,
        filters=filters,
        poly=poly,
        instrument=instrument,
        response=response,
        scale=scale,
        a4_hz=a4_hz,
        gate_dbfs=gate_dbfs,
        channel=channel,
        lowest=lowest,
        highest=highest,
        min_velocity=min_velocity,
        bend=bend or bends,
        bend_range=bend_range,
        expression=expression,
        strings=preferences.strings(None),
    )
    expression_kind = "pressure" if expression is True else expression or None
    path = SourceSpec(path=os.fsdecode(source), rate=rate).path if isinstance(source, str | os.PathLike) else None
    options = ScoreOptions(
        tempo_bpm=tempo,
        downbeat_seconds=downbeat,
        key=None if key is None else Key.parse(checked("key", key, str)),
        meter=None if meter is None else Meter.parse(checked("meter", meter, str)),
        grid=grid_named(str(grid)),
        title=default_title(path) if title is None else checked("title", title, str),
        composer=checked("composer", composer, str),
        chords=chords,
        chart=chart,
        strums=strums,
        tab=tab,
        quantize=quantize,
        midi=_section(MidiSettings, expression=expression_kind, velocity=str(velocity), program=program),
    ).with_preferences(preferences)
    registry = Registry()
    registry.check(settings)
    given = path if path is not None else _notes_or_samples(source, rate)
    ensemble = Ensemble(given, _part_choice(parts, arguments), selection)
    saved_edits = SavedEdits(path if edits else None, selection, ensemble.names)
    with ThreadpoolController().limit(limits=1):
        played = ensemble.performance(
            settings, registry, find_polyphony=poly is None, chords=True, progress=lambda share: None
        )
    played, options = saved_edits.applied_to(played, options, keeps_its_lines=poly is not None)
    inputs = [] if path is None else [Path(path).absolute()]
    return Transcription(arrange(played, options, settings), inputs)


def _part_choice(parts: object, arguments: dict[str, Any]) -> PartChoice:
    """Return the parts of `transcribe`. Those of its `arguments` that are not the default stand for flags."""
    defaults = transcribe.__kwdefaults__ or {}
    shared = {
        name: arguments[name] for name in _PART_KEYWORDS if name in defaults and arguments[name] != defaults[name]
    }
    given = {}
    for name, own in checked("parts", parts or {}, dict[str, dict[str, Any]]).items():
        with naming_part(name):
            if strange := [key for key in own if key not in _PART_KEYWORDS]:
                raise SettingError(unknown("keyword", strange[0], _PART_KEYWORDS))
            given[name] = typed_values(_by_config_key(own), PART_KEYS)
    lineup = Lineup(flags=_by_config_key(shared), parts=given)
    return PartChoice(lineup=lineup, given=given, only_given=parts == {})


def _by_config_key(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return keyword arguments as the config file would hold them."""
    values = {}
    for name, value in arguments.items():
        value = value.item() if isinstance(value, np.generic) else value
        if name in ("lowest", "highest", "velocity", "expression") and value is not None:
            value = str(value)
        elif name == "filters":
            value = (value,) if isinstance(value, str) else tuple(value or ())
        if value is not None or name not in ("poly", "bend", "bends"):
            values[_CONFIG_KEYS.get(name, name)] = value
    return values


def _settings(
    *,
    filters: object,
    poly: object,
    bend: object,
    bend_range: object,
    expression: object,
    lowest: object,
    highest: object,
    **others: object,
) -> Settings:
    """Make the analysis settings from the arguments that `listen` and `transcribe` share."""
    return _section(
        Settings,
        filters=[filters] if isinstance(filters, str) else filters or (),
        poly=bool(poly),
        bend=bool(bend) or bend_range is not None,
        bend_range=bend_range,
        expression=bool(expression),
        lowest=None if lowest is None else str(lowest),
        highest=None if highest is None else str(highest),
        **others,
    )


def _section(cls: type[S], **arguments: object) -> S:
    """Make settings from a caller's arguments, which may be of any type."""
    types = field_types(cls)  # type: ignore[arg-type]
    for name, value in arguments.items():
        if name not in ("a4_hz", "gate_dbfs", "channel"):  # their limits are the check, so any number will do
            arguments[name] = checked(name, value.item() if isinstance(value, np.generic) else value, types[name])
    return cls(**arguments)


def _open(
    source: str | os.PathLike[str] | ArrayLike | None, rate: int | None, device: str | int | None, channel: int | None
) -> Source:
    if source is None:
        return open_source(SourceSpec(device=None if device is None else str(device), rate=rate), channel=channel)
    if isinstance(source, str | os.PathLike):
        return open_source(SourceSpec(path=os.fspath(source), rate=rate))
    return _array_source(source, rate)


def _array_source(samples: Any, rate: int | None) -> Source:
    if rate is None:
        raise SettingError("An array has no sample rate of its own. Give one, as in rate=48000.")
    return ArraySource(samples, rate)


def _notes_or_samples(source: Any, rate: int | None) -> Performance | Source:
    from .transcription import performance_of

    is_notes = isinstance(source, list | tuple) and rate is None and all(map(is_dataclass, source[:1]))
    return performance_of(source) if is_notes else _array_source(source, rate)
