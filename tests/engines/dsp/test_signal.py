"""The signal-processing parts, against known answers."""

import numpy as np
import pytest

from helpers.sounds import RATE, sine
from tonewire.engines.config.settings import Settings
from tonewire.engines.dsp.resample import Resampler, hop_end
from tonewire.engines.live.analyser import Analyser
from tonewire.engines.live.pipeline import Pipeline
from tonewire.plugins.registry import Registry


def resampled(hz, rate):
    sound, resample = np.sin(2 * np.pi * hz * np.arange(rate) / rate).astype("f4"), Resampler(rate)
    hops = [resample(sound[hop_end(i, rate) : hop_end(i + 1, rate)], i).copy() for i in range(100)]
    return np.concatenate(hops)[1600:]


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 44100, 44101, 48000, 192000])
def test_the_resampler_is_clean_and_quick(rate):
    out, turns = resampled(250, rate), 2 * np.pi * 250 * np.arange(1600, 16000) / 16000
    fit = 2j * np.mean(out * np.exp(-1j * turns))
    assert np.abs(out - (fit * np.exp(1j * turns)).imag).max() < 1e-3
    assert abs(fit) == pytest.approx(1, abs=0.01)
    assert 0 < -np.angle(fit) / (2 * np.pi * 250) < 0.0014


def test_the_resampler_does_not_fold_high_sound_down():
    assert np.abs(resampled(11000, 48000)).max() < 1e-3


@pytest.mark.parametrize(("peak", "clipping"), [(0.1, False), (1.0, True)])
def test_the_spectrum_frame_has_a_sine_at_its_note_and_level(peak, clipping):
    pipeline = Pipeline(RATE, 1, Settings(), Registry())
    analyser = Analyser(pipeline.parts[0], RATE, scope=False)
    pipeline.after_hop = lambda _: analyser.add_hop()
    list(pipeline.process(sine(69, 1, peak=peak).astype("f4")[:24480, None]))
    frame = analyser.frame(pipeline.at)
    assert abs(np.argmax(frame.spectrum_db) - (69 - 21) * 4) <= 1
    assert max(frame.spectrum_db) == pytest.approx(20 * np.log10(peak), abs=1)
    assert (frame.level_db, frame.clipping) == (pytest.approx(20 * np.log10(peak) - 3, abs=0.5), clipping)
