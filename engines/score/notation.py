"""Writes a score as MusicXML through music21, which beams the notes and places the accidentals."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from fractions import Fraction
from typing import Any
from xml.etree import ElementTree

import music21 as m21

from ..config.settings import Settings
from ..diagnostics.text import plain
from ..theory.chords import QUALITIES
from ..theory.instruments import WRITTEN_ABOVE
from ..theory.keys import Key
from ..theory.meters import EIGHTH, HALF, QUARTER, Meter, is_triplet
from ..theory.notes import fifths_name, fifths_near
from ..transcription.performance import PlayedChord
from .options import ScoreOptions
from .score import Score
from .staves import Staff, WrittenChord, lay_out
from .values import find_triplets, note_values

_CHORD_KINDS = {
    "maj": "major", "min": "minor", "dim": "diminished", "aug": "augmented", "sus2": "suspended-second",
    "sus4": "suspended-fourth", "5": "power", "maj6": "major-sixth", "min6": "minor-sixth", "7": "dominant-seventh",
    "maj7": "major-seventh", "min7": "minor-seventh", "hdim7": "half-diminished-seventh", "dim7": "diminished-seventh",
}  # fmt: skip
_PROLOGUE = (
    b'<?xml version="1.0" encoding="utf-8"?>\n<!DOCTYPE score-partwise PUBLIC '
    b'"-//Recordare//DTD MusicXML 4.0 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">\n'
)
_PICKUP_NOTES = 40  # enough to hold any triplet that a pickup begins in
_STEPS_PER_FIFTH, _STEPS_PER_OCTAVE = 4, 7  # of the diatonic scale
_SEMITONES_PER_FIFTH = 7
_TIES = {(True, False): "stop", (False, True): "start", (True, True): "continue"}  # by (is tied back, is tied on)


def musicxml(score: Score, options: ScoreOptions, settings: Settings) -> bytes:
    """Return the score as a MusicXML file, transposed for the instrument that it is written for."""
    transposition = WRITTEN_ABOVE[options.written_for]
    key = score.key.moved(transposition) if transposition else score.key
    staves = lay_out(
        score.notes,
        key,
        score.meter.bar,
        score.bar_count,
        instrument=settings.instrument,
        poly=settings.poly,
        transposition=transposition,
    )
    grand_staff = len(staves) > 1
    instrument_name = "piano" if grand_staff else settings.instrument
    first_tick = _first_tick(score)
    sheet = m21.stream.Score()
    sheet.metadata = m21.metadata.Metadata(title=plain(options.title), composer=plain(options.composer))
    with warnings.catch_warnings(action="ignore"):
        for staff in staves:
            part = m21.stream.PartStaff() if grand_staff else m21.stream.Part()
            part.append(_instrument(instrument_name, transposition, key.fifths - score.key.fifths))
            part.atSoundingPitch = not transposition
            bars = _bars(staff, key, score.meter, first_tick)
            if staff is staves[0]:
                _add_tempo_marks(bars[0], score)
                if options.chords:
                    _add_chord_symbols(bars, score, key, transposition, first_tick)
            part.append(bars)
            _add_accidentals_and_beams(part)
            sheet.insert(0, part)
        if grand_staff:
            sheet.insert(0, m21.layout.StaffGroup(list(sheet.parts), symbol="brace", barTogether=True))
        return _serialise(m21.musicxml.m21ToXml.ScoreExporter(sheet, makeNotation=False).parse())


def _add_tempo_marks(bar: Any, score: Score) -> None:
    beat = score.meter.beat
    shown_beat = beat if beat < HALF else QUARTER  # text fonts have no half note
    bar.insert(0, m21.tempo.MetronomeMark(number=round(score.bpm * beat / shown_beat), referent=shown_beat / QUARTER))
    if score.swing:
        text = m21.expressions.TextExpression("Swing")
        text.placement = "above"
        bar.insert(0, text)


def _add_chord_symbols(bars: list[Any], score: Score, key: Key, transposition: int, first_tick: int) -> None:
    for tick, chord in score.chords.items():
        index, position = divmod(tick, score.meter.bar)
        if index == 0:
            position -= first_tick
        if index < len(bars):
            bars[index].insert(Fraction(position, QUARTER), _chord_symbol(chord, key, transposition))


def _first_tick(score: Score) -> int:
    """Return where the first bar begins: 0, unless it is a pickup.

    A pickup of over half a bar is written as a whole bar with rests, and none begins inside a triplet.
    """
    meter = score.meter
    first = score.notes[0].start if score.notes else 0
    if 2 * first < meter.bar:
        return 0
    triplets = find_triplets({tick for note in score.notes[:_PICKUP_NOTES] for tick in (note.start, note.end)}, meter)
    if first // QUARTER in triplets:
        return triplets[first // QUARTER].start
    return first // meter.beat * meter.beat if first % EIGHTH else first


def _instrument(name: str | None, transposition: int, key_shift_fifths: int) -> Any:
    """Return a music21 instrument, whose transposing interval is spelled to agree with the change of key."""
    instrument = m21.instrument.Instrument()
    instrument.partName = ""
    instrument.instrumentName = (name or "melody").title()
    if transposition:
        # The transposition is so many fifths and octaves, which gives its size in steps of the scale.
        octaves = (transposition - _SEMITONES_PER_FIFTH * key_shift_fifths) // 12
        steps = _STEPS_PER_FIFTH * key_shift_fifths + _STEPS_PER_OCTAVE * octaves
        # It goes down, from written to sounding, and a generic interval counts from 1: a second is one step.
        instrument.transposition = m21.interval.intervalFromGenericAndChromatic(-steps - 1, -transposition)
    return instrument


def _bars(staff: Staff, key: Key, meter: Meter, first_tick: int) -> list[Any]:
    """Return a staff as music21 measures. A pickup is bar 0."""
    first_number = 0 if first_tick else 1
    bars = [m21.stream.Measure(number=first_number + index) for index in range(len(staff.clefs))]
    for bar, clef, previous_clef in zip(bars, staff.clefs, [None, *staff.clefs], strict=False):
        if clef != previous_clef:
            bar.clef = m21.clef.clefFromString(clef)
    bars[0].keySignature = m21.key.KeySignature(key.fifths).asKey(key.mode)
    bars[0].timeSignature = m21.meter.TimeSignature(f"{meter.upper}/{meter.lower}")
    if first_tick:
        bars[0].paddingLeft = first_tick / QUARTER
        bars[0].showNumber = m21.stream.enums.ShowNumber.NEVER
    triplets = find_triplets({tick for chord in staff.chords for tick in (chord.start, chord.end)}, meter)
    for chord in _with_rests(staff.chords, first_tick, len(bars) * meter.bar):
        for start, length in note_values(chord.start, chord.end, meter, triplets, rest=not chord.notes):
            element = _note_or_rest(chord, start, length)
            if is_triplet(length):
                element.duration = _triplet_duration(start, length, triplets[start // QUARTER])
            bars[start // meter.bar].append(element)
    bars[-1].rightBarline = m21.bar.Barline("final")
    return bars


def _with_rests(chords: list[WrittenChord], start: int, end: int) -> Iterator[WrittenChord]:
    """Yield the chords from tick `start` to `end`, with a rest, which may have no length, in each gap."""
    for chord in chords:
        yield WrittenChord(start, chord.start, [])
        yield chord
        start = chord.end
    yield WrittenChord(start, end, [])


def _note_or_rest(chord: WrittenChord, start: int, length: int) -> Any:
    """Return one of the note values that `chord` is split into, tied to the others."""
    quarters = Fraction(length, QUARTER)
    if not chord.notes:
        return m21.note.Rest(quarterLength=quarters)
    pitches = [_pitch(fifths, note) for note, fifths in zip(chord.notes, chord.spellings, strict=True)]
    element = m21.chord.Chord(pitches) if len(pitches) > 1 else m21.note.Note(pitches[0])
    element.quarterLength = quarters
    if tie := _TIES.get((start > chord.start, start + length < chord.end)):
        element.tie = m21.tie.Tie(tie)
    return element


def _triplet_duration(start: int, length: int, ticks: range) -> Any:
    """Return the duration of a note in the triplet that spans `ticks`."""
    triplet = m21.duration.Tuplet(3, 2, "eighth" if len(ticks) == QUARTER else "quarter")
    if start == ticks.start:
        triplet.type = "start"
    elif start + length == ticks.stop:
        triplet.type = "stop"
    duration = m21.duration.Duration(length * 1.5 / QUARTER)  # the value as written, which the triplet shortens
    duration.appendTuplet(triplet)
    return duration


def _pitch(fifths: int, note: int = 60) -> Any:
    """Return the music21 pitch of a MIDI note, spelled by its position on the line of fifths."""
    name = fifths_name(fifths)
    alteration = name.count("#") - name.count("b")
    return m21.pitch.Pitch(name.replace("b", "-"), octave=(note - alteration) // 12 - 1)


def _chord_symbol(chord: PlayedChord, key: Key, transposition: int) -> Any:
    harmony = chord.harmony.moved(transposition)
    root = harmony.root_fifths(key.fifths)
    # The bass is spelled near the root on the line of fifths. The half breaks a tritone's tie, towards the sharp.
    bass = root if chord.bass is None else fifths_near(chord.bass + transposition, root + 0.5)
    return m21.harmony.ChordSymbol(
        root=_pitch(root).name,
        bass=_pitch(bass).name,
        kind=_CHORD_KINDS[harmony.quality],
        kindStr=QUALITIES[harmony.quality][0],
    )


def _add_accidentals_and_beams(part: Any) -> None:
    m21.stream.makeNotation.makeAccidentalsInMeasureStream(part, cautionaryNotImmediateRepeat=False)
    m21.stream.makeNotation.makeBeams(part, inPlace=True, setStemDirections=False)


def _serialise(root: ElementTree.Element) -> bytes:
    """Return the file, without music21's second copy of the title, or its placeholders for a title or composer."""
    placeholders = (None, "", m21.defaults.author, m21.defaults.title)
    for parent in (root, *root.iterfind("identification"), *root.iterfind("work")):
        for child in list(parent):
            if child.tag == "movement-title" or (child.tag in ("creator", "work-title") and child.text in placeholders):
                parent.remove(child)
    for parent in (*root.iterfind(".//root"), *root.iterfind(".//bass")):  # it would be engraved as a natural
        parent[:] = [child for child in parent if not (child.tag.endswith("-alter") and child.text == "0")]
    ElementTree.indent(root)
    return _PROLOGUE + ElementTree.tostring(root, "unicode").encode()
