"""When the live chord changes, on probabilities that the tests draw."""

import numpy as np
import pytest

from tonewire.engines.chords.decoder import NO_CHORD, ChordSmoother
from tonewire.engines.chords.thresholds import live_chord_thresholds
from tonewire.engines.theory.chords import HARMONIES, Harmony

C, C5, C7 = Harmony(0, "maj"), Harmony(0, "5"), Harmony(0, "7")
G, G5 = Harmony(7, "maj"), Harmony(7, "5")


def steps_to_change(old, new, probability):
    """After `old` has been certain for a second. None if `new` is not shown within another."""
    smoother = ChordSmoother(live_chord_thresholds())

    def changes(harmony, probability):
        row = np.full(NO_CHORD + 1, (1 - probability) / NO_CHORD, np.float32)
        row[HARMONIES.index(harmony)] = probability
        return [step for step in range(1, 34) if smoother.step(row)]

    assert changes(old, 1.0) == [1]
    return next(iter(changes(new, probability)), None)


@pytest.mark.parametrize(("old", "new"), [(C, G), (C5, G5), (C5, C)], ids=["root", "riff", "the third arrives"])
def test_a_clear_change_is_shown_at_once(old, new):
    assert steps_to_change(old, new, 0.9) == 1


@pytest.mark.parametrize(
    ("new", "probability"), [(G, 0.5), (G5, 0.9), (C7, 0.9)], ids=["unlikely", "no third yet", "added tone"]
)
def test_a_doubtful_change_must_last_a_fifth_of_a_second(new, probability):
    assert 7 <= steps_to_change(C, new, probability) <= 14
