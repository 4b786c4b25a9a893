"""What was played, in seconds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from ..config.midi_settings import MidiSettings
from ..config.settings import Settings
from ..protocol.events import Bend, Chord, Event, Expression, NoteOff, NoteOn, Notice, Pitch
from ..theory.chords import Harmony, read_label
from ..theory.meters import Meter
from ..theory.technique import FRETS, Technique
from ..theory.tunings import TUNINGS, strings_of
from .sequence import SequenceGrid

SHORTEST_NOTE_SECONDS = 0.005
_UNISON_SECONDS = 0.02  # notes of one pitch that start so close together are one note, doubled


@dataclass
class PlayedNote:
    onset: float
    offset: float
    note: int
    pitch: float = 0.0  # as measured, in MIDI numbers
    velocity: int = 80
    confidence: float = field(default=1.0, kw_only=True)  # the detector's, from 0 to 1
    bends: list[tuple[float, float]] = field(default_factory=list)  # seconds, and cents from the note
    expression: list[tuple[float, float, float]] = field(default_factory=list)  # seconds, level in dBFS, brightness
    audible_until: float = 0.0  # until when it may still be sounding, if that is known
    released: float | None = None  # when its key came up, if that is known; the pedal may hold it until `offset`
    string: int | None = field(default=None, kw_only=True)  # for tablature: an index into the tuning, from the bottom
    technique: Technique = field(default=Technique(), kw_only=True)  # for tablature
    part: str = field(default="", kw_only=True)  # its name, if there are parts

    @property
    def key_offset(self) -> float:
        """When the note would have ended with no sustain pedal, as far as is known."""
        return self.offset if self.released is None else self.released

    def end_by(self, seconds: float) -> None:
        """Cut the note short, if it lasts any longer."""
        self.offset = min(self.offset, seconds)
        self.released = self.released and min(self.released, seconds)
        self.bends = [bend for bend in self.bends if bend[0] < seconds]
        self.expression = [reading for reading in self.expression if reading[0] < seconds]

    def retimed(self, time_of: Callable[[float], float]) -> PlayedNote:
        """Return the note with each of its times mapped to another."""
        return replace(
            self,
            onset=time_of(self.onset),
            offset=time_of(self.offset),
            bends=[(time_of(seconds), cents) for seconds, cents in self.bends],
            expression=[(time_of(seconds), level_db, brightness) for seconds, level_db, brightness in self.expression],
            audible_until=self.audible_until and time_of(self.audible_until),
            released=self.released and time_of(self.released),
        )


@dataclass
class PlayedChord:
    start: float
    end: float
    harmony: Harmony
    bass: int | None = None  # a pitch class


@dataclass(frozen=True, kw_only=True)
class ClickGrid:
    """The metronome that a take was made to."""

    tempo_bpm: float
    meter: Meter
    downbeat_seconds: float  # of the first bar after any count-in
    is_strict: bool  # whether it ran unchanged under all the notes


@dataclass(frozen=True, kw_only=True)
class PartSetup:
    """How one part is transcribed and written."""

    settings: Settings
    find_polyphony: bool  # whether its notes decide, and not `settings.poly`; once they are found, that says
    midi: MidiSettings
    has_midi_channel: bool  # whether it was given one
    tuning: tuple[int, ...]  # as in `ScoreOptions`
    capo: int

    @property
    def strings(self) -> tuple[int, ...]:
        """The open strings that its tablature would be written for, with the capo."""
        instrument = self.settings.instrument
        usual = strings_of(TUNINGS[instrument if instrument in FRETS else "guitar"])
        return tuple(note + self.capo for note in self.tuning or usual)


@dataclass
class Performance:
    seconds: float
    notes: list[PlayedNote]  # by onset
    chords: list[PlayedChord] = field(default_factory=list)
    tuning_cents: float = 0.0  # how far the recording lies from the A4 that was given
    warnings: list[str] = field(default_factory=list)
    polyphonic: bool = False  # whether it has several lines
    click: ClickGrid | None = None
    sequence: SequenceGrid | None = None
    parts: dict[str, PartSetup] = field(default_factory=dict)  # by name, in the order of the staves

    def of_part(self, name: str) -> Performance:
        """Return one part's notes, with everyone's chords."""
        notes = [note for note in self.notes if note.part == name]
        return replace(self, notes=notes, polyphonic=self.parts[name].settings.poly, parts={})

    def with_parts(self, played: Mapping[str, Performance]) -> Performance:
        """Return the performance with these in place of the notes of some of its parts."""
        notes = [note for note in self.notes if note.part not in played]
        parts = dict(self.parts)
        for name, own in played.items():
            notes += [replace(note, part=name) for note in own.notes]
            parts[name] = replace(parts[name], settings=replace(parts[name].settings, poly=own.polyphonic))
        order = list(parts)
        return replace(
            self,
            seconds=max([self.seconds, *(own.seconds for own in played.values())]),
            notes=sorted(notes, key=lambda note: (note.onset, order.index(note.part))),
            polyphonic=len(parts) > 1 or any(part.settings.poly for part in parts.values()),
            parts=parts,
        )

    def without_parts(self) -> Performance:
        """Return the notes of all the parts as one player's."""
        if not any(note.part for note in self.notes):
            return self
        return replace(self, notes=one_to_a_pitch([replace(note, part="") for note in self.notes]), parts={})

    def delayed(self, seconds: float) -> Performance:
        """Return the performance with its notes, its chords and its end so much later."""
        if not seconds:
            return self
        notes = [note.retimed(lambda time: time + seconds) for note in self.notes]
        chords = [replace(chord, start=chord.start + seconds, end=chord.end + seconds) for chord in self.chords]
        return replace(self, seconds=self.seconds + seconds, notes=notes, chords=chords)


def one_to_a_pitch(notes: list[PlayedNote]) -> list[PlayedNote]:
    """Return the notes, which are by onset, with a part's unisons merged, and each ended where it is played again."""
    kept: list[PlayedNote] = []
    latest: dict[tuple[str, int], PlayedNote] = {}
    for note in notes:
        before = latest.get((note.part, note.note))
        if before and note.onset - before.onset < _UNISON_SECONDS:
            before.offset = max(before.offset, note.offset)
            before.released = before.released and max(before.released, note.key_offset)
            continue
        if before:
            before.end_by(note.onset)
        latest[note.part, note.note] = note
        kept.append(note)
    return sorted(kept, key=lambda note: (note.onset, note.note))


def from_events(events: Iterable[Event]) -> Performance:
    """What the live pipeline heard, but for parts' chords. Whatever is still sounding at the end is ended there."""
    collectors: defaultdict[str, EventCollector] = defaultdict(EventCollector)
    for event in events:
        collectors[str(event.part or "")].collect([event])
    whole = collectors.pop("", EventCollector()).finish()
    for name, collector in collectors.items():
        played = collector.finish()
        whole.seconds = max(whole.seconds, played.seconds)
        whole.notes += [replace(note, part=name) for note in played.notes]
    whole.notes.sort(key=lambda note: note.onset)
    return whole


class EventCollector:
    """Builds a performance from the live pipeline's events, as they come."""

    def __init__(self) -> None:
        self._played = Performance(0.0, [])
        self._chord: PlayedChord | None = None
        self._held: dict[int, tuple[PlayedNote, list[float]]] = {}

    def collect(self, events: Iterable[Event]) -> None:
        for event in events:
            self._receive(event)

    def finish(self) -> Performance:
        played = self._played
        for note in list(self._held):
            self._end_note(note, played.seconds)
        if self._chord:
            self._chord.end = played.seconds
        played.notes.sort(key=lambda note: note.onset)
        return played

    def _receive(self, event: Event) -> None:
        played, held = self._played, self._held
        played.seconds = max(played.seconds, getattr(event, "at", 0.0))
        if isinstance(event, NoteOn | NoteOff) and event.note in held:
            self._end_note(event.note, event.time)
        if isinstance(event, NoteOn):
            played.notes.append(PlayedNote(event.time, event.time, event.note, velocity=event.velocity))
            held[event.note] = (played.notes[-1], [])
        elif isinstance(event, Pitch) and event.note in held:
            held[event.note][1].append(event.note + event.cents / 100)
        elif isinstance(event, Bend) and event.note in held:
            held[event.note][0].bends.append((event.at, event.cents))
        elif isinstance(event, Expression) and event.note in held:
            held[event.note][0].expression.append((event.at, event.level_db, event.brightness))
        elif isinstance(event, Chord):
            if self._chord:
                self._chord.end = max(event.time, self._chord.start)
            self._chord = None if event.label == "N" else PlayedChord(event.time, event.time, *read_label(event.label))
            played.chords += [self._chord] if self._chord else []
        elif isinstance(event, Notice):
            played.warnings.append(event.message)

    def _end_note(self, note: int, time: float) -> None:
        key, pitches = self._held.pop(note)
        key.offset = max(time, key.onset + SHORTEST_NOTE_SECONDS)
        key.pitch = sorted(pitches)[len(pitches) // 2] if pitches else note
