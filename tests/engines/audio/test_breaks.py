import numpy as np
import pytest

from tonewire.engines.audio.breaks import BreakCounter

RATE, BLOCK = 48000, 480


def count(quantum, *, drift=0.0, late_seconds=0.0, break_seconds=0.0):
    """Ten seconds of blocks, each made of whole cycles of a graph. Half-way there is a delay, or a break."""
    counter, jitter = BreakCounter(RATE), np.random.default_rng(0)
    for block in range(1, 1000):
        seconds = -(-block * BLOCK // quantum) * quantum / RATE * (1 + drift) + jitter.exponential(0.002)
        if seconds > 5:
            seconds = max(seconds, 5 + late_seconds) + break_seconds
        counter.add(BLOCK, seconds)
    return counter


@pytest.mark.parametrize("quantum", [64, 256, 470, 1024, 2048, 8192])
def test_jitter_drift_and_late_blocks_are_no_break(quantum):
    assert count(quantum, drift=0.001, late_seconds=0.25).breaks == 0


@pytest.mark.parametrize("seconds", [0.02, 0.3, 1.0])
@pytest.mark.parametrize("quantum", [256, 1024])
def test_a_break_is_counted_once_with_its_length(quantum, seconds):
    counter = count(quantum, break_seconds=seconds)
    assert counter.breaks == 1 and counter.lost_frames / RATE == pytest.approx(seconds, abs=0.004)
