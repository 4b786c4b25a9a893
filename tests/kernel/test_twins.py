"""The compiled kernel against NumPy, with each instruction set that this processor has."""

import sys
import threading
import tracemalloc
from functools import cache

import numpy as np
import pytest

from helpers.kernel import events_of, needs_kernel, offline_heads, performance, using
from helpers.sounds import hiss, pluck
from tonewire.engines.chords import chroma
from tonewire.engines.chords.networks import causal_chord_network
from tonewire.engines.dsp import kernel, tuner
from tonewire.engines.dsp.resample import HOP, RATE, Resampler, hop_end
from tonewire.engines.dsp.sums import peak_of, sums_of
from tonewire.plugins.detectors.default.networks.detection import note_detection
from tonewire.plugins.detectors.default.networks.features import FRAME_LENGTH, feature_extractor
from tonewire.plugins.detectors.default.networks.layout import LEVEL_UNIT_DB, Head, conditioning

pytestmark = needs_kernel
on_each_instruction_set = pytest.mark.parametrize("instruction_set", kernel.INSTRUCTION_SETS)
CONDITIONS = conditioning(poly=True, excitation="struck")


def frames(length, count):
    """They end at each hop from just before the first strum."""
    sound = np.pad(performance()[::3], (length, 0))
    return np.array([sound[hop * HOP :][:length] for hop in range(38, 38 + count)])


def resampled():
    hops = []
    for rate in (8000, 22050, 44100, 48000, 191999):
        resample, sound = Resampler(rate), hiss(0.05, -10, rate).astype("f4")
        hops += [resample(sound[hop_end(hop, rate) : hop_end(hop + 1, rate)], hop).copy() for hop in range(4)]
    return hops


def sums():
    noise = hiss(0.02, -20).astype("f4")
    return [(*sums_of(part), peak_of(part)) for part in (noise[:1], noise[:9], noise[:441], noise[::2], noise[:0])]


def values_above():
    values = np.array([0.1, 0.9, np.nan, -1, 0.5, 0.11], "f4")
    found = [kernel.above(values, 0.1), kernel.above(values[::2], 0.1, 21), kernel.above(values[:0], 0)]
    assert [list(each) for each in found] == [[1, 4, 5], [23], []]
    return [item for each in found for item in each.items()]


def tuner_cents():
    sound = (pluck(57.1, 1, RATE, fundamental=0.02) + hiss(1, -60, RATE)).astype("f4")
    readings = [tuner.measure(sound[400:][:length], 220) for length in tuner.LENGTHS[2:]]
    return [(1200 * np.log2(each.hz / 220), each.error_cents, each.partial, each.clear) for each in readings]


def features():
    batch = np.concatenate([frames(FRAME_LENGTH, 6), np.zeros((1, FRAME_LENGTH), "f4")])
    extractors = [feature_extractor(batch_size=len(batch), a4_hz=a4_hz) for a4_hz in (400, 440, 480)]
    return [np.column_stack([extract(batch), extract.peak_db]) for extract in extractors]


def features_after_digital_silence():
    """The oldest window then holds only the frame's mean, so most of its bins are rounding errors."""
    sound = np.pad(pluck(52, 0.1, RATE), (FRAME_LENGTH, 0)).astype("f4")
    batch = np.array([sound[hop * HOP :][:FRAME_LENGTH] for hop in range(1, 9)])
    return feature_extractor(batch_size=len(batch))(batch)


def note_heads():
    """With the hops since the last step and the greatest probability, through a strum and while it rings."""
    detection, steps, skipped = note_detection(440), [], 0
    for hop, frame in enumerate(frames(FRAME_LENGTH, 45)):
        if hop == 8:
            detection.reset(clear_network=True)
        hops = detection.step(frame, CONDITIONS, hop > 4)
        skipped += not hops
        heads = detection.outputs.copy()
        heads[Head.LEVEL] /= LEVEL_UNIT_DB
        steps.append([*heads.ravel(), hops, detection.peak_db, heads[Head.FRAME, detection.likeliest]])
        if hop == 20:
            assert detection.outputs[Head.FRAME].max() > 0.5
    assert skipped
    return steps


def offline_note_heads():
    """Of windows with every note, with none, and with a few that reach both ends of the keyboard."""
    heads = offline_heads(frames(FRAME_LENGTH, 30), [range(88), [], [0, 27, 31, 34, 39, 43, 87]], margin=3)
    assert heads[0, :, Head.FRAME].max() > 0.5
    return heads


def chord_probabilities():
    find_chroma, network, rng = chroma.LiveChroma(442), causal_chord_network(), np.random.default_rng(0)
    steps = [find_chroma(rng.random(88, "f4") ** 20, frame).copy() for frame in frames(chroma.FRAME_LENGTH, 10)]
    return [np.append(step, network(step)) for step in steps]


@cache
def in_numpy(stage):
    with using(None):
        return stage()


@on_each_instruction_set
@pytest.mark.parametrize(
    ("stage", "tolerance"),
    [
        (resampled, 1e-6),
        (sums, 1e-4),
        (values_above, 0),
        (tuner_cents, 1e-3),
        (features, 2e-3),
        (features_after_digital_silence, 2e-3),
        (note_heads, 1e-3),
        (offline_note_heads, 1e-3),
        (chord_probabilities, 1e-4),
    ],
)
def test_a_stage_gives_what_numpy_gives(stage, tolerance, instruction_set):
    with using(instruction_set):
        np.testing.assert_allclose(stage(), in_numpy(stage), rtol=0, atol=tolerance)


def events():
    return [vars(event) | {"type": event.type, "notes": None, "runners_up": None} for event in events_of(performance())]


@on_each_instruction_set
def test_the_events_are_those_of_numpy(instruction_set):
    expected = in_numpy(events)
    assert {event["type"] for event in expected} >= {"gate", "note_on", "note_off", "pitch", "chord"}
    with using(instruction_set):
        assert events() == [pytest.approx(event, abs=0.01) for event in expected]


@pytest.mark.parametrize("wrong", [np.zeros(4), np.zeros(8, "f4")[::2], np.zeros(4, ">f4"), b"1234", 1.0, None, "text"])
def test_what_is_not_a_contiguous_array_of_floats_is_refused(wrong):
    with using("baseline"), pytest.raises((ValueError, TypeError, BufferError)):
        kernel.bind("peak")(wrong)


def test_a_whole_recording_that_is_too_long_for_the_kernel_still_has_a_peak():
    samples = np.zeros(kernel.MAX_ITEMS + 1, "f4")
    samples[-1] = -0.5
    assert peak_of(samples) == 0.5


def test_the_features_take_doubles_that_are_not_contiguous():
    batch, extract = frames(FRAME_LENGTH, 1), feature_extractor()
    expected = extract(batch).copy()
    assert (extract(batch.astype(float).repeat(2, axis=1)[:, ::2]) == expected).all()


def test_an_array_that_is_read_only_is_not_written():
    probabilities = np.ones(3, "f4")
    probabilities.flags.writeable = False
    with using("baseline"), pytest.raises(ValueError, match="power_chords"):
        kernel.bind("power_chords")(kernel.indices([0] * 36), probabilities, np.zeros(12, "f4"))


@pytest.mark.parametrize("names", [("baseline", "none"), ("none", "peak"), ("baseline",), (1, 2)])
def test_an_unknown_operation_is_refused(names):
    with pytest.raises(ValueError, match="no such"):
        kernel._kernel.bind(*names)


def test_another_thread_runs_meanwhile():
    """The other thread waits for the GIL, which this one gives up only in the kernel."""
    samples, is_wanted, has_run = np.zeros(1 << 20, "f4"), threading.Event(), []
    thread = threading.Thread(target=lambda: has_run.append(is_wanted.wait()))
    with using("baseline"):
        sum_up = kernel.bind("sums")
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        thread.start()
        is_wanted.set()
        assert any(sum_up(samples) and has_run for _ in range(5000))
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def test_the_features_and_the_layers_allocate_no_arrays():
    with using("baseline"):
        detection, (frame,) = note_detection(440), frames(FRAME_LENGTH, 1)
    detection.step(frame, CONDITIONS, False)
    tracemalloc.start()
    hops = detection.step(frame, CONDITIONS, False)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert hops and peak_bytes < detection.outputs.nbytes


def test_denormals_are_taken_as_zero_only_inside_the_kernel():
    denormals = np.full(9, 1e-40, "f4")
    with using("baseline"):
        assert sums_of(denormals) == (0, 0, 0)
    assert denormals.sum() > 0
