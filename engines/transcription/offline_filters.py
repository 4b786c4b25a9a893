"""Filters a whole recording, without the filters' latency. A filter that fails raises `TonewireError`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..audio.source import BLOCK_FRAMES
from ..diagnostics.errors import SettingError, TonewireError
from ..dsp.arrays import Floats
from ..plugin_api.base import Filter, PluginError, Plugins
from ..plugin_api.failures import NOTHING_WRITTEN, failure_warning
from ..plugin_api.filters import Sanitiser, make_filter, process_checked

_MAX_WHOLE_FILE_SAMPLES = 1 << 27  # 512 MiB of float32


class OfflineFilters:
    """A chain of filter plugins, whole-file ones too. Blocks are float32, of shape (frames, channels)."""

    def __init__(self, plugins: Plugins, specs: Sequence[str], rate: int, channels: int, warnings: list[str]) -> None:
        self.channels = channels  # of the output
        self._rate = rate
        self._sanitise = Sanitiser(warnings)
        self._filters: list[tuple[str, Filter]] = []
        for spec in specs:
            try:
                plugin = make_filter(plugins, spec, rate, self.channels)
            except (PluginError, TypeError) as error:
                raise _failure(spec, error) from error
            self._filters.append((spec, plugin))
            self.channels = plugin.out_channels

    @property
    def tail_frames(self) -> int:
        """For how long the whole chain rings after its input ends."""
        return sum(plugin.tail_frames for _, plugin in self._filters)

    def process(self, blocks: Iterable[Floats], *, tails: bool = False) -> Iterator[Floats]:
        """The recording keeps its length, unless `tails` are wanted."""
        blocks = map(self._sanitise, blocks)
        for spec, plugin in self._filters:
            blocks = (
                self._whole(spec, plugin, blocks) if plugin.needs_whole_file else _streamed(spec, plugin, blocks, tails)
            )
        return iter(blocks)

    def check_length(self, frames: int) -> None:
        """Raise `TonewireError` if a recording of this length is too long for a whole-file filter."""
        for spec, plugin in self._filters:
            if plugin.needs_whole_file and frames * plugin.channels > _MAX_WHOLE_FILE_SAMPLES:
                minutes = _MAX_WHOLE_FILE_SAMPLES / plugin.channels / self._rate / 60
                raise TonewireError(f"{spec} takes at most {minutes:.0f} minutes of this sound. Cut it into parts.")

    def _whole(self, spec: str, plugin: Filter, blocks: Iterable[Floats]) -> Iterator[Floats]:
        whole = []
        frames = 0
        for block in blocks:
            self.check_length(frames := frames + len(block))
            whole.append(block.copy())  # the filter before may use its buffer again
        if frames:
            result = _run(spec, plugin, np.concatenate(whole))
            yield from (result[start : start + BLOCK_FRAMES] for start in range(0, frames, BLOCK_FRAMES))


def _streamed(spec: str, plugin: Filter, blocks: Iterable[Floats], tails: bool) -> Iterator[Floats]:
    def padded() -> Iterator[Floats]:
        yield from (block for block in blocks if len(block))
        padding_frames = plugin.delay_frames + (plugin.tail_frames if tails else 0)
        for frames in range(padding_frames, 0, -BLOCK_FRAMES):
            yield np.zeros((min(frames, BLOCK_FRAMES), plugin.channels), np.float32)

    frames_to_skip = plugin.delay_frames
    for block in padded():
        result = _run(spec, plugin, block)
        if len(result) > frames_to_skip:
            yield result[frames_to_skip:]
        frames_to_skip = max(0, frames_to_skip - len(result))


def _run(spec: str, plugin: Filter, block: Floats) -> Floats:
    try:
        return process_checked(plugin, block)
    except SettingError:
        raise
    except (Exception, SystemExit) as error:
        raise _failure(spec, error) from error


def _failure(spec: str, error: BaseException) -> TonewireError:
    return TonewireError(failure_warning("filter", spec, error, NOTHING_WRITTEN))
