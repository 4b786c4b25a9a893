"""The default detector, from sound to note events."""

import numpy as np
import pytest

from helpers.running import hear, notes_in, only
from helpers.sounds import RATE, bowed, held, hiss, join, over, pluck, silence, sine, strum, tune

C_MAJOR = [60, 62, 64, 65, 67, 69, 71, 72]


@pytest.mark.parametrize("note", [21, 23, 28, 40, 45, 96], ids=["A0", "B0", "E1", "E2", "A2", "C7"])
def test_a_pluck_gives_its_note_and_no_other(note):
    assert notes_in(tune([note], 1.2)) == [note]


@pytest.mark.parametrize("note", [33, 45, 69, 96, 108])
def test_a_pure_tone_gives_its_note_up_to_4186_hz(note):
    assert notes_in(tune([note], 0.8, sine)) == [note]


@pytest.mark.parametrize("voice", [pluck, sine])
@pytest.mark.parametrize("down", [0, 17], ids=["from C4", "from G2, which is near the mains"])
def test_a_scale_that_starts_on_the_first_sample_has_its_first_note(voice, down):
    scale = [note - down for note in C_MAJOR]
    assert notes_in(join(*(voice(note, 0.35) for note in scale))) == scale


@pytest.mark.parametrize("detector", ["default", "yin"])
@pytest.mark.parametrize("voice", [pluck, sine])
def test_eight_tones_on_one_pitch_give_eight_ons_and_eight_offs(voice, detector):
    events = hear(join(*[voice(69, 0.5), silence(0.1)] * 8), detector=detector)
    assert [(e.type, e.note) for e in events if e.type.startswith("note_")] == [("note_on", 69), ("note_off", 69)] * 8


def test_a_string_plucked_again_while_it_rings_is_retriggered():
    assert notes_in(tune([57] * 8, 0.14, lambda note, seconds: pluck(note, seconds, decay=4))) == [57] * 8


@pytest.mark.parametrize("detector", ["default", "yin"])
def test_legato_is_followed(detector):
    line = [62, 64, 65, 69, 67, 62]
    curve = np.convolve(np.pad(join(*(held(note, 0.4) for note in line)), 480, "edge"), np.ones(961) / 961, "valid")
    assert notes_in(join(silence(0.2), bowed(curve)), detector=detector) == line


@pytest.mark.parametrize("detector", ["default", "yin"])
@pytest.mark.parametrize("depth", [0.25, 0.6])
def test_vibrato_is_one_note(depth, detector):
    t = np.arange(3 * RATE) / RATE
    curve = 69 + depth * np.sin(2 * np.pi * 5.5 * t) * np.minimum(t / 0.3, 1)
    assert notes_in(join(silence(0.2), bowed(curve)), detector=detector) == [69]


def test_a_string_tuned_slowly_past_the_next_semitone_becomes_that_note():
    curve = join(held(57, 0.5), np.linspace(57, 58, 3 * RATE), held(58, 1))
    assert notes_in(join(silence(0.2), bowed(curve))) == [57, 58]


@pytest.mark.parametrize("cents", [-50, -45, 45, 50])
def test_a_note_between_two_semitones_does_not_flicker(cents):
    notes = notes_in(tune([57 + cents / 100], 2))
    assert len(notes) in (1, 2) and abs(notes[-1] - 57 - cents / 100) <= 0.55


def test_velocity_follows_the_attack():
    sound = join(silence(0.2), *(join(pluck(57, 0.3, peak=peak), silence(0.2)) for peak in (0.005, 0.03, 0.2, 0.9)))
    velocities = [event.velocity for event in only(hear(sound), "note_on")]
    assert len(velocities) == 4
    assert velocities[0] < 40 and velocities[-1] > 115 and all(np.diff(velocities) > 15)


def test_times_are_close_to_when_the_note_was_played():
    events = hear(tune([64], 0.5))
    (on,), (off,) = only(events, "note_on"), only(events, "note_off")
    assert (on.name, on.time, off.time) == ("E4", pytest.approx(0.3, abs=0.015), pytest.approx(0.8, abs=0.06))
    assert 0.3 < on.at <= 0.34


def test_a_note_still_sounding_at_the_end_of_the_input_is_ended():
    last = hear(pluck(57, 1)[:24001])[-1]
    assert (last.type, last.note, last.at) == ("note_off", 57, 24001 / RATE)


def test_without_poly_notes_never_overlap():
    events = hear(join(silence(0.2), strum([45, 52, 57, 60, 64], 0.8), strum([48, 52, 55, 60], 0.8)))
    notes = [event for event in events if event.type.startswith("note_")]
    assert [event.type for event in notes] == ["note_on", "note_off"] * max(1, len(notes) // 2)
    assert [event.time for event in notes] == sorted(event.time for event in notes)


def test_poly_hears_each_note_of_a_chord():
    assert sorted(notes_in(join(silence(0.2), strum([48, 55, 64, 70], 1)), poly=True)) == [48, 55, 64, 70]


def test_an_instrument_keeps_to_its_range():
    assert notes_in(tune([28, 69], 0.6), instrument="violin") == [69]


def test_a_scale_snaps_the_notes_but_not_the_tuner():
    events = hear(
        tune([62, 66.2, 65.8, 70.3], 0.6, lambda note, _: join(pluck(note, 0.5), silence(0.1))), scale="D dorian"
    )
    assert [event.note for event in only(events, "note_on")] == [62, 67, 65, 71]
    assert [event.note for event in only(events, "note_off")] == [62, 67, 65, 71]
    assert {event.note for event in only(events, "pitch")} == {62, 66, 70}


def test_the_response_trades_delay():
    sound = over(tune([40, 52, 45, 57, 43, 64]), hiss, -50)
    sums = [sum(e.at for e in only(hear(sound, response=name), "note_on")) for name in ("fast", "normal", "steady")]
    assert sums[0] < sums[1] < sums[2]


@pytest.mark.parametrize("a4_hz", [400, 415, 427.5, 480])
def test_notes_are_named_from_the_given_a4(a4_hz):
    events = hear(tune([note + 12 * np.log2(a4_hz / 440) for note in (45, 69)], 0.8), a4_hz=a4_hz)
    assert [event.note for event in only(events, "note_on")] == [45, 69]
    assert abs(only(events, "pitch")[-10].cents) < 0.1
