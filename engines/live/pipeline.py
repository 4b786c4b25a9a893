"""Blocks of audio in, events out: with no clock, thread or I/O.

The audio is first cut into hops of 10 ms, and each part takes a hop at a time. So the events are the same however the
blocks were cut.

An event's `at` is when it was decided, and its `time` is when it happened in the sound, both in seconds of input.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ..audio.source import Source
from ..config.settings import Settings
from ..diagnostics.errors import TonewireError, naming_part
from ..dsp.arrays import Floats
from ..dsp.resample import hop_end
from ..plugin_api.base import Plugins
from ..plugin_api.filters import Sanitiser
from ..protocol.events import Event, Notice, Start
from .part import Input, Part
from .plugin_timing import PluginTimer

Prepared = list[tuple[Part, Settings]]  # the parts that a change leads to, each ready for its settings


class Pipeline:
    """Runs each part on one input. With no parts there is one, whose name is empty."""

    def __init__(
        self,
        rate: int,
        channels: int,
        settings: Settings | Mapping[str, Settings],
        plugins: Plugins,
        *,
        fallback: bool = True,
        timer: PluginTimer | None = None,
    ) -> None:
        """Without `fallback`, a detector that fails raises `TonewireError`, and no other takes its place."""
        self.rate = rate
        self.hops = 0
        self._input = Input(rate, channels, plugins, fallback, timer)
        self._warnings = plugins.clashes()
        self._hop_frames = 0  # in all those hops
        self._empty_blocks = 0
        self._no_frames = np.zeros((0, channels), np.float32)
        self._pending = self._no_frames  # input that does not yet fill a hop
        self.sanitise = Sanitiser(self._warnings)
        self.parts: list[Part] = []
        self.parts = [part for part, _ in self.prepare(settings)]
        self.after_notes: Callable[[], None] | None = None  # is called once every part's notes of a hop are yielded
        self.after_hop: Callable[[Floats], None] | None = None  # takes each hop's sound, after its events

    @property
    def at(self) -> float:
        """The seconds of input consumed."""
        return (self._hop_frames + len(self._pending)) / self.rate

    @property
    def settings(self) -> dict[str, Settings]:
        """Each part's settings in force, without any plugin that has been set aside."""
        return {part.name: part.settings for part in self.parts}

    def run(self, source: Source) -> Iterator[list[Event]]:
        """Yield all the events of a source, in a list for each block."""
        yield self.start(source.name)
        events: list[Event] = []
        try:
            for block in source.blocks():
                events.extend(self.process(block, source.stall_blocks))
                yield events
                events = []
            events = self.finish(source)
        except TonewireError:  # a detector may be what failed, so none is reset
            yield [*events, *(event for part in self.parts for event in part.release(self.at, resets_detector=False))]
            raise
        yield events

    def start(self, source: str) -> list[Event]:
        """Return the first events for the source of this name."""
        names = tuple(part.name for part in self.parts if part.name) or None
        start = Start(rate=self.rate, source=source, channels=self._input.channels, parts=names)
        return [start, *self._notices(), *(event for part in self.parts for event in part.notices(0.0))]

    def process(self, block: Floats, stall_blocks: int = 0) -> Iterator[Event]:
        """Take float32 samples of shape (frames, channels). A hop's notes are yielded before the rest is worked out.

        `stall_blocks` empty blocks in a row mean that the source has stalled, and end the notes.
        """
        self._empty_blocks = 0 if len(block) else self._empty_blocks + 1
        if stall_blocks and self._empty_blocks == stall_blocks:
            yield from self.release()
        pending = np.concatenate([self._pending, block]) if len(self._pending) else block
        self._pending = self._no_frames  # empty meanwhile, so that `at` is the end of each hop
        while len(pending) >= (size := hop_end(self.hops + 1, self.rate) - self._hop_frames):
            hop = self.hops
            self.hops += 1
            self._hop_frames += size
            at = self._hop_frames / self.rate
            dry = self.sanitise(pending[:size])
            by_channel = np.asfortranarray(dry)  # one copy, so that no stage need make its own of a channel
            for part in self.parts:
                yield from part.notes(by_channel, hop, at)
            if self.after_notes:
                self.after_notes()
            for part in self.parts:
                yield from part.readings(hop, at)
            if self._warnings:
                yield from self._notices()
            if self.after_hop:
                self.after_hop(dry)
            pending = pending[size:]
        if len(pending):
            self._pending = pending.copy()

    def prepare(self, settings: Settings | Mapping[str, Settings]) -> Prepared:
        """Load what these parts need, and raise if any is refused. Nothing changes, so another thread may call this."""
        running = {part.name: part for part in self.parts}
        prepared = []
        for name, wanted in ({"": settings} if isinstance(settings, Settings) else settings).items():
            with naming_part(name):
                if (part := running.get(name)) and part.can_take(wanted):
                    part.preload(wanted)
                else:
                    part = Part(name, wanted, self._input)
            prepared.append((part, wanted))
        return prepared

    def adjust(self, prepared: Prepared) -> list[Event]:
        """Make the change that was prepared last, while the music plays. The other parts' notes go on sounding."""
        parts = [part for part, _ in prepared]
        events = []
        for part, settings in prepared:
            events += part.adjust(settings, self.at) if part in self.parts else part.notices(self.at)
        removed, self.parts = [part for part in self.parts if part not in parts], parts
        return [*(event for part in removed for event in part.close(self.at)), *events]

    def release(self) -> list[Event]:
        """End whatever is sounding, and return the events that say so."""
        return [event for part in self.parts for event in part.release(self.at)]

    def drain(self) -> list[Event]:
        """Let a detector that looks ahead reach the end of the sound, and then end whatever is sounding."""
        frames = max(part.lookahead_frames for part in self.parts)
        return [*self.process(np.zeros((frames, self._input.channels), np.float32)), *self.release()]

    def finish(self, source: Source) -> list[Event]:
        """Return the last events, once the source has ended: the note-offs and any warnings."""
        events = self.drain()
        if source.warning:
            self._warnings.append(source.warning)
        if not any(part.has_played for part in self.parts):
            self._warnings.append(f"No notes were heard in {source.name}.")
        return [*events, *(event for part in self.parts for event in part.notices(self.at)), *self._notices()]

    def _notices(self) -> list[Event]:
        notices: list[Event] = [Notice(at=self.at, message=message) for message in self._warnings]
        self._warnings.clear()
        return notices
