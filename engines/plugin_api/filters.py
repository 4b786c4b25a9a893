"""Makes a filter and checks what goes in and out of it, for the live rack and for whole recordings alike."""

from __future__ import annotations

import numpy as np

from ..config.settings import MAX_CHANNELS
from ..dsp.arrays import Floats
from ..dsp.sums import peak_of
from .base import Filter, PluginError, Plugins

_MAX_SAMPLE = 1e5  # anything greater would overflow the float32 sums
_BAD_SAMPLES = "The input holds NaN or infinite samples, which are taken as silence. Check what made it."


class Sanitiser:
    """Sets NaN, infinite and huge samples to zero. The first block that has any adds to `warnings`."""

    def __init__(self, warnings: list[str]) -> None:
        self.peak = 0.0  # of the last block
        self._warnings = warnings
        self._has_warned = False

    def __call__(self, block: Floats) -> Floats:
        self.peak = peak_of(block)
        if self.peak <= _MAX_SAMPLE:
            return block
        if not self._has_warned:
            self._has_warned = True
            self._warnings.append(_BAD_SAMPLES)
        return self(np.where(np.abs(block) <= _MAX_SAMPLE, block, np.float32(0)))


def make_filter(plugins: Plugins, spec: str, rate: int, channels: int) -> Filter:
    """Return a filter that is ready to run. Raise `PluginError` or `TypeError` if it is broken."""
    plugin = plugins.make(Filter, spec, rate=rate, channels=channels, out_channels=channels)
    if not _has_valid_sizes(plugin):
        raise PluginError("has an out_channels, delay_frames or tail_frames that is not a fitting whole number")
    return Passthrough(channels) if plugin.bypass else plugin


class Passthrough(Filter):
    """Stands in for a filter that is bypassed, or that changed the number of channels and then failed."""

    def __init__(self, channels: int) -> None:
        self.channels = self.out_channels = channels

    def process(self, block: Floats) -> Floats:
        return block[:, np.arange(self.out_channels) % block.shape[1]]


def _has_valid_sizes(plugin: Filter) -> bool:
    """Return whether it has 1 to MAX_CHANNELS outputs, and a whole delay and tail that are not negative."""
    counts = (plugin.out_channels - 1, MAX_CHANNELS - plugin.out_channels, plugin.delay_frames, plugin.tail_frames)
    return all(isinstance(count, int | np.integer) and count >= 0 for count in counts)


def process_checked(plugin: Filter | None, block: Floats) -> Floats:
    """Run a filter on a copy of the block. Raise `PluginError` if its output has the wrong shape or level."""
    if plugin is None:
        return block
    result = np.asarray(plugin.process(block.copy()), np.float32)
    if result.shape != (len(block), plugin.out_channels):
        raise PluginError(f"returned the shape {result.shape} for {block.shape}")
    if not (peak := peak_of(result)) <= _MAX_SAMPLE:  # not `>`, which NaN would pass
        if np.isfinite(peak):
            raise PluginError("made the sound 100 dB louder than full scale", remedy="Turn it down")
        raise PluginError("returned NaN or infinite samples")
    return result
