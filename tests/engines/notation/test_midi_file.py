"""What a MIDI file holds besides its notes. tests/engines/midi/test_synth.py plays one."""

import io

import mido
import numpy as np
import pytest

from helpers.midi import parameters
from helpers.scores import Export
from tonewire.engines.config.midi_settings import MidiSettings
from tonewire.engines.config.settings import Settings
from tonewire.engines.rhythm.beat_tracking import BeatTrack
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.score import Score, WrittenNote
from tonewire.engines.theory.instruments import INSTRUMENTS
from tonewire.engines.theory.keys import Key
from tonewire.engines.theory.meters import EIGHTH, QUARTER, Meter
from tonewire.engines.transcription.performance import Performance, PlayedNote
from tonewire.plugins.formats.midi_timing import timed_events

SCALE = [PlayedNote(step / 2, step / 2 + 0.4, 48 + step) for step in range(18)]
TICKS_PER_SECOND = 960  # at 60 a minute


def messages(notes, settings=None, **midi):
    export = Export(Performance(10, notes), ScoreOptions(midi=MidiSettings(**midi)), settings or Settings())
    return [message for message in mido.MidiFile(file=io.BytesIO(export.to("mid"))) if not message.is_meta]


def programs(*args, **midi):
    return [message.program for message in messages(*args, **midi) if message.type == "program_change"]


def quantised(played, written, swing=False):
    track = BeatTrack(
        ticks=np.array([0]),
        seconds=np.array([0.0]),
        beat_seconds=1.0,
        beat_ticks=QUARTER,
        last_beat_seconds=1.0,
        swing=swing,
        after_fermata=np.array([False]),
        style=0,
        cost=0,
    )
    score = Score(notes=written, chords={}, bpm=60, key=Key(0, "major"), meter=Meter(), beat_track=track, swing=swing)
    events = timed_events(Performance(10, played), score, TICKS_PER_SECOND)
    return [(tick, event.type, event.note) for tick, event in events]


def test_the_instrument_gives_the_program_unless_one_is_asked_for():
    assert programs(SCALE[:1]) == []
    assert programs(SCALE[:1], Settings(instrument="bass")) == [33]
    assert programs(SCALE[:1], Settings(instrument="bass"), program=128) == [127]
    assert all(instrument.program for instrument in INSTRUMENTS.values())


def test_mpe_has_its_setup_once_and_nothing_on_the_drum_channel():
    found = messages(SCALE[1:], Settings(poly=True, bend=True, instrument="guitar"))
    first_note = next(index for index, message in enumerate(found) if message.type == "note_on")
    assert {message.type for message in found[first_note:]} == {"note_on", "note_off"}
    assert not any(message.channel == 9 or message.is_cc(38) for message in found)
    with_program = {message.channel for message in found if message.type == "program_change"}
    assert {message.channel for message in found} == with_program


@pytest.mark.parametrize("mpe", [False, True])
@pytest.mark.parametrize("onset", [0, 0.5])
def test_the_bend_range_is_spaced_out_and_a_note_at_the_very_start_is_not_moved(mpe, onset):
    found = messages([PlayedNote(onset, 1, 60)], Settings(poly=mpe, bend_range=12, bend=True))
    times = np.cumsum([message.time for message in found])
    first_note = [message.type for message in found].index("note_on")
    channel = found[first_note].channel
    assert times[first_note] == pytest.approx(onset, abs=0.0005) and parameters(found[:first_note])[channel, 0] == 12
    timed = [(time, each) for time, each in zip(times, found, strict=True) if each.is_cc()]
    last_at_each_time = {(time, each.channel, each.control): each for time, each in timed}
    assert parameters(last_at_each_time.values())[channel, 0] == 12


def test_under_mpe_a_notes_first_pressure_and_brightness_come_before_it():
    note = PlayedNote(0.5, 1, 60, velocity=40, expression=[(0.52, -30.0, 0.25), (0.7, -30.0, 1.0)])
    found = messages([note], Settings(poly=True, bend=True), expression="poly-pressure")
    first_note = [message.type for message in found].index("note_on")
    assert [each.bytes() for each in found[first_note - 2 : first_note]] == [[0xD1, 40], [0xB1, 74, 32]]
    assert found[first_note].time == 0 and "polytouch" not in {message.type for message in found}


def test_velocity_and_expression_reach_the_file():
    note = PlayedNote(0, 1, 60, velocity=40, expression=[(0.5, -30.0, 0.5)])
    found = messages([note], velocity="100", expression="cc11")
    assert [message.bytes() for message in found] == [
        [0x90, 60, 100],
        [0xB0, 11, 40],
        [0xB0, 11, 64],
        [0x80, 60, 64],
        [0xB0, 11, 127],
    ]
    assert found[2].time == pytest.approx(0.5, abs=0.002)


def test_a_note_that_overlaps_its_repeat_does_not_cut_it():
    found = messages([PlayedNote(0, 1, 60), PlayedNote(0.5, 2, 60)])
    assert np.cumsum([message.time for message in found]) == pytest.approx([0, 0.5, 0.5, 2], abs=0.002)


def test_bends_move_with_a_note_that_is_quantised_and_swung():
    played = [
        PlayedNote(0.0, 0.7, 60, bends=[(0.02, 0), (0.35, 50)]),
        PlayedNote(0.7, 1.0, 60, bends=[(0.72, -30), (0.8, 0)]),
    ]
    written = [WrittenNote(0, EIGHTH, 60, 80), WrittenNote(EIGHTH, QUARTER, 60, 80)]
    assert [(tick, kind) for tick, kind, _ in quantised(played, written, swing=True)] == [
        (0, "note_on"),
        (0, "bend"),
        (320, "bend"),  # half-way through the note, as it was played
        (640, "note_off"),
        (640, "note_on"),
        (640, "bend"),
        (736, "bend"),
        (960, "note_off"),
    ]


def test_ornaments_are_played_out_when_quantised():
    written = [WrittenNote(0, QUARTER, 60, 80), WrittenNote(QUARTER, QUARTER + EIGHTH, 64, 80, graces=(62,), trill=65)]
    events = quantised([], written)
    onsets = [(tick, note) for tick, kind, note in events if kind == "note_on"]
    assert onsets == [(0, 60), (880, 62), (960, 64), (1080, 65), (1200, 64), (1320, 65)]
    assert [kind for _, kind, _ in events] == ["note_on", "note_off"] * 6
