"""Scores that are written note by note, and their MusicXML read back."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from tonewire import Transcription
from tonewire.engines.config.settings import Settings, plugin_names
from tonewire.engines.notation.arrangement import Arrangement
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.score import Score, WrittenNote
from tonewire.engines.theory.keys import Key
from tonewire.engines.theory.meters import EIGHTH, QUARTER, Meter
from tonewire.engines.transcription.performance import Performance, PlayedNote

SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
BPM = 120
TICK_SECONDS = 60 / BPM / QUARTER
GRACE_SECONDS = 0.1


class ExactScore(Score):
    """A score that was played in strict time."""

    def tick_at(self, seconds):
        return seconds / TICK_SECONDS


FORMATS = plugin_names("tonewire.formats")


class Export(Arrangement):
    """An arrangement that has several lines if its settings say so, and that can be written in any format."""

    def __init__(self, played, options, settings):
        super().__init__(replace(played, polyphonic=settings.poly), options, settings)

    def to(self, suffix):
        return Transcription(self).to_bytes(suffix)


def export_of(notes, meter="4/4", key="C", harmony=None, instrument=None, **options):
    """An export of these written notes and chords by tick, which leaves nothing to the analysis."""
    notes = sorted(notes, key=lambda note: note.start)
    played = []
    for note in notes:
        onset = note.start * TICK_SECONDS
        played.append(PlayedNote(onset, note.end * TICK_SECONDS, note.note))
        for place, grace in enumerate(reversed(note.graces)):
            played.append(PlayedNote(onset - (place + 1) * GRACE_SECONDS, onset - place * GRACE_SECONDS, grace))
    played.sort(key=lambda note: note.onset)
    export = Export(Performance(0, played), ScoreOptions(**options), Settings(instrument=instrument, poly=True))
    export.score = ExactScore(notes=notes, chords=harmony or {}, bpm=BPM, key=Key.parse(key), meter=Meter.parse(meter))
    return export


def strummed(*chords):
    """A bar of eighths for each chord. Upstrokes sound the top three strings, under which the others ring on."""
    notes = []
    for index in range(8 * len(chords)):
        chord, start = chords[index // 8], index * EIGHTH
        notes += [WrittenNote(start, start + EIGHTH, pitch, 80) for pitch in chord[-3:]]
        notes += [WrittenNote(start, start + 2 * EIGHTH, pitch, 80) for pitch in chord[:-3] if index % 2 == 0]
    return sorted(notes, key=lambda note: (note.start, note.note))


def random_playing(rng, count, lowest=21, highest=108):
    """Notes with no beat: chords, overlaps, flurries and long rests."""
    onsets = np.cumsum(rng.exponential(0.3, count) ** 1.5 * rng.choice([0, 1, 40], count, p=[0.25, 0.72, 0.03]))
    pitches = rng.integers(lowest, highest + 1, count).tolist()
    ends = (onsets + rng.exponential(0.5, count) + 0.02).tolist()
    return Performance(max(ends), list(map(PlayedNote, onsets.tolist(), ends, pitches)))


class Note(NamedTuple):
    start: Fraction  # in quarters from the first note or rest
    length: Fraction  # with its ties; 0 for a grace note
    pitch: int  # as written
    staff: int
    place: tuple[int, ...]  # the string and the fret, in tablature


def timed_notes(root):
    """Yields each `note` element with its bar's index, and its start and length in quarters."""
    divisions, bar_start = int(root.findtext(".//divisions")), Fraction(0)
    for index, bar in enumerate(root.iter("measure")):
        now = start = end = bar_start
        for element in bar:
            length = Fraction(int(element.findtext("duration", "0")), divisions)
            if element.tag != "note":
                now += -length if element.tag == "backup" else length
            else:
                if element.find("chord") is None:
                    start, now = now, now + length
                yield element, index, start, length
            end = max(end, now)
        bar_start = end


def read_notes(musicxml):
    """The notes in order, with their ties joined."""
    notes, tied = [], defaultdict(list)
    for element, _, start, length in timed_notes(ElementTree.fromstring(musicxml)):
        if step := element.findtext("pitch/step"):
            octave, alter = (int(element.findtext(f"pitch/{tag}", "0")) for tag in ("octave", "alter"))
            pitch, staff = 12 * (octave + 1) + SEMITONES[step] + alter, int(element.findtext("staff", "1"))
            place = tuple(int(each.text) for tag in ("string", "fret") for each in element.iter(tag))
            note = Note(start, length, pitch, staff, place)
            if element.find("notations/tied[@type='stop']") is not None and tied[staff, pitch, start]:
                held = tied[staff, pitch, start].pop()
                note = held._replace(length=held.length + length)
            is_tied_on = element.find("notations/tied[@type='start']") is not None
            (tied[staff, pitch, start + length] if is_tied_on else notes).append(note)
    assert not any(tied.values()), "a tie leads nowhere"
    return sorted(notes)
