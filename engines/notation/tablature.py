"""Tablature: the string and the fret of each written note."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from ..config.settings import Settings
from ..diagnostics.text import counted
from ..rhythm.options import ScoreOptions
from ..rhythm.score import Score
from ..rhythm.signatures import signatures_of
from ..theory.notes import SHARP_NAMES, TONICS, note_name
from ..theory.technique import FRETS
from ..theory.tunings import TUNINGS, strings_of
from ..transcription.performance import PlayedNote
from .bends import with_bends_joined
from .fingering.fretboard import Fretboard, Place
from .fingering.lattice import HELD_SECONDS
from .fingering.search import choose_places
from .measures import first_tick
from .played_notes import PlayedNotes
from .staves import Staff, WrittenChord, lay_out
from .strums import HeldChord, held_chords, held_shapes, in_one_voice, without_strays
from .tab_marks import Marks, Phrasing

_BASS_UP_TO, _UKULELE_FROM = 33, 55  # the lowest open string, as a MIDI note
_NAMED_IN_A_WARNING = 5


@dataclass(frozen=True)
class Tablature:
    """A staff, with a place on the fretboard for each note that has one."""

    score: Score
    staff: Staff
    moments: list[list[WrittenChord]]  # the chords that are struck together, in order
    instrument: str
    fretboard: Fretboard
    held_chords: list[HeldChord]  # those that are strummed
    stray_count: int  # of the notes that are left out of strummed chords
    _places: dict[int, dict[int, Place]]  # by the `id` of a chord, since grace notes can be equal, and then by note
    _marks: dict[tuple[int, int], Marks]  # by the same

    @classmethod
    def of(cls, score: Score, played: list[PlayedNote], options: ScoreOptions, settings: Settings) -> Tablature:
        """Choose the strings and frets. The timing of the `played` notes tells what a hand could have done."""
        instrument = _fretted_instrument(options, settings.instrument)
        fretboard = Fretboard(options.tuning or tuple(strings_of(TUNINGS[instrument])), options.capo, FRETS[instrument])
        plucked, played = with_bends_joined(score.notes, played, PlayedNotes(score, played))
        sources = PlayedNotes(score, played)
        held = held_chords(plucked, sources, fretboard)
        shapes = held_shapes(plucked, held, sources, fretboard)
        fitting, shapes = without_strays(plucked, shapes, sources, fretboard)
        notes = in_one_voice(fitting, shapes)
        (staff,) = lay_out(
            notes,
            signatures_of(score),
            score.bar_count,
            instrument=instrument,
            poly=settings.poly,
            transposition=0,
        )
        moments = list(_moments(staff))
        phrasing = Phrasing(staff, moments, sources)
        chosen = _fingering(_as_played(moments, sources, shapes, fretboard), phrasing, fretboard)
        return cls(
            score=replace(score, notes=notes),
            staff=staff,
            moments=moments,
            instrument=instrument,
            fretboard=fretboard,
            held_chords=held,
            stray_count=len(plucked) - len(notes),
            _places={id(chord): found for chords, found in zip(moments, chosen, strict=True) for chord in chords},
            _marks=phrasing.marks(chosen),
        )

    def place(self, chord: WrittenChord, note: int) -> Place | None:
        """Return where a note of one of the staff's chords is played, or None if it cannot be."""
        return self._places[id(chord)].get(note)

    def marks(self, chord: WrittenChord, note: int) -> Marks:
        return self._marks.get((id(chord), note), Marks())

    @property
    def all_marks(self) -> Collection[Marks]:
        return self._marks.values()

    @property
    def string_names(self) -> list[str]:
        """The open strings' names without the capo, from the bottom line. Flats suit a tuning that has been lowered."""
        is_lowered = all("#" in SHARP_NAMES[note % 12] for note in self.fretboard.tuning)
        flats = [name.replace("F#", "Gb") for name in TONICS]
        return [(flats if is_lowered else SHARP_NAMES)[note % 12] for note in self.fretboard.tuning]

    @property
    def set_up(self) -> str:
        """The tuning and the capo, in words."""
        capo = f", capo {self.fretboard.capo}" if self.fretboard.capo else ""
        return f"Tuning: {' '.join(self.string_names)}{capo}"

    @property
    def unplayable(self) -> list[str]:
        """Each note that has no place, like "D2 in bar 3"."""
        bars = signatures_of(self.score).bars
        first_number = 0 if first_tick(self.score) else 1

        def bar_name(tick: int) -> str:
            number = first_number + bars.at(tick).number
            return f"bar {number}" if number else "the pickup"

        return [
            f"{note_name(note)} in {bar_name(chord.start)}"
            for chords in self.moments
            for chord in chords
            for note in chord.notes
            if self.place(chord, note) is None
        ]

    @property
    def warning(self) -> str:
        """A line on the notes that have no place."""
        notes = self.unplayable
        count = counted(len(notes), "note")
        names = list(dict.fromkeys(notes))
        named = ", ".join(names[:_NAMED_IN_A_WARNING]) + (" and more" if len(names) > _NAMED_IN_A_WARNING else "")
        return (
            f"{count} cannot be played in this tuning, or with the rest of a chord, and got no fret: {named}. "
            "Check --instrument, --tuning and --capo."
        )


def _fretted_instrument(options: ScoreOptions, instrument: str | None) -> str:
    """Return the instrument that the tablature is for: the one given, or else the one that the tuning suggests."""
    if instrument in FRETS:
        return instrument
    if options.tuning and min(options.tuning) <= _BASS_UP_TO:
        return "bass"
    return "ukulele" if options.tuning and min(options.tuning) >= _UKULELE_FROM else "guitar"


def _moments(staff: Staff) -> Iterator[list[WrittenChord]]:
    """Yield the chords that are struck together, in order. A grace note has a moment of its own."""
    for _, group in groupby(staff.chords, lambda chord: chord.start):
        chords = list(group)
        yield from ([grace] for chord in chords for grace in chord.graces)
        yield chords


def _fingering(groups: list[list[PlayedNote]], phrasing: Phrasing, fretboard: Fretboard) -> list[dict[int, Place]]:
    """Return each moment's places. If the likeliest cannot be slurred or bent as was heard, choose again."""
    chosen = choose_places(groups, fretboard)
    strings = phrasing.strings(chosen, fretboard)
    if all(chosen[moment].get(pitch, (string,))[0] == string for (moment, pitch), string in strings.items()):
        return chosen
    for moment, group in enumerate(groups):
        for note in group:
            if note.string is None and (string := strings.get((moment, note.note))):
                note.string = len(fretboard.tuning) - string
    return choose_places(groups, fretboard)


def _as_played(
    moments: list[list[WrittenChord]], played: PlayedNotes, shapes: dict[int, dict[int, Place]], fretboard: Fretboard
) -> list[list[PlayedNote]]:
    """Return each moment's notes, with their timing and any string that they must have.

    One that is written under later notes lasts past them.
    """

    def nearest(pitch: int, tick: int) -> PlayedNote:
        note, place = played.nearest(pitch, tick), shapes.get(tick, {}).get(pitch)
        string = len(fretboard.tuning) - place.string if place and note.string is None else note.string
        return PlayedNote(note.onset, note.key_offset, pitch, string=string)

    groups = []
    sounding: list[tuple[int, PlayedNote]] = []  # with their written ends
    for chords in moments:
        tick = chords[0].start
        struck = [(chord.end, nearest(pitch, tick)) for chord in chords for pitch in chord.notes]
        sounding = [(end, note) for end, note in sounding if end > tick]
        for _, note in sounding:
            note.offset = max(note.offset, struck[0][1].onset + 2 * HELD_SECONDS)
        sounding += struck
        groups.append([note for _, note in struck])
    return groups
