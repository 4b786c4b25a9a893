"""Writes what a bar holds as MusicXML: the notes and rests of each voice, and the chord symbols over them."""

from __future__ import annotations

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from ..theory.meters import WHOLE
from .chord_shapes import Diagram
from .chord_symbols import ChordSymbol
from .fingering.fretboard import Place
from .measures import NoteValue, Pitch
from .musicxml_marks import add_slur, add_techniques
from .sheet import Sheet
from .tab_marks import Marks
from .tablature import Tablature
from .xml_elements import add, add_all, append_unless_empty

_CHORD_KINDS = {
    "maj": "major", "min": "minor", "dim": "diminished", "aug": "augmented", "sus2": "suspended-second",
    "sus4": "suspended-fourth", "5": "power", "maj6": "major-sixth", "min6": "minor-sixth", "7": "dominant",
    "maj7": "major-seventh", "min7": "minor-seventh", "hdim7": "half-diminished", "dim7": "diminished-seventh",
    "sus4(b7)": "dominant", "maj(9)": "major", "maj6(9)": "major-sixth", "9": "dominant-ninth",
    "min9": "minor-ninth", "maj9": "major-ninth",
}  # fmt: skip
# Readers disagree on whether an added seventh is minor, so 7sus4 is a dominant chord with a fourth for its third.
_CHORD_DEGREES = {"sus4(b7)": {3: "subtract", 4: "add"}, "maj(9)": {9: "add"}, "maj6(9)": {9: "add"}}
_TYPES = {
    WHOLE * 2 / 2**halvings: name
    for halvings, name in enumerate(("breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th"))
}
_DOTTED = 1.5
_ACCIDENTALS = {
    -3: "triple-flat", -2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp", 3: "triple-sharp",
}  # fmt: skip
_VOICES_PER_STAFF = 4  # as score editors number them


def add_note_type(parent: Element, value: float, tag: str = "type", dot_tag: str = "dot") -> None:
    """Add the name of a note value that is so many ticks long, and its dot."""
    add(parent, tag, _TYPES.get(value) or _TYPES[value / _DOTTED])
    if value not in _TYPES:
        add(parent, dot_tag)


def add_voices(measure: Element, index: int, sheet: Sheet) -> None:
    """Add a bar's voices one after another, each from the bar line."""
    staves = [*sheet.staves, sheet.tab_staff] if sheet.tablature else sheet.staves
    for staff_number, staff in enumerate(staves, 1):
        is_tab = staff_number > len(sheet.staves)
        for number, values in enumerate(staff[index].voices, 1 + (staff_number - 1) * _VOICES_PER_STAFF):
            if number > 1:
                add(add(measure, "backup"), "duration", sum(value.length for value in values))
            voice = _Voice(
                number, staff_number, sheet.signatures.bars.numbered(index).meter.bar, sheet.tablature, is_tab
            )
            for value in values:
                if number == 1 and sheet.symbols:
                    _add_symbols_over(measure, value, sheet)
                voice.write(measure, value)


def _add_symbols_over(measure: Element, value: NoteValue, sheet: Sheet) -> None:
    for offset in range(value.length):
        if symbol := sheet.symbols.get(value.start + offset):
            _add_harmony(measure, symbol, sheet.diagrams.get(symbol), offset)


def _add_harmony(measure: Element, symbol: ChordSymbol, diagram: Diagram | None, offset: int) -> None:
    harmony = add(measure, "harmony")
    root, bass = Pitch.spelled(symbol.root), Pitch.spelled(symbol.bass)
    add_all(add(harmony, "root"), root_step=root.step, root_alter=root.alter or None)
    add(harmony, "kind", _CHORD_KINDS[symbol.quality], text=symbol.suffix)
    if bass != root:
        add_all(add(harmony, "bass"), bass_step=bass.step, bass_alter=bass.alter or None)
    for value, change in _CHORD_DEGREES.get(symbol.quality, {}).items():  # the kind's text already shows it
        degree = add(harmony, "degree", print_object="no")
        add_all(degree, degree_value=value, degree_alter=0, degree_type=change)
    if diagram:
        _add_frame(add(harmony, "frame"), diagram)
    add_all(harmony, offset=offset or None, staff=1)


def _add_frame(frame: Element, diagram: Diagram) -> None:
    strings, shown, barre = len(diagram.frets), diagram.shown_frets, diagram.barre
    add_all(frame, frame_strings=strings, frame_frets=len(shown), first_fret=shown[0] if shown[0] > 1 else None)
    for index, fret in enumerate(diagram.frets):
        if fret is not None:
            note = add_all(add(frame, "frame-note"), string=strings - index, fret=fret)
            if barre and index in (barre[0], barre[-1]):
                add(note, "barre", type="start" if index == barre[0] else "stop")


@dataclass(frozen=True)
class _Voice:
    """Writes the `note` elements of one voice. Tablature has no stems, beams, marks or visible rests."""

    number: int
    staff: int
    bar_ticks: int
    tablature: Tablature | None  # the sheet's
    is_tab: bool

    def write(self, measure: Element, value: NoteValue) -> None:
        """Add an element for each notehead. Tablature leaves out those that have no fret."""
        heads: list[tuple[Pitch, Place | None, Marks]] = [(pitch, None, Marks()) for pitch in value.pitches]
        if tablature := self.tablature:
            heads = [
                (pitch, tablature.place(value.chord, note) if self.is_tab else None, tablature.marks(value.chord, note))
                for pitch, note in zip(value.pitches, value.chord.notes, strict=True)
                if not self.is_tab or tablature.place(value.chord, note)
            ]
        for index, head in enumerate(heads):
            self._add_head(add(measure, "note"), value, *head, is_first=index == 0)
        if value.length and not heads:
            self._add_rest(add(measure, "note"), value)

    def _add_head(
        self, note: Element, value: NoteValue, pitch: Pitch, place: Place | None, marks: Marks, *, is_first: bool
    ) -> None:
        if not value.length:
            add(note, "grace", slash="no" if value.beams else "yes")
        if value.chord.is_slash:  # silent, by the standard and for readers that know only a velocity
            add(note, "cue")
            note.set("dynamics", "0")
        if not is_first:
            add(note, "chord")
        add_all(add(note, "pitch"), step=pitch.step, alter=pitch.alter or None, octave=pitch.octave)
        add_all(note, duration=value.length or None)
        notations = Element("notations")
        for tie in ["stop"] * value.is_tied_back + ["start"] * value.is_tied_on:
            if not value.chord.is_slash:  # this is the tie's sound
                add(note, "tie", type=tie)
            add(notations, "tied", type=tie)
        add(note, "voice", self.number)
        add_note_type(note, value.value)
        if pitch in value.accidentals and not place:
            add(note, "accidental", _ACCIDENTALS[pitch.alter])
        _add_time_modification(note, value)
        add_all(note, stem="none" if place else value.stem or ("up" if value.chord.is_slash else None))
        if value.chord.is_slash:
            add(note, "notehead", "slash")
            note.findall("type")[0].set("size", "full")
        add(note, "staff", self.staff)
        if is_first:
            self._add_triplet_edges(notations, value)
        add_slur(notations, value, marks, number=1 + self.is_tab)
        if place:
            technical = add_all(add(notations, "technical"), string=place.string, fret=place.fret)
            add_techniques(notations, technical, value, marks)
        elif is_first:
            for level, beam in enumerate(value.beams, 1):
                add(note, "beam", beam, number=level)
            _add_marks(notations, value)
        append_unless_empty(note, notations)

    def _add_rest(self, note: Element, value: NoteValue) -> None:
        if value.hidden or self.is_tab:
            note.set("print-object", "no")
        rest = add(note, "rest")
        add_all(note, duration=value.length, voice=self.number)
        if value.length == self.bar_ticks:
            rest.set("measure", "yes")
        else:
            add_note_type(note, value.value)
        _add_time_modification(note, value)
        add(note, "staff", self.staff)
        notations = Element("notations")
        self._add_triplet_edges(notations, value)
        append_unless_empty(note, notations)

    def _add_triplet_edges(self, notations: Element, value: NoteValue) -> None:
        if value.triplet and value.start == value.triplet.start:
            start = add(notations, "tuplet", type="start")
            if self.is_tab:
                start.attrib |= {"bracket": "no", "show-number": "none"}
        if value.triplet and value.start + value.length == value.triplet.stop:
            add(notations, "tuplet", type="stop")


def _add_time_modification(note: Element, value: NoteValue) -> None:
    if value.triplet:
        modification = add_all(add(note, "time-modification"), actual_notes=3, normal_notes=2)
        if value.value != len(value.triplet) / 2:
            add(modification, "normal-type", _TYPES[len(value.triplet) / 2])


def _add_marks(notations: Element, value: NoteValue) -> None:
    if value.chord.trill and not value.is_tied_back:
        ornaments = add(notations, "ornaments")
        add(ornaments, "trill-mark")
        if value.trill_alter is not None:
            add(ornaments, "accidental-mark", _ACCIDENTALS[value.trill_alter], placement="above")
    if value.chord.staccato and not (value.is_tied_back or value.is_tied_on):
        add(add(notations, "articulations"), "staccato")
