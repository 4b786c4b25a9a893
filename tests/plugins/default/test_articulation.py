"""How a note was played: its velocity, its bends, and that it is struck only when the player strikes it."""

import numpy as np
import pytest
from scipy import signal

from helpers.running import hear, notes_in, only, transcribed
from helpers.sounds import (
    RATE,
    beating,
    bent_pluck,
    bowed,
    held,
    hiss,
    join,
    mix,
    over,
    overdriven,
    partials,
    pluck,
    silence,
    strum,
    talk,
    ticks,
    tune,
    vowel,
)  # fmt: skip


def filed_notes(sound, **settings):
    return [note.note for note in transcribed(sound, **settings).notes]


def live_velocities(sound, **settings):
    return [(event.note, event.velocity) for event in only(hear(sound, **settings), "note_on")]


def filed_velocities(sound, **settings):
    return [(note.note, note.velocity) for note in transcribed(sound, **settings).notes]


both_ways = pytest.mark.parametrize("notes_of", [notes_in, filed_notes], ids=["live", "file"])
both_velocities = pytest.mark.parametrize("velocities_of", [live_velocities, filed_velocities], ids=["live", "file"])


def take(*parts):
    return over(join(silence(0.7), *parts, silence(0.3)), hiss, -80)


def bend(note, times, semitones):
    """One pluck, whose pitch passes through these points."""
    return take(bent_pluck(note + np.interp(np.arange(round(times[-1] * RATE)) / RATE, times, semitones)))


@both_velocities
def test_the_soft_inner_note_of_a_chord_is_soft(velocities_of):
    chord = pluck(48, 1, peak=0.3) + pluck(58, 1, peak=0.07) + pluck(65, 1, peak=0.3)
    velocities = dict(velocities_of(take(chord), poly=True))
    assert velocities[58] < min(velocities[48], velocities[65]) - 5


@both_velocities
@pytest.mark.parametrize("note", [45, 62])
def test_two_equal_plucks_are_equal_though_the_pick_touches_the_string_before_one(velocities_of, note):
    whole = pluck(note, 0.8, peak=0.6)
    touch = pluck(note, 0.05, peak=0.02)
    (_, first), *_, (_, last) = velocities_of(take(whole, silence(0.4), touch, whole))
    assert abs(first - last) <= 10


@pytest.mark.parametrize(("note", "semitones"), [(63, 2), (52, 1), (57, 5), (69, -3)])
def test_a_bend_or_a_slide_is_one_note_and_the_wheel_follows_it(note, semitones):
    sound = bend(note, [0, 0.4, 0.65, 1.0, 1.25, 1.6], [0, 0, semitones, semitones, 0, 0])
    events = hear(sound, instrument="guitar", bend_range=12)
    assert [event.note for event in only(events, "note_on")] == [note]
    top = [event.cents for event in only(events, "bend") if 1.45 < event.at < 1.7]
    assert len(top) > 20 and top == pytest.approx([100 * semitones] * len(top), abs=10)
    tuner = [event.note for event in only(events, "pitch") if 1.5 < event.at < 1.7]
    assert set(tuner) == {note + semitones}

    (played,) = transcribed(sound, bend=True, bend_range=12).notes
    top = [cents for seconds, cents in played.bends if 1.4 < seconds < 1.65]
    assert played.note == note and np.median(top) == pytest.approx(100 * semitones, abs=10)


@both_ways
def test_a_new_note_starts_only_past_the_range_of_the_wheel(notes_of):
    assert notes_of(bend(57, [0, 0.4, 0.6, 1.2], [0, 0, 2, 2]), bend=True) == [57]
    assert notes_of(bend(57, [0, 0.4, 0.8, 1.4], [0, 0, 4, 4]), bend=True) == [57, 60]


def test_each_note_of_a_chord_has_its_own_bend():
    bent = bent_pluck(66 + np.interp(np.arange(2 * RATE) / RATE, [0.5, 0.8], [0, 2]))
    events = hear(take(bent + pluck(50, 2)), poly=True, bend=True)
    assert sorted(event.note for event in only(events, "note_on")) == [50, 66]
    last = {event.note: event.cents for event in only(events, "bend") if event.at < 2.2}
    assert last == pytest.approx({50: 0, 66: 200}, abs=10)


@both_ways
@pytest.mark.parametrize(("note", "semitones", "seconds"), [(63, 2, 0.2), (55, 3, 0.4), (67, -2, 0.3)])
def test_with_no_wheel_a_held_bend_ends_on_its_note_with_none_between(notes_of, note, semitones, seconds):
    assert notes_of(bend(note, [0, 0.4, 0.4 + seconds, 1.5], [0, 0, semitones, semitones])) == [note, note + semitones]


@both_ways
def test_a_hammer_on_is_a_new_note_even_with_a_wheel(notes_of):
    assert notes_of(bend(57, [0, 0.4, 0.408, 1.0], [0, 0, 2, 2]), bend=True, bend_range=12) == [57, 59]


@both_ways
@pytest.mark.parametrize(("voice", "instrument"), [(vowel, "voice"), (bowed, "violin")])
def test_vibrato_of_a_semitone_either_way_is_one_note(notes_of, voice, instrument):
    t = np.arange(round(1.2 * RATE)) / RATE
    swing = np.minimum(1, t / 0.3) * np.sin(2 * np.pi * 5.5 * t)
    sound = take(*(join(voice(note + swing), silence(0.1)) for note in (57, 60, 67)))
    assert notes_of(sound, instrument=instrument) == [57, 60, 67]


@both_ways
def test_a_metronome_does_not_strike_a_ringing_note_again(notes_of):
    sound = take(silence(1), *(pluck(note, 2) for note in (53, 60, 65)))
    assert notes_of(over(sound, ticks, peak=0.03)) == [53, 60, 65]


@both_ways
@pytest.mark.parametrize("note", [40, 59, 76])
def test_a_note_that_beats_as_it_fades_is_struck_once(notes_of, note):
    assert notes_of(take(beating(note, 4))) == [note]


@both_ways
def test_a_note_that_rings_under_later_ones_is_struck_once(notes_of):
    melody = [(0.5 * number, pluck(note, 0.45)) for number, note in enumerate([62, 65, 66, 71], 1)]
    assert notes_of(take(mix((0, pluck(48, 3, decay=0.5)), *melody)), poly=True) == [48, 62, 65, 66, 71]


@both_ways
@pytest.mark.parametrize(("note", "interval"), [(70, 1), (62, 2), (81, 1)])
def test_a_slurred_trill_at_ten_notes_a_second_has_all_its_notes(notes_of, note, interval):
    steps = np.pad(np.repeat([0, interval] * 8, RATE // 10), (RATE // 5, 700), "edge")
    curve = signal.fftconvolve(steps, np.hanning(700) / np.hanning(700).sum(), "valid")
    assert notes_of(take(bowed(note + curve))) == [note, note + interval] * 8


@both_ways
def test_softly_tongued_repeats_are_all_there(notes_of):
    t = np.arange(round(1.8 * RATE)) / RATE
    dips = sum(np.exp(-(((t - moment) / 0.018) ** 2)) for moment in np.arange(1, 6) * 0.3)
    assert notes_of(take(bowed(held(67, 1.8)) * (1 - 0.85 * dips)), instrument="winds") == [67] * 6


def test_a_note_ends_when_the_player_ends_it():
    sound = take(mix((0, pluck(48, 2, decay=0.5)), (0, pluck(65, 0.7))))
    ends = {event.note: event.at - 0.7 for event in only(hear(sound, poly=True), "note_off")}
    assert ends == pytest.approx({65: 0.7, 48: 2}, abs=0.1)
    ends = {note.note: note.offset - 0.7 for note in transcribed(sound, poly=True).notes}
    assert ends == pytest.approx({65: 0.7, 48: 2}, abs=0.05)


@both_ways
def test_overdriven_single_notes_are_right(notes_of):
    assert notes_of(overdriven(tune([40, 52, 57, 69], 0.6))) == [40, 52, 57, 69]


@pytest.mark.parametrize("root", [40, 45, 50])
def test_an_overdriven_power_chord_has_no_difference_tone_live(root):
    assert sorted(notes_in(take(overdriven(strum([root, root + 7], 1.2))), poly=True)) == [root, root + 7]


@pytest.mark.parametrize("midi", [28.5, 39.5, 44.5, 64.5])
def test_a_string_midway_between_two_notes_is_one_note_and_the_tuner_shows_it(midi):
    events = hear(take(pluck(midi, 1.5)))
    assert len(only(events, "note_on")) == 1
    readings = [event.note + event.cents / 100 for event in only(events, "pitch")]
    assert len(readings) > 40 and np.median(readings) == pytest.approx(midi, abs=0.01)


@pytest.mark.parametrize("midi", [39.5, 42.5])
def test_a_plain_low_tone_midway_between_two_notes_is_one_note(midi):
    assert len(notes_in(take(partials(midi, 1.5, [1, 0.6, 0.4, 0.25, 0.15, 0.1])))) == 1


@pytest.mark.parametrize("note", [36, 55, 67])
def test_a_note_with_no_fundamental_is_heard_and_tuned(note):
    sound = take(partials(note, 1.5, [0, 1, 0.8, 0.6, 0.4, 0.3]))
    events = hear(sound)
    assert [event.note for event in only(events, "note_on")] == filed_notes(sound) == [note]
    assert len(only(events, "pitch")) > 40 and abs(only(events, "pitch")[30].cents) < 0.5


def test_the_highest_octave_is_transcribed():
    notes = [97, 100, 103, 105, 108]
    assert filed_notes(tune(notes, 0.5, lambda note, _: join(pluck(note, 0.4, decay=5), silence(0.1)))) == notes


@both_ways
def test_talk_plays_next_to_nothing_when_an_instrument_is_named(notes_of):
    assert len(notes_of(take(talk(8)), instrument="guitar")) <= 2


@both_ways
def test_singing_is_heard_with_no_flag(notes_of):
    notes = [55, 57, 59, 62, 60]
    assert notes_of(take(*(join(vowel(held(note, 0.45)), silence(0.08)) for note in notes))) == notes
