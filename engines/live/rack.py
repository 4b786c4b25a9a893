"""Runs the chain of filters, changes it without a click, and sets aside any filter that fails."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import zip_longest

import numpy as np

from ..diagnostics.errors import SettingError, TonewireError
from ..dsp.arrays import Floats, ramp
from ..plugin_api.base import Filter, PluginError, Plugins
from ..plugin_api.failures import failure_warning
from ..plugin_api.filters import Passthrough, make_filter, process_checked
from .plugin_timing import PluginTimer

# A filter that is replaced rings out for its tail, within these limits.
_MIN_RINGING_MS = 100
_MAX_RINGING_SECONDS = 2.0
_MAX_RINGING_FILTERS = 3


@dataclass
class _Stage:
    """One position in the chain. When its filter changes, the input is crossfaded, and the old filter rings out."""

    spec: str | None = None
    plugin: Filter | None = None  # None passes the sound on
    # From a change until the next block, the one filter that had the input. A list, since [None] fades from no filter.
    fading_out: list[Filter | None] = field(default_factory=list)
    ringing: list[tuple[Filter, int]] = field(default_factory=list)  # with the frames that each has left

    def change(self, spec: str | None, plugin: Filter | None) -> None:
        self.fading_out = self.fading_out or [self.plugin]
        self.spec, self.plugin = spec, plugin


class FilterRack:
    """A chain of filter plugins, made from their specs. Blocks are float32, of shape (frames, channels).

    A filter that fails is set aside, and named in `warnings`.
    """

    def __init__(
        self,
        plugins: Plugins,
        specs: Sequence[str],
        rate: int,
        channels: int,
        warnings: list[str],
        *,
        timer: PluginTimer | None = None,
    ) -> None:
        self._plugins = plugins
        self._rate = rate
        self._channels = channels
        self._warnings = warnings
        self._timer = timer
        self._preloaded: dict[str, Filter] = {}
        self._stages = self._build(specs)

    @property
    def specs(self) -> tuple[str, ...]:
        """The specs of the filters that are running."""
        return tuple(stage.spec for stage in self._stages if stage.spec)

    @property
    def channels(self) -> int:
        """The number of output channels."""
        return next((stage.plugin.out_channels for stage in reversed(self._stages) if stage.plugin), self._channels)

    @property
    def delay_frames(self) -> int:
        """The latency of the whole chain."""
        return sum(stage.plugin.delay_frames for stage in self._stages if stage.plugin) if self._stages else 0

    def process(self, block: Floats) -> Floats:
        for stage in self._stages:
            block = self._run(stage, block)
        return block

    def preload(self, specs: Sequence[str]) -> None:
        """Preload the new filters for `change`. Another thread may call this, since some load slowly."""
        running = self.specs
        with suppress(TonewireError, PluginError, TypeError):  # `change` will say so
            self._preloaded = {spec: self._prepare(spec, self._channels) for spec in specs if spec not in running}

    def change(self, specs: Sequence[str]) -> None:
        """Switch to a new chain. Unchanged filters keep their state. If one is refused, nothing changes."""
        running = [stage for stage in self._stages if stage.spec]
        # A diff of the chains pairs each stage with its new spec. None on either side is an insertion or a removal.
        edits = SequenceMatcher(None, self.specs, specs, autojunk=False).get_opcodes()
        pairs = [
            (stage, spec, kind == "equal")
            for kind, old_start, old_end, new_start, new_end in edits
            for stage, spec in zip_longest(running[old_start:old_end], specs[new_start:new_end])
        ]
        made: list[Filter | None] = []  # for each pair, its new filter if it needs one
        plugins = [stage.plugin for stage in running]
        for _, spec, unchanged in pairs:
            if not self._all_keep_channels(plugins + made):
                break
            if spec and not unchanged:
                made.append(self._preloaded.pop(spec, None) or self._make(spec, self._channels))
            else:
                made.append(None)
        if not self._all_keep_channels(plugins + made):  # different numbers of channels cannot be crossfaded
            self._stages = self._build(specs)
            return
        stages = [stage for stage in self._stages if stage.spec or stage.fading_out or stage.ringing]
        insert_at = 0
        for (stage, spec, unchanged), plugin in zip(pairs, made, strict=True):
            if stage is None:
                stage = _Stage()
                stages.insert(insert_at, stage)
            insert_at = [id(each) for each in stages].index(id(stage)) + 1  # by identity, since stages may be equal
            if not unchanged:
                stage.change(spec if plugin else None, plugin)
        self._stages = stages

    def _all_keep_channels(self, plugins: list[Filter | None]) -> bool:
        return all(plugin.out_channels == self._channels for plugin in plugins if plugin)

    def _build(self, specs: Sequence[str]) -> list[_Stage]:
        stages = []
        channels = self._channels
        for spec in specs:
            if plugin := self._make(spec, channels):
                stages.append(_Stage(spec, plugin))
                channels = plugin.out_channels
        return stages

    def _make(self, spec: str, channels: int) -> Filter | None:
        """Return a filter that is ready to run, or None, with a warning, if it is broken."""
        try:
            return self._prepare(spec, channels)
        except (PluginError, TypeError) as error:
            self._warnings.append(failure_warning("filter", spec, error))
            return None

    def _prepare(self, spec: str, channels: int) -> Filter:
        plugin = make_filter(self._plugins, spec, self._rate, channels)
        if plugin.needs_whole_file:
            raise SettingError(
                f"The filter {spec.partition(':')[0]!r} needs the whole recording at once, so it cannot run live. "
                "Use it with `tonewire process` or `tonewire transcribe`."
            )
        if self._timer:
            timed = self._timer.timed("filter", spec, plugin.process, lambda block: len(block) / self._rate)
            vars(plugin)["process"] = timed
        return plugin

    def _run(self, stage: _Stage, block: Floats) -> Floats:
        """Process a block in one stage, and set its filter aside if it fails."""
        try:
            return (
                self._crossfade(stage, block)
                if stage.fading_out or stage.ringing
                else process_checked(stage.plugin, block)
            )
        except (Exception, SystemExit) as error:
            self._warnings.append(failure_warning("filter", stage.spec or "that was removed", error))
            channels = stage.plugin.out_channels if stage.plugin else block.shape[1]
            stage.spec = None
            stage.fading_out = []
            stage.ringing = []
            stage.plugin = Passthrough(channels) if channels != block.shape[1] else None
            return process_checked(stage.plugin, block)

    def _crossfade(self, stage: _Stage, block: Floats) -> Floats:
        """Fade the input over to a stage's new filter within one block, and add the tails of its old ones."""
        fade_in = ramp(len(block))
        result = process_checked(stage.plugin, block * fade_in if stage.fading_out else block)
        ringing, stage.ringing = stage.ringing, []
        for number, (plugin, frames) in enumerate(ringing):
            is_last_block = frames <= len(block) or number < len(ringing) - _MAX_RINGING_FILTERS
            tail = process_checked(plugin, np.zeros_like(block))
            if is_last_block:
                result = result + tail * (1 - fade_in)
            else:
                result = result + tail
                stage.ringing.append((plugin, frames - len(block)))
        if stage.fading_out:
            old = stage.fading_out.pop()
            result = result + process_checked(old, block * (1 - fade_in))
            if old:
                tail_frames = min(
                    max(old.tail_frames, self._rate * _MIN_RINGING_MS // 1000), round(_MAX_RINGING_SECONDS * self._rate)
                )
                stage.ringing.append((old, old.delay_frames + tail_frames))
        return result
