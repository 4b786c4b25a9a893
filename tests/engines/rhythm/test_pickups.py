"""The first bar line of an accompaniment."""

from dataclasses import replace

import pytest

from tonewire.engines.rhythm import pickups
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.score import quantise
from tonewire.engines.theory.meters import Meter
from tonewire.engines.transcription.performance import Performance, PlayedNote

CHORDS = [(48, 52, 55, 60, 64), (43, 47, 50, 55, 59, 67), (45, 52, 57, 60, 64), (41, 48, 53, 57, 60, 65)]
EIGHTH_SECONDS = 0.25


def strumming(first_eighth):
    """Eight bars of eighths, with a chord to a bar."""
    notes = [
        PlayedNote(2 + eighth * EIGHTH_SECONDS, 2.2 + eighth * EIGHTH_SECONDS, pitch)
        for eighth in range(first_eighth, 64)
        for pitch in CHORDS[eighth // 8 % 4]
    ]
    return Performance(notes[-1].offset, notes)


def first_tick(monkeypatch, played, heard_tick, **options):
    """Where the first note is written, when the beat tracker puts it at `heard_tick`."""

    def misled(played, _, **others):
        score = quantise(played, ScoreOptions(downbeat_seconds=2, tempo_bpm=120, meter=Meter()), **others)
        shift = heard_tick - score.notes[0].start
        notes = [replace(note, start=note.start + shift, end=note.end + shift) for note in score.notes]
        return replace(score, notes=notes, beat_track=replace(score.beat_track, ticks=score.beat_track.ticks + shift))

    monkeypatch.setattr(pickups, "quantise", misled)
    score = pickups.score_by_ear(played, ScoreOptions(**options), poly=True, instrument=None)
    assert score.tick_at(played.notes[0].onset) == pytest.approx(score.notes[0].start, abs=1)
    return score.notes[0].start


@pytest.mark.parametrize("eighths", [1, 2, 3])
def test_strumming_whose_chords_change_in_step_with_its_first_stroke_has_no_pickup(monkeypatch, eighths):
    assert first_tick(monkeypatch, strumming(0), 96 - 12 * eighths) == 0


@pytest.mark.parametrize("eighths", [1, 2])
def test_a_true_pickup_stays(monkeypatch, eighths):
    assert first_tick(monkeypatch, strumming(-eighths), 96 - 12 * eighths) > 0


def test_a_downbeat_that_the_user_gives_stays(monkeypatch):
    assert first_tick(monkeypatch, strumming(0), 84, downbeat_seconds=2.25) > 0
