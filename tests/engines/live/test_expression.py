"""The loudness and brightness of held notes."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.sounds import RATE, bowed, held, join, pluck, silence, sine, strum
from tonewire import listen
from tonewire.engines.dsp import timbre
from tonewire.engines.dsp.resample import RATE as ANALYSIS_RATE
from tonewire.engines.protocol.events import from_json


def tone(hz, amplitudes):
    t = np.arange(timbre.LENGTH) / ANALYSIS_RATE
    return sum(a * np.sin(2 * np.pi * k * hz * t + k) for k, a in enumerate(amplitudes, 1)).astype(np.float32)


def readings(sound, **options):
    events = listen(join(silence(0.3), sound, silence(0.2)), rate=RATE, **options)
    return [event for event in events if event.type == "expression"]


@pytest.mark.parametrize("hz", [41.2, 220, 1760])
def test_a_sine_has_its_level_and_no_brightness(hz):
    level_db, brightness = timbre.measure(tone(hz, [0.1]), [hz], 0)
    assert level_db == pytest.approx(-17, abs=0.5) and brightness < 0.03


def test_brightness_rises_with_the_upper_partials_whatever_the_level():
    dull, bright = (np.arange(1, 17.0) ** -slope for slope in (2, 0.5))
    values = [timbre.measure(tone(220, a), [220], 0).brightness for a in (0.1 * dull, 0.1 * bright, 1e-3 * bright)]
    assert values[0] + 0.3 < values[1] == pytest.approx(values[2], abs=0.01)


def test_a_soft_note_is_measured_beside_a_loud_one():
    partials = 1 / np.arange(1, 9)
    loud, soft = tone(196, 0.2 * partials), tone(277, 0.05 * partials)
    for index, (alone, hz) in enumerate([(loud, 196), (soft, 277)]):
        together = timbre.measure(loud + soft, [196, 277], index)
        assert together.level_db == pytest.approx(timbre.measure(alone, [hz], 0).level_db, abs=1.5)


def test_silence_has_a_reading():
    assert timbre.measure(np.zeros(timbre.LENGTH, np.float32), [220, 330], 1).brightness == 0


def test_a_swell_is_followed_fifty_times_a_second_and_only_on_request():
    swell = bowed(held(57, 1)) * np.geomspace(0.1, 1, RATE)
    found = [event for event in readings(swell, expression=True) if event.at < 1.25]
    assert np.diff([event.at for event in found]) == pytest.approx(0.02)
    assert np.polyfit([event.at for event in found], [event.level_db for event in found], 1)[0] == pytest.approx(
        20, abs=1
    )
    assert readings(sine(57, 0.3)) == []


def test_a_chord_is_read_in_turn_one_note_in_a_hop():
    found = [event for event in readings(strum([48, 55, 64], 0.8), poly=True, expression=True) if 0.6 < event.at < 0.9]
    assert np.diff([event.at for event in found]) == pytest.approx(0.01)
    notes = [event.note for event in found]
    count = len(set(notes))
    assert {48, 55, 64} <= set(notes) and notes[count:] == notes[:-count]


def test_under_mpe_a_note_on_has_the_brightness_of_its_attack_and_comes_no_later():
    sound = join(silence(0.3), sine(57, 0.4), silence(0.3), pluck(57, 0.4), silence(0.2))
    plain, shaped = (
        [each for each in listen(sound, rate=RATE, poly=True, bend=True, expression=wanted) if each.type == "note_on"]
        for wanted in (False, True)
    )
    assert [replace(each, brightness=None) for each in shaped] == plain
    assert shaped[0].brightness + 0.2 < shaped[1].brightness
    assert "brightness" not in plain[0].to_json() and from_json(shaped[1].to_json()) == shaped[1]
