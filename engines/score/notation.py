"""A score as MusicXML, through music21, which beams the notes and places the accidentals."""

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
from ..theory.meters import QUARTER, Meter
from ..theory.notes import fifths_name, fifths_near
from ..transcription.performance import PlayedChord
from .options import ScoreOptions
from .score import Score
from .staves import Stack, Staff, lay_out
from .values import triplets_among, values

_KINDS = {
    "maj": "major", "min": "minor", "dim": "diminished", "aug": "augmented", "sus2": "suspended-second",
    "sus4": "suspended-fourth", "5": "power", "maj6": "major-sixth", "min6": "minor-sixth", "7": "dominant-seventh",
    "maj7": "major-seventh", "min7": "minor-seventh", "hdim7": "half-diminished-seventh", "dim7": "diminished-seventh",
}  # fmt: skip
_PROLOGUE = (
    b'<?xml version="1.0" encoding="utf-8"?>\n<!DOCTYPE score-partwise PUBLIC '
    b'"-//Recordare//DTD MusicXML 4.0 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">\n'
)


def musicxml(score: Score, wishes: ScoreOptions, settings: Settings) -> bytes:
    above, meter = WRITTEN_ABOVE[wishes.written_for], score.meter
    key = score.key.moved(above) if above else score.key
    staves = lay_out(
        score.notes, key, meter.bar, score.bars, instrument=settings.instrument, poly=settings.poly, above=above
    )
    pickup = _first_tick(score)
    sheet = m21.stream.Score()
    sheet.metadata = m21.metadata.Metadata(title=plain(wishes.title), composer=plain(wishes.composer))
    with warnings.catch_warnings(action="ignore"):
        for staff in staves:
            part = m21.stream.PartStaff() if len(staves) > 1 else m21.stream.Part()
            part.append(
                _instrument("piano" if len(staves) > 1 else settings.instrument, above, key.fifths - score.key.fifths)
            )
            part.atSoundingPitch = not above
            bars = _bars(staff, key, meter, pickup)
            if staff is staves[0]:
                beat = meter.beat if meter.beat < 2 * QUARTER else QUARTER  # text fonts have no half note
                bars[0].insert(
                    0, m21.tempo.MetronomeMark(number=round(score.bpm * meter.beat / beat), referent=beat / QUARTER)
                )
                if score.swing:
                    words = m21.expressions.TextExpression("Swing")
                    words.placement = "above"
                    bars[0].insert(0, words)
                for tick, chord in score.chords.items() if wishes.chords else ():
                    if (number := tick // meter.bar) < len(bars):
                        place = tick % meter.bar - pickup * (number == 0)
                        bars[number].insert(Fraction(place, QUARTER), _symbol(chord, key, above))
            part.append(bars)
            _finish(part)
            sheet.insert(0, part)
        if len(staves) > 1:
            sheet.insert(0, m21.layout.StaffGroup(list(sheet.parts), symbol="brace", barTogether=True))
        return _tidied(m21.musicxml.m21ToXml.ScoreExporter(sheet, makeNotation=False).parse())


def _first_tick(score: Score) -> int:
    """Where the page begins. A long pickup is a whole bar with rests, and none begins inside a triplet."""
    meter, first = score.meter, score.notes[0].start if score.notes else 0
    if 2 * first < meter.bar:
        return 0
    triplets = triplets_among({tick for note in score.notes[:40] for tick in (note.start, note.end)}, meter)
    if first // QUARTER in triplets:
        return triplets[first // QUARTER].start
    return first // meter.beat * meter.beat if first % 12 else first


def _instrument(name: str | None, above: int, fifths: int) -> Any:
    instrument = m21.instrument.Instrument()
    instrument.partName, instrument.instrumentName = "", (name or "melody").title()
    if above:
        steps = 4 * fifths + 7 * ((above - 7 * fifths) // 12)  # of the scale, so that the spellings agree
        instrument.transposition = m21.interval.intervalFromGenericAndChromatic(-steps - 1, -above)
    return instrument


def _bars(staff: Staff, key: Key, meter: Meter, pickup: int) -> list[Any]:
    bars = [m21.stream.Measure(number=number + (not pickup)) for number in range(len(staff.clefs))]
    for bar, clef, before in zip(bars, staff.clefs, [None, *staff.clefs], strict=False):
        if clef != before:
            bar.clef = m21.clef.clefFromString(clef)
    bars[0].keySignature = m21.key.KeySignature(key.fifths).asKey(key.mode)
    bars[0].timeSignature = m21.meter.TimeSignature(f"{meter.upper}/{meter.lower}")
    if pickup:
        bars[0].paddingLeft, bars[0].showNumber = pickup / QUARTER, m21.stream.enums.ShowNumber.NEVER
    triplets = triplets_among({tick for stack in staff.stacks for tick in (stack.start, stack.end)}, meter)
    for stack in _with_rests(staff.stacks, pickup, len(bars) * meter.bar):
        for start, length in values(stack.start, stack.end, meter, triplets, rest=not stack.notes):
            sign = _sign(stack, start, length)
            if length % 3:
                sign.duration = _in_triplet(start, length, triplets[start // QUARTER])
            bars[start // meter.bar].append(sign)
    bars[-1].rightBarline = m21.bar.Barline("final")
    return bars


def _with_rests(stacks: list[Stack], start: int, end: int) -> Iterator[Stack]:
    for stack in stacks:
        yield Stack(start, stack.start, [])
        yield stack
        start = stack.end
    yield Stack(start, end, [])


def _sign(stack: Stack, start: int, length: int) -> Any:
    quarters = Fraction(length, QUARTER)
    if not stack.notes:
        return m21.note.Rest(quarterLength=quarters)
    pitches = [_pitch(fifths, note) for note, fifths in zip(stack.notes, stack.spellings, strict=True)]
    sign = m21.chord.Chord(pitches) if len(pitches) > 1 else m21.note.Note(pitches[0])
    sign.quarterLength = quarters
    if tie := {(1, 0): "stop", (0, 1): "start", (1, 1): "continue"}.get(
        (start > stack.start, start + length < stack.end)
    ):
        sign.tie = m21.tie.Tie(tie)
    return sign


def _in_triplet(start: int, length: int, ticks: range) -> Any:
    triplet = m21.duration.Tuplet(3, 2, "eighth" if len(ticks) == QUARTER else "quarter")
    triplet.type = "start" if start == ticks.start else "stop" if start + length == ticks.stop else None
    duration = m21.duration.Duration(length * 1.5 / QUARTER)
    duration.appendTuplet(triplet)
    return duration


def _pitch(fifths: int, note: int = 60) -> Any:
    name = fifths_name(fifths)
    alteration = name.count("#") - name.count("b")
    return m21.pitch.Pitch(name.replace("b", "-"), octave=(note - alteration) // 12 - 1)


def _symbol(chord: PlayedChord, key: Key, above: int) -> Any:
    harmony = chord.harmony.moved(above)
    root = harmony.root_fifths(key.fifths)
    bass = root if chord.bass is None else fifths_near(chord.bass + above, root + 0.5)
    return m21.harmony.ChordSymbol(
        root=_pitch(root).name,
        bass=_pitch(bass).name,
        kind=_KINDS[harmony.quality],
        kindStr=QUALITIES[harmony.quality][0],
    )


def _finish(part: Any) -> None:
    m21.stream.makeNotation.makeAccidentalsInMeasureStream(part, cautionaryNotImmediateRepeat=False)
    m21.stream.makeNotation.makeBeams(part, inPlace=True, setStemDirections=False)


def _tidied(root: ElementTree.Element) -> bytes:
    """music21 gives the title twice, and its own name where there is no title or composer."""
    made_up = (None, "", m21.defaults.author, m21.defaults.title)
    for parent in (root, *root.iterfind("identification"), *root.iterfind("work")):
        for child in list(parent):
            if child.tag == "movement-title" or (child.tag in ("creator", "work-title") and child.text in made_up):
                parent.remove(child)
    for parent in (*root.iterfind(".//root"), *root.iterfind(".//bass")):  # it would be engraved as a natural
        parent[:] = [child for child in parent if not (child.tag.endswith("-alter") and child.text == "0")]
    ElementTree.indent(root)
    return _PROLOGUE + ElementTree.tostring(root, "unicode").encode()
