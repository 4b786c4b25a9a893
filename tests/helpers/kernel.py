"""Chooses between the compiled kernel and NumPy, and gives both something to hear."""

from contextlib import contextmanager
from functools import cache
from unittest import mock

import numpy as np
import pytest

from tonewire.engines.config.settings import Settings
from tonewire.engines.dsp import kernel
from tonewire.engines.dsp.layers import load_weights
from tonewire.engines.live.pipeline import Pipeline
from tonewire.plugins.detectors.default.networks import offline
from tonewire.plugins.detectors.default.networks.features import feature_extractor
from tonewire.plugins.detectors.default.networks.layout import conditioning
from tonewire.plugins.detectors.default.networks.offline_layers import Window, offline_layers
from tonewire.plugins.registry import Registry

from .sounds import RATE, hiss, join, over, pluck, silence, strum

needs_kernel = pytest.mark.skipif(not kernel.INSTRUCTION_SETS, reason="the kernel is not built")


@contextmanager
def using(instruction_set):
    """None is NumPy."""
    kernel.operation.cache_clear()
    try:
        with mock.patch.object(kernel, "instruction_set", instruction_set):
            yield
    finally:
        kernel.operation.cache_clear()


@cache
def performance():
    sound = join(silence(0.1), pluck(57, 0.3), strum([48, 52, 55, 60, 64], 0.6), strum([45, 52, 57, 60], 0.5))
    return over(sound, hiss, -80).astype("f4")


def events_of(sound):
    pipeline = Pipeline(RATE, 1, Settings(poly=True), Registry())
    return [*pipeline.process(sound[:, None]), *pipeline.release()]


def offline_heads(frames, notes_of_windows, *, margin):
    rows = feature_extractor(batch_size=len(frames))(frames)
    layers = offline_layers(load_weights(offline.WEIGHTS), conditioning(poly=True, excitation="struck"))
    notes_of_windows = [np.array(notes, int) for notes in notes_of_windows]
    return layers.decode([Window(notes, layers.encode(rows, notes)) for notes in notes_of_windows], margin=margin)
