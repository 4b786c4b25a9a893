"""Runs the chain of filters, changes it without a click, and sets aside any filter that misbehaves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import zip_longest

import numpy as np

from ..audio.source import BLOCK_FRAMES
from ..config.settings import MOST_CHANNELS
from ..diagnostics.errors import SettingError, TonewireError
from ..dsp.arrays import Floats, ramp
from ..plugin_api.base import Filter, PluginError, Plugins, complaint

LOUDEST_SAMPLE = 1e5  # anything greater would overflow the float32 sums
MOST_WHOLE_SAMPLES = 1 << 27
_BAD_SAMPLES = "The input holds NaN or infinite samples, which are taken as silence. Check what made it."
_RINGING_SECONDS, _MOST_RINGING = 2.0, 3


@dataclass
class _Stage:
    """One place in the chain. When its filter changes, the input is faded over, and the old one rings out."""

    spec: str | None = None
    plugin: Filter | None = None  # None passes the sound on
    leaving: list[Filter | None] = field(default_factory=list)  # until the next block: the one that had the input
    ringing: list[tuple[Filter, int]] = field(default_factory=list)  # with the frames that each has left

    def change(self, spec: str | None, plugin: Filter | None) -> None:
        self.leaving = self.leaving or [self.plugin]
        self.spec, self.plugin = spec, plugin


class FilterRack:
    def __init__(
        self,
        plugins: Plugins,
        specs: Sequence[str],
        rate: int,
        channels: int,
        warnings: list[str],
        *,
        live: bool = True,
    ) -> None:
        self._plugins, self._rate, self._channels, self._warnings, self._live = plugins, rate, channels, warnings, live
        self._had_bad_samples = False
        self._ready: dict[str, Filter] = {}
        self._stages = self._build(specs)

    @property
    def specs(self) -> tuple[str, ...]:
        """Of the filters that are running."""
        return tuple(stage.spec for stage in self._stages if stage.spec)

    @property
    def channels(self) -> int:
        """That come out."""
        return next((stage.plugin.out_channels for stage in reversed(self._stages) if stage.plugin), self._channels)

    @property
    def delay_frames(self) -> int:
        return sum(stage.plugin.delay_frames for stage in self._stages if stage.plugin)

    @property
    def tail_frames(self) -> int:
        return sum(stage.plugin.tail_frames for stage in self._stages if stage.plugin)

    def mended(self, block: Floats) -> Floats:
        if np.abs(block).max(initial=0) <= LOUDEST_SAMPLE:
            return block
        if not self._had_bad_samples:
            self._had_bad_samples = True
            self._warnings.append(_BAD_SAMPLES)
        return np.where(np.abs(block) <= LOUDEST_SAMPLE, block, np.float32(0))

    def process(self, block: Floats) -> Floats:
        for stage in self._stages:
            block = self._run(stage, block)
        return block

    def lined_up(self, blocks: Iterable[Floats], *, tails: bool = False) -> Iterator[Floats]:
        """A whole recording, with each filter's delay taken off. It keeps its length, unless `tails` are wanted."""
        blocks = map(self.mended, blocks)
        for stage in self._stages:
            blocks = self._through(stage, blocks, tails)
        return iter(blocks)

    def check_length(self, frames: int) -> None:
        for stage in self._stages:
            if stage.plugin and stage.plugin.needs_whole_file and frames * stage.plugin.channels > MOST_WHOLE_SAMPLES:
                minutes = MOST_WHOLE_SAMPLES / stage.plugin.channels / self._rate / 60
                raise TonewireError(
                    f"{stage.spec} takes at most {minutes:.0f} minutes of this sound. Cut it into parts."
                )

    def get_ready(self, specs: Sequence[str]) -> None:
        """May be called from another thread before `change`, since a long response takes a while to load."""
        running, channels = self.specs, self._channels
        with suppress(TonewireError):  # `change` will say so
            made = {spec: self._make(spec, channels, []) for spec in specs if spec not in running}
            self._ready = {spec: plugin for spec, plugin in made.items() if plugin}

    def change(self, specs: Sequence[str]) -> None:
        """Filters that stay as they were keep their state. If one is refused, nothing changes."""
        running = [stage for stage in self._stages if stage.spec]
        edits = SequenceMatcher(None, self.specs, specs, autojunk=False).get_opcodes()
        pairs = [
            (stage, spec, kind == "equal")
            for kind, start, end, first, last in edits
            for stage, spec in zip_longest(running[start:end], specs[first:last])
        ]
        made: list[Filter | None] = []
        plugins = [stage.plugin for stage in running]
        for _, spec, stays in pairs:
            if self._keep_width(plugins + made):
                new = (
                    self._ready.pop(spec, None) or self._make(spec, self._channels, self._warnings)
                    if spec and not stays
                    else None
                )
                made.append(new)
        if not self._keep_width(plugins + made):  # sounds of different widths cannot be faded together
            self._stages = self._build(specs)
            return
        stages, place = [stage for stage in self._stages if stage.spec or stage.leaving or stage.ringing], 0
        for (stage, spec, stays), plugin in zip(pairs, made, strict=True):
            if stage is None:
                stages.insert(place, stage := _Stage())
            place = [id(each) for each in stages].index(id(stage)) + 1
            if not stays:
                stage.change(spec if plugin else None, plugin)
        self._stages = stages

    def _keep_width(self, plugins: list[Filter | None]) -> bool:
        return all(plugin.out_channels == self._channels for plugin in plugins if plugin)

    def _build(self, specs: Sequence[str]) -> list[_Stage]:
        stages, channels = [], self._channels
        for spec in specs:
            if plugin := self._make(spec, channels, self._warnings):
                stages.append(_Stage(spec, plugin))
                channels = plugin.out_channels
        return stages

    def _make(self, spec: str, channels: int, warnings: list[str]) -> Filter | None:
        try:
            plugin = self._plugins.make(Filter, spec, rate=self._rate, channels=channels, out_channels=channels)
            counts = (
                plugin.out_channels - 1,
                MOST_CHANNELS - plugin.out_channels,
                plugin.delay_frames,
                plugin.tail_frames,
            )
            if not all(isinstance(count, int | np.integer) and count >= 0 for count in counts):
                raise PluginError("has an out_channels, delay_frames or tail_frames that is not a fitting whole number")
        except (PluginError, TypeError) as error:
            warnings.append(complaint("filter", spec, error))
            return None
        if plugin.bypass:
            return _Wire(channels)
        if self._live and plugin.needs_whole_file:
            raise SettingError(
                f"The filter {spec.partition(':')[0]!r} needs the whole recording at once, so it cannot run live. "
                "Use it with `tonewire process` or `tonewire transcribe`."
            )
        return plugin

    def _run(self, stage: _Stage, block: Floats) -> Floats:
        try:
            return self._faded(stage, block) if stage.leaving or stage.ringing else _checked(stage.plugin, block)
        except (Exception, SystemExit) as error:
            if isinstance(error, SettingError) and not self._live:
                raise
            self._warnings.append(complaint("filter", stage.spec or "that was removed", error))
            channels = stage.plugin.out_channels if stage.plugin else block.shape[1]
            stage.spec, stage.leaving, stage.ringing = None, [], []
            stage.plugin = _Wire(channels) if channels != block.shape[1] else None
            return _checked(stage.plugin, block)

    def _faded(self, stage: _Stage, block: Floats) -> Floats:
        rise = ramp(len(block))
        result = _checked(stage.plugin, block * rise if stage.leaving else block)
        ringing, stage.ringing = stage.ringing, []
        for number, (plugin, frames) in enumerate(ringing):
            last = frames <= len(block) or number < len(ringing) - _MOST_RINGING
            result = result + _checked(plugin, np.zeros_like(block)) * (1 - rise * last)
            stage.ringing += [] if last else [(plugin, frames - len(block))]
        if stage.leaving:
            old = stage.leaving.pop()
            result = result + _checked(old, block * (1 - rise))
            if old:
                tail_frames = min(max(old.tail_frames, self._rate // 10), round(_RINGING_SECONDS * self._rate))
                stage.ringing.append((old, old.delay_frames + tail_frames))
        return result

    def _through(self, stage: _Stage, blocks: Iterable[Floats], tails: bool) -> Iterator[Floats]:
        plugin = stage.plugin
        assert plugin
        if plugin.needs_whole_file:
            whole, frames = [np.zeros((0, plugin.channels), np.float32)], 0
            for block in blocks:
                self.check_length(frames := frames + len(block))
                whole.append(block.copy())  # the filter before may use its buffer again
            result = self._run(stage, np.concatenate(whole)) if frames else whole[0]
            yield from (result[start : start + BLOCK_FRAMES] for start in range(0, frames, BLOCK_FRAMES))
            return

        def padded() -> Iterator[Floats]:
            yield from (block for block in blocks if len(block))
            for frames in range(plugin.delay_frames + plugin.tail_frames * tails, 0, -BLOCK_FRAMES):
                yield np.zeros((min(frames, BLOCK_FRAMES), plugin.channels), np.float32)

        early = plugin.delay_frames
        for block in padded():
            result = self._run(stage, block)
            early *= stage.plugin is plugin
            if len(result) > early:
                yield result[early:]
            early = max(0, early - len(result))


class _Wire(Filter):
    """Stands in for a filter that is bypassed, or that changed the number of channels and then failed."""

    def __init__(self, channels: int) -> None:
        self.channels = self.out_channels = channels

    def process(self, block: Floats) -> Floats:
        return block[:, np.arange(self.out_channels) % block.shape[1]]


def _checked(plugin: Filter | None, block: Floats) -> Floats:
    if plugin is None:
        return block
    result = np.asarray(plugin.process(block.copy()), np.float32)
    if result.shape != (len(block), plugin.out_channels):
        raise PluginError(f"returned the shape {result.shape} for {block.shape}")
    if not (peak := np.abs(result).max()) <= LOUDEST_SAMPLE:
        if np.isfinite(peak):
            raise PluginError("made the sound 100 dB louder than full scale", remedy="Turn it down")
        raise PluginError("returned NaN or infinite samples")
    return result
