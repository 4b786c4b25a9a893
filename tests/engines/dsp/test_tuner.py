import numpy as np
import pytest

from helpers.running import hear, only
from helpers.sounds import RATE, bowed, held, hiss, join, over, pluck, silence, strum


def readings(events, start, end):
    return np.array([(e.at, 69 + 12 * np.log2(e.hz / 440)) for e in only(events, "pitch") if start <= e.at <= end]).T


@pytest.mark.parametrize(
    "string", [{}, {"stiffness": 2e-4}, {"fundamental": 0.1}], ids=["plain", "stiff", "weak fundamental"]
)
@pytest.mark.parametrize("midi", [28.3, 39.8, 57.07, 76.38, 100.7])
def test_the_needle_is_true_to_a_tenth_of_a_cent(midi, string):
    _, read = readings(hear(over(join(silence(0.3), pluck(midi, 1.3, **string)), hiss, -76)), 0.7, 1.5)
    assert len(read) >= 20 * 0.8
    assert np.abs(read - midi).max() < 0.001


def test_a_note_with_no_fundamental_is_read_from_another_partial():
    _, read = readings(hear(over(join(silence(0.3), pluck(45.2, 1.3, fundamental=0)), hiss, -70)), 0.7, 1.5)
    assert np.abs(read - 45.2).max() < 0.001


def test_the_needle_moves_at_once():
    _, read = readings(hear(join(silence(0.3), pluck(64.2, 0.5))), 0.3, 0.39)
    assert abs(read[-1] - 64.2) < 0.01


@pytest.mark.parametrize("midi", [40.1, 57.1, 76.1])
def test_a_pluck_that_fades_into_noise_keeps_its_octave_and_a_steady_needle(midi):
    events = hear(over(join(silence(1), pluck(midi, 8, decay=1.2)), hiss, -55))
    assert [event.note for event in only(events, "note_on")] == [round(midi)]
    assert 4 < only(events, "note_off")[0].at < 8.5
    _, read = readings(events, 1.4, 9)
    assert np.abs(read - midi).max() < 0.01


def test_the_needle_follows_a_turning_peg():
    curve = join(held(56.7, 1), np.linspace(56.7, 57, RATE), held(57, 1))
    at, read = readings(hear(bowed(curve)), 0.3, 2.9)
    assert np.abs(read - curve[(at * RATE).astype(int)]).max() < 0.06
    assert abs(read[-1] - 57) < 0.001


def test_the_needle_is_steady_among_other_strings():
    events = hear(join(silence(0.2), strum([43, 47, 50, 55, 59], 1.5)), poly=True)
    assert max(abs(event.cents) for event in only(events, "pitch") if 0.7 < event.at < 1.6) < 2


def test_bends_follow_vibrato():
    t = np.arange(2 * RATE) / RATE
    bends = only(hear(bowed(69 + 0.3 * np.sin(2 * np.pi * 5 * t)), bend=True), "bend")[20:-10]
    assert len(bends) > 100
    assert max(abs(bend.cents - 30 * np.sin(2 * np.pi * 5 * (bend.at - 0.016))) for bend in bends) < 4
