"""What the app makes of the tuner's readings."""

from dataclasses import asdict

import numpy as np
import pytest

from helpers.readings import note, strum, sung
from tonewire.engines.config.preferences import Preferences
from tonewire.engines.config.settings import Settings
from tonewire.engines.protocol.events import Start
from tonewire.engines.protocol.status import Status, Stopped
from tonewire.tui.state import State

START = Start(rate=48000, source="Scarlett", channels=2)


def state_after(events, mode="needle", **preferences):
    state = State()
    state.set_preferences(Preferences(**{"tuning": "guitar"} | preferences))
    state.tuning.mode = mode
    for event in [Status(settings=asdict(Settings())), START, *events]:
        state.update(event)
    return state


@pytest.mark.parametrize(
    ("events", "is_kept"),
    [
        ([Start(rate=48000, source="demo", channels=1)], False),
        ([Stopped(), START], False),
        ([Status(settings=asdict(Settings(channel=2)))], False),
        ([Status(settings=asdict(Settings(a4_hz=432)))], False),
        ([Status(settings=asdict(Settings(poly=True)))], True),
        ([Stopped(problem="Unplugged.", lost=True), START], True),
    ],
    ids=["another source", "a file again", "channel", "A4", "another setting", "the same input is back"],
)
def test_ticks_and_the_table_belong_to_the_input(events, is_kept):
    tuning = state_after([*note(0, 40.01), *events]).tuning
    assert (set(tuning.ticks.strings), set(tuning.statistics)) == (({0}, {40}) if is_kept else (set(), set()))


def test_a_strum_ticks_its_strings_against_the_temperament_and_keeps_out_of_the_table_and_the_plot():
    events = [*note(0, 59.1, 0.4), *strum(0, (2, 0, 9, None, 0, 2)), *note(0.9, 55.3, 0.3)]
    tuning = state_after(events, temperament="pythagorean", tonic="A").tuning
    assert tuning.strum.cents == pytest.approx((0, 0, 11, None, -3.9, 0), abs=0.1)
    assert tuning.ticks.strings == {0, 1, 5} and not tuning.statistics and not tuning.trace


def test_a_strum_of_other_strings_is_ignored():
    assert state_after(strum(0, (0,) * 6), tuning="drop-d").tuning.strum is None


@pytest.mark.parametrize(
    ("tuning", "pitches", "errors"),
    [
        ("guitar", [40.03, 52.10, 45, 56.95], {0: 7, 1: -5}),
        ("guitar", [52.02, 52.10], {0: 8}),
        ("guitar", [52.02, 52.10, 52, 52.01], {0: 1}),
        ("guitar", [40, 52.10, 52.06], {0: 6}),
        ("guitar", [40, 52.10, 40], {0: None}),
        ("guitar", [40, 47, 57.1], {0: None, 1: None}),
        ("drop-d", [38, 50.1, 50, 61.9], {0: 10, 2: -10}),
    ],
    ids=["open", "harmonic", "harmonic again", "fret again", "open again", "other notes", "octave strings"],
)
def test_intonation_pairs_each_fret_with_its_reference(tuning, pitches, errors):
    events = [event for number, midi in enumerate(pitches) for event in note(2 * number, midi)]
    found = state_after(events, "intonation", tuning=tuning).tuning.intonation.comparisons
    assert {string: each.error_cents for string, each in found.items()} == pytest.approx(errors)


def test_a_short_or_unsteady_note_is_not_measured_for_intonation():
    events = [*note(0, 40, 0.5), *note(1, lambda t: 45 + 0.1 * np.sin(20 * t))]
    assert state_after(events, "intonation").tuning.intonation.comparisons == {}


@pytest.mark.parametrize(("rate_hz", "width_cents"), [(4, 15), (5.6, 45), (8, 120)])
def test_vibrato_is_measured_through_jitter_and_drift(rate_hz, width_cents):
    rng = np.random.default_rng(0)
    events = sung(0, lambda t: 57 + 0.1 * t + width_cents / 100 * np.sin(2 * np.pi * rate_hz * t) + rng.normal(0, 0.01))
    vibrato = state_after(events).tuning.contour.vibrato
    assert vibrato.rate_hz == pytest.approx(rate_hz, abs=0.15)
    assert vibrato.width_cents == pytest.approx(width_cents, abs=2, rel=0.04)
    assert vibrato.centre_midi == pytest.approx(57.1, abs=0.05)


@pytest.mark.parametrize(
    "curve", [lambda t: 57, lambda t: 57 + 3 * t, lambda t: 57 + np.sin(6 * t), lambda t: 57 + t // 0.2]
)
def test_a_held_note_a_slide_and_a_scale_have_no_vibrato_and_no_break(curve):
    rng = np.random.default_rng(0)
    contour = state_after(sung(0, lambda t: curve(t) + rng.normal(0, 0.015))).tuning.contour
    assert contour.vibrato is None
    assert None not in contour.points and len(contour.points) == pytest.approx(67, abs=1)


def test_a_flat_note_with_a_wide_vibrato_is_one_note_in_the_table():
    statistics = state_after(note(0, lambda t: 60.75 + 0.5 * np.sin(2 * np.pi * 5.5 * t), 3)).tuning.statistics
    assert {number: each.cents for number, each in statistics.items()} == {61: pytest.approx(-25, abs=2)}
