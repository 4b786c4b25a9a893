"""A floor under each way of playing that is hard to hear, live and from a file."""

import numpy as np
import pytest
from scipy import signal

import tonewire
from helpers.running import hear, only, run, transcribed
from helpers.sounds import (
    RATE,
    bent_pluck,
    bowed,
    chorused,
    clatter,
    held,
    hiss,
    join,
    mix,
    over,
    overdriven,
    pluck,
    silence,
    sine,
    struck,
    strum,
    sung,
    tune,
)

LEAD_SECONDS = 0.7
KALIMBA = [(1, 1, 0.001, 0.7), (6.1, 0.3, 0.001, 0.08), (16, 0.1, 0.001, 0.02)]
GLOCKENSPIEL = [(1, 1, 0.0005, 1.2), (2.71, 0.5, 0.0005, 0.4), (5.2, 0.3, 0.0005, 0.15)]
STEEL_PAN = [(1, 1, 0.002, 0.35), (2.004, 1.5, 0.07, 0.45), (2.99, 0.5, 0.1, 0.3), (1.498, 0.08, 0.1, 0.4)]
SCALE = np.array([0, 2, 4, 5, 7, 9, 11, 12, 11, 9, 7, 5])


def sent(sound, **options):
    """Each note, with the middle of the span in which its true onset may lie."""
    return [(event.at - 0.05, event.note) for event in only(hear(sound, **options), "note_on")]


def written(sound, **options):
    return [(note.onset, note.note) for note in tonewire.transcribe(sound, rate=RATE, **options).notes]


both_ways = pytest.mark.parametrize("notes_of", [sent, written], ids=["live", "file"])


def take(sound):
    return over(join(silence(LEAD_SECONDS), sound, silence(0.3)), hiss, -80)


def f_measure(found, played):
    """`played` has each note's start, without the lead, and its MIDI number."""
    waiting = list(found)
    for start, note in played:
        near = [each for each in waiting if each[1] == note and abs(each[0] - LEAD_SECONDS - start) <= 0.1]
        if near:
            waiting.remove(near[0])
    return 2 * (len(found) - len(waiting)) / (len(found) + len(played))


def evenly(notes, seconds):
    return [(number * seconds, int(note)) for number, note in enumerate(notes)]


def pitches(found):
    return [note for _, note in found]


@both_ways
@pytest.mark.parametrize(("note", "seconds"), [(40, 0.125), (45, 0.105)])
def test_palm_muted_sixteenths_through_a_driven_amplifier(notes_of, note, seconds):
    dull = signal.sosfilt(signal.butter(2, 1000, fs=RATE, output="sos"), pluck(note, seconds, decay=12))
    sound = join(*(dull * gain for gain in np.random.default_rng(0).uniform(0.7, 1, 16)))
    found = notes_of(take(overdriven(sound, gain=10)), instrument="guitar")
    assert f_measure(found, evenly([note] * 16, seconds)) >= 0.9


@both_ways
def test_tremolo_picking(notes_of):
    notes, rng = np.repeat([62, 66, 69], 8), np.random.default_rng(0)
    sound = join(*(pluck(note + rng.normal(0, 0.02), 1 / 12, peak=rng.uniform(0.2, 0.3), decay=3) for note in notes))
    assert f_measure(notes_of(take(sound)), evenly(notes, 1 / 12)) >= 0.9


@both_ways
def test_a_note_that_fades_under_finger_vibrato_is_one_note(notes_of):
    t = np.arange(round(2.2 * RATE)) / RATE
    rise = 0.4 * np.clip(2 * t - 0.5, 0, 1) * (1 - np.cos(2 * np.pi * 5.3 * t))
    sound = join(*(bent_pluck(note + rise) * np.exp(-t) for note in (53, 64, 71)))
    assert pitches(notes_of(take(sound))) == [53, 64, 71]


@both_ways
def test_a_note_through_a_chorus_pedal_is_one_note(notes_of):
    notes = [45, 55, 62, 70]
    assert pitches(notes_of(take(chorused(join(*(pluck(note, 1.5) for note in notes)))))) == notes


@both_ways
@pytest.mark.parametrize("has_frets", [False, True], ids=["smooth", "over frets"])
@pytest.mark.parametrize(("note", "semitones", "seconds"), [(55, 5, 0.18), (67, -7, 0.25)])
def test_a_slide_sends_no_semitones_on_its_way(notes_of, note, semitones, seconds, has_frets):
    curve = np.interp(np.arange(round(1.4 * RATE)) / RATE, [0.4, 0.4 + seconds], [0, semitones])
    sound = bent_pluck(note + (np.round(curve) if has_frets else curve))
    assert pitches(notes_of(take(sound), instrument="guitar")) == [note, note + semitones]


@both_ways
@pytest.mark.parametrize(
    ("notes", "voice"),
    [
        (55 + SCALE, lambda note: pluck(note, 1.6, peak=0.15, decay=2.5)),
        ([40, 45, 50, 55, 59, 64], lambda note: pluck(note, 2, peak=0.15, decay=1.5)),
        (60 + SCALE, lambda note: struck(note, 1.6, KALIMBA)),
        (79 + SCALE, lambda note: struck(note, 1.6, GLOCKENSPIEL)),
        (60 + SCALE, lambda note: struck(note, 1.2, STEEL_PAN)),
    ],
    ids=["harp", "open strings", "kalimba", "glockenspiel", "steel pan"],
)
def test_one_line_that_is_left_to_ring(notes_of, notes, voice):
    played = evenly(notes, 0.36)
    assert f_measure(notes_of(take(mix(*((start, voice(note)) for start, note in played)))), played) >= 0.95


@both_ways
def test_a_bowed_trill_in_a_resonant_body(notes_of):
    notes = [74, 75] * 8
    curve = signal.fftconvolve(np.pad(np.repeat(notes, RATE // 10), 400, "edge"), np.ones(801) / 801, "valid")
    t = np.arange(RATE // 25) / RATE
    body = 0.03 * np.random.default_rng(0).normal(size=len(t)) * np.exp(-t / 0.008) + (t == 0)
    assert f_measure(notes_of(take(signal.fftconvolve(bowed(curve), body))), evenly(notes, 0.1)) >= 0.9


@both_ways
def test_a_lower_tuning_widens_the_instruments_range(notes_of):
    sound = tune([30, 35, 40], 0.8)
    assert pitches(notes_of(sound, instrument="guitar")) == [35, 40]
    assert pitches(notes_of(sound, instrument="guitar", tuning="F#1 B1 E2 A2 D3 G3 B3 E4")) == [30, 35, 40]


@pytest.mark.parametrize(
    ("instrument", "notes", "voice", "words"),
    [("guitar", [30, 40, 28], pluck, ["F#1", "--tuning"]), ("voice", [84, 91, 93], sine, ["G6", "--instrument"])],
)
def test_notes_out_of_range_are_named_once_with_the_remedy(instrument, notes, voice, words):
    sound = tune(notes, 0.6, voice)
    (notice,) = only(hear(sound, instrument=instrument), "notice")
    assert transcribed(sound, instrument=instrument).warnings == [notice.message]
    assert [word for word in ["range", *words] if word not in notice.message] == []


def test_transcribe_prints_that_notes_are_out_of_range(wav, tmp_path):
    done = run("transcribe", wav(tune([60, 93], 0.6)), "-o", tmp_path / "notes.csv", "--instrument", "voice")
    assert done.returncode == 0 and done.stderr.count("outside the range") == 1


def test_the_difference_tone_of_a_power_chord_is_no_note_out_of_range():
    sound = take(overdriven(strum([40, 47], 1.5)))
    assert only(hear(sound, instrument="guitar", poly=True), "notice") == []


@both_ways
@pytest.mark.parametrize("poly", [False, True])
def test_household_noise_plays_nothing(notes_of, poly):
    assert notes_of(clatter(12, seed=2), poly=poly) == []


def test_a_string_that_rings_in_sympathy_makes_no_strum():
    sound = pluck(40, 2) + pluck(50.3, 2, peak=0.006) + pluck(55, 2, peak=0.006)
    assert only(hear(take(sound), tuning="guitar"), "strings") == []


@pytest.mark.parametrize("hz", [700, 1700, 2600])
def test_the_voices_tuner_does_not_jump_on_a_breath(hz):
    breath = signal.lfilter(*signal.iirpeak(hz, 12, fs=RATE), hiss(0.3, -22)) * np.hanning(round(0.3 * RATE))
    events = hear(take(join(sung(48, 0.5)[0], breath, sung(50, 0.5)[0])), instrument="voice")
    readings = [event.note for event in only(events, "pitch")]
    assert len(readings) > 80 and 46 <= min(readings) <= max(readings) <= 52


def test_steady_sends_sung_notes_in_time():
    notes = [55, 57, 60, 59, 62, 64]
    sound = join(*(join(sung(note, 0.45)[0], silence(0.08)) for note in notes))
    assert f_measure(sent(take(sound), instrument="voice", response="steady"), evenly(notes, 0.53)) == 1


def test_steady_leaves_out_a_false_start_that_fast_sends():
    sound = take(bowed(join(held(68, 0.04), held(69, 0.6))))
    assert pitches(sent(sound, response="fast")) == [68, 69]
    assert pitches(sent(sound, response="steady")) == [69]
