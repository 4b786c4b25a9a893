"""Writes a sheet as MusicXML: its heading, and each bar with its signatures, clefs and directions."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element, indent, tostring

from ..diagnostics.text import plain
from ..rhythm.options import ScoreOptions
from ..rhythm.signatures import signatures_of
from ..theory.instruments import instrument_named
from ..theory.meters import QUARTER, Bar
from ..theory.notes import fifths_of
from .measures import Pitch
from .musicxml_notes import add_note_type, add_voices
from .sheet import Sheet
from .tablature import Tablature
from .xml_elements import add, add_all, append_unless_empty

_PROLOGUE = (
    b'<?xml version="1.0" encoding="utf-8"?>\n<!DOCTYPE score-partwise PUBLIC '
    b'"-//Recordare//DTD MusicXML 3.1 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">\n'
)
# Each clef's sign, line and change of octave.
_CLEFS = {
    "treble": ("G", 2, 0), "treble8vb": ("G", 2, -1), "alto": ("C", 3, 0), "tenor": ("C", 4, 0), "bass": ("F", 4, 0),
    "bass8vb": ("F", 4, -1), "tab": ("TAB", 5, 0),
}  # fmt: skip
_STAFF_MM, _STAFF_TENTHS = 7, 40  # the height of a staff, which sets the unit of the page's size
_MARGIN_MM = 15
_STEPS_PER_FIFTH, _STEPS_PER_OCTAVE = 4, 7  # of the diatonic scale
_SEMITONES_PER_FIFTH = 7


def musicxml(sheet: Sheet, options: ScoreOptions) -> bytes:
    """Return the sheet as a MusicXML file."""
    root = score_element(sheet, options)
    indent(root)
    return _PROLOGUE + tostring(root, "unicode").encode() + b"\n"


def score_element(sheet: Sheet, options: ScoreOptions) -> Element:
    """Return the root of the sheet's MusicXML."""
    root = Element("score-partwise", version="3.1")
    if title := plain(options.title):
        add(add(root, "work"), "work-title", title)
    identification = add(root, "identification")
    if composer := plain(options.composer):
        add(identification, "creator", composer, type="composer")
    add(add(identification, "encoding"), "software", "tonewire")
    _add_page_layout(add(root, "defaults"), options.paper_mm)
    part_list = add(root, "part-list")
    for number, part in enumerate(sheet.parts, 1):
        _add_instrument(add(part_list, "score-part", id=f"P{number}"), part, f"I{number}", is_silent=options.chart)
        add(root, "part", id=f"P{number}").extend(_measures(part, has_directions=part is sheet))
    return root


def _add_page_layout(defaults: Element, paper_mm: tuple[float, float]) -> None:
    width, height, margin = (round(mm * _STAFF_TENTHS / _STAFF_MM, 2) for mm in (*paper_mm, _MARGIN_MM))
    add_all(add(defaults, "scaling"), millimeters=_STAFF_MM, tenths=_STAFF_TENTHS)
    page = add_all(add(defaults, "page-layout"), page_height=height, page_width=width)
    margins = add(page, "page-margins", type="both")
    add_all(margins, left_margin=margin, right_margin=margin, top_margin=margin, bottom_margin=margin)


def _add_instrument(part: Element, sheet: Sheet, identifier: str, *, is_silent: bool) -> None:
    instrument, name = sheet.instrument, plain(sheet.name) or None
    add(part, "part-name", name)
    add_all(part, part_abbreviation=name)  # for the lines after the first
    add(add(part, "score-instrument", id=identifier), "instrument-name", (instrument or "melody").title())
    midi = Element("midi-instrument", id=identifier)
    # MuseScore 3 plays a slash however it is marked, unless its part has no volume.
    add_all(midi, midi_program=sheet.program or instrument_named(instrument).program, volume=0 if is_silent else None)
    append_unless_empty(part, midi)


def _measures(sheet: Sheet, *, has_directions: bool) -> Iterator[Element]:
    bars = list(zip(*sheet.staves, strict=True))
    has_pickup = bars[0][0].voices[0][0].start > 0
    rests = sheet.multi_bar_rests
    for index, bar in enumerate(bars):
        measure = Element("measure", number=str(index if has_pickup else index + 1))
        if index == 0 and has_pickup:
            measure.set("implicit", "yes")
        if index in sheet.line_starts:
            add(measure, "print", new_system="yes")
        attributes = Element("attributes")
        place = sheet.signatures.bars.numbered(index)
        if index == 0:
            add(attributes, "divisions", QUARTER)
        _add_signatures(attributes, sheet, place)
        if index == 0:
            _add_staves(attributes, sheet)
        for number, (staff, before) in enumerate(zip(bar, bars[max(index - 1, 0)], strict=True), 1):
            if staff.clef != before.clef:
                _add_clef(attributes, staff.clef, number)
        if sheet.transposition and place.start in sheet.signatures.keys:
            _add_transposition(add(attributes, "transpose"), sheet, place)
        if index in rests:
            add(add(attributes, "measure-style"), "multiple-rest", rests[index])
        append_unless_empty(measure, attributes)
        if has_directions and index in sheet.signatures.tempos_by_bar:
            _add_tempo(measure, sheet, place)
        if has_directions and index == 0:
            _add_opening_words(measure, sheet)
        add_voices(measure, index, sheet)
        if index == len(bars) - 1:
            add(add(measure, "barline", location="right"), "bar-style", "light-heavy")
        elif place.end in sheet.signatures.keys:
            add(add(measure, "barline", location="right"), "bar-style", "light-light")
        yield measure


def _add_signatures(attributes: Element, sheet: Sheet, bar: Bar) -> None:
    """Add the key and the meter, if they begin with this bar."""
    if key := sheet.signatures.keys.get(bar.start):
        add_all(add(attributes, "key"), fifths=key.fifths, mode=key.mode)
    if bar.start in sheet.signatures.meters:
        add_all(add(attributes, "time"), beats=bar.meter.upper, beat_type=bar.meter.lower)


def _add_staves(attributes: Element, sheet: Sheet) -> None:
    clefs = [staff[0].clef for staff in sheet.staves] + (["tab"] if sheet.tablature else [])
    if len(clefs) > 1:
        add_all(attributes, staves=len(clefs), part_symbol="bracket" if sheet.tablature else "brace")
    for number, clef in enumerate(clefs, 1):
        _add_clef(attributes, clef, number)
    if sheet.tablature:
        _add_tuning(add(attributes, "staff-details", number=len(clefs)), sheet.tablature)


def _add_clef(attributes: Element, clef: str, staff: int) -> None:
    sign, line, octaves = _CLEFS[clef]
    add_all(add(attributes, "clef", number=staff), sign=sign, line=line, clef_octave_change=octaves or None)


def _add_tuning(details: Element, tablature: Tablature) -> None:
    tuning = tablature.fretboard.tuning
    add_all(details, staff_type="alternate", staff_lines=len(tuning))  # it has the same notes, so it is not played
    for line, (name, note) in enumerate(zip(tablature.string_names, tuning, strict=True), 1):
        step, alter, octave = Pitch.spelled(fifths_of(name), note)
        string = add(details, "staff-tuning", line=line)
        add_all(string, tuning_step=step, tuning_alter=alter or None, tuning_octave=octave)
    add_all(details, capo=tablature.fretboard.capo or None)


def _add_transposition(transpose: Element, sheet: Sheet, bar: Bar) -> None:
    """Give the interval from written to sounding pitch, spelled to agree with the change of key."""
    semitones = sheet.transposition
    key_shift_fifths = sheet.signatures.keys[bar.start].fifths - signatures_of(sheet.score).keys[bar.start].fifths
    # The interval is so many fifths and octaves, which gives its size in steps of the scale.
    fifths_octaves = (semitones - _SEMITONES_PER_FIFTH * key_shift_fifths) // 12
    steps = _STEPS_PER_FIFTH * key_shift_fifths + _STEPS_PER_OCTAVE * fifths_octaves
    octaves = semitones // 12
    add_all(
        transpose,
        diatonic=_STEPS_PER_OCTAVE * octaves - steps,
        chromatic=12 * octaves - semitones,
        octave_change=-octaves or None,
    )


def _add_tempo(measure: Element, sheet: Sheet, bar: Bar) -> None:
    tick, bpm = sheet.signatures.tempos_by_bar[bar.number]
    tempo = add(measure, "direction", placement="above")
    metronome = add(add(tempo, "direction-type"), "metronome")
    add_note_type(metronome, bar.meter.beat, "beat-unit", "beat-unit-dot")
    add(metronome, "per-minute", round(bpm))
    if tick > bar.start:
        add(tempo, "offset", tick - bar.start, sound="yes")
    add(tempo, "staff", 1)
    add(tempo, "sound", tempo=f"{sheet.signatures.quarter_bpms[tick]:g}")


def _add_opening_words(measure: Element, sheet: Sheet) -> None:
    if sheet.score.swing:
        _add_words(measure, "Swing", "above")
    if sheet.caption:
        _add_words(measure, sheet.caption, "below")


def _add_words(measure: Element, text: str, placement: str) -> None:
    direction = add(measure, "direction", placement=placement)
    add(add(direction, "direction-type"), "words", text)
    add(direction, "staff", 1)
