"""Decides when takes start and end: on request, or automatically whenever someone plays."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..audio.takes import TakeWriter
from ..config.lineup import Values, values_in
from ..config.schema import SETTINGS
from ..config.settings import Settings
from ..config.take_settings import TakeSettings
from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..dsp.resample import HOP_SECONDS
from ..protocol.events import Bend, Chord, Event, Expression, NoteOff, NoteOn, Pitch, Start, earlier
from ..protocol.status import Beat, Private
from ..protocol.takes import TakeLineup
from ..storage.take_names import EDITS_SUFFIX, SUFFIXES, is_take_name
from ..theory.notes import note_name

_RECORDED_EVENTS = (NoteOn, NoteOff, Chord, Pitch, Bend, Expression, Beat)
_MAX_WAV_BYTES = 4_000_000_000  # a WAV file's sizes are 32-bit
_BYTES_PER_MB = 1e6
_MAX_TAKE_CHANNELS = 2  # of a source with more, a take with no parts stores only the channel that is analysed
_TIMESTAMP_END = len("auto-2000-01-01-000000")
_MAX_SHARE_OF_CAP = 0.25  # for one automatic take, so that there is always an older one to delete
_EVENT_LOG_ALLOWANCE = 1.1  # a take's .jsonl comes on top of its audio
_RETRY_HOPS = 6000  # a minute: after a failure, until the next automatic take
_CLOSE_SECONDS = 1.0


class Recorder:
    """Records takes: the unfiltered input, with its events. A take ends every note that it starts."""

    def __init__(self, settings: TakeSettings, last_take: str | None = None) -> None:
        self.manual = False  # whether a take was asked for
        self.take: TakeWriter | None = None
        self.started_at = 0.0  # where the take begins, in seconds of input
        self._last_take = last_take
        self.problem: str | None = None
        self._settings = settings
        self._start = Start(rate=0, source="", channels=0)
        self._pre_roll: deque[tuple[Floats, list[Event]]] = deque(maxlen=round(settings.pre_roll_seconds / HOP_SECONDS))
        self._held_notes: dict[tuple[str | None, int], NoteOn] = {}  # by part and number
        self._closing: list[TakeWriter] = []  # takes that have ended, and may not be on the disk yet
        self._at = 0.0
        self._quiet_hops = 0
        self._hops_until_retry = 0
        self._stored_channels = slice(0)
        self._lineup: dict[str, Values] = {}
        self.hub_values: Mapping[str, Values] = {}  # by part: what the hub has told of it

    @property
    def last_take(self) -> str | None:
        """The path of the newest take that is whole on the disk."""
        while self._closing and self._closing[0].wait(0):
            self._last_take = str(self._closing.pop(0).path)
        return self._last_take

    def expect_source(self, path: str | None) -> None:
        """Note which file the next source is, if it is one."""
        self._settings = self._settings.for_source(path)

    def start_source(self, start: Start) -> None:
        self._start = start
        self._at = 0.0
        self._held_notes = {}
        self._pre_roll.clear()

    def set_parts(self, parts: Mapping[str, Settings]) -> None:
        """Log a change of the parts. A take that cannot hold them ends, and goes on in another."""
        lineup = {name: _logged_values(each, self.hub_values.get(name, {})) for name, each in parts.items() if name}
        before, self._lineup = self._lineup, lineup
        if not self.take or lineup == before:
            return
        if before and lineup and self._channels_of_parts().stop <= self._stored_channels.stop:
            self._write(self.take, None, [TakeLineup(at=self._at, parts=lineup)])
        else:
            self.end_take()
            self._held_notes = {key: note for key, note in self._held_notes.items() if (note.part or "") in parts}

    def set_manual(self, manual: bool) -> None:
        """Start or stop a manual take. Either ends the take that is running."""
        if manual != self.manual:
            self.end_take()
            self.manual = manual

    def add_hop(self, block: Floats, events: list[Event], *, at: float, channel: int, waits: bool = False) -> None:
        """Record a hop of unfiltered input, of shape (frames, channels).

        `channel` is the one analysed, from 0, if there are no parts. While it `waits`, no take starts.
        """
        events = [event for event in events if isinstance(event, _RECORDED_EVENTS)]
        automatic = self._settings.automatic
        self._hops_until_retry -= 1
        if self._hops_until_retry == 0 and not automatic:
            self.problem = None
        is_playing = bool(self._held_notes) or NoteOn in map(type, events)
        if not (self.take or waits) and (self.manual or (automatic and is_playing and self._hops_until_retry <= 0)):
            self._start_take(channel)
        for event in events:
            if isinstance(event, NoteOn):
                self._held_notes[event.part, event.note] = event
            elif isinstance(event, NoteOff):
                self._held_notes.pop((event.part, event.note), None)
        self._at = at
        self._quiet_hops = 0 if is_playing else self._quiet_hops + 1
        if take := self.take:
            self._write(take, block, events)
            if take.problem:
                self._fail(take.problem)
            elif self._is_finished(take):
                self.end_take()
        elif automatic:
            self._pre_roll.append((block.copy(), events))

    def end_take(self) -> None:
        """End the take, if there is one, with a note-off for each note that is still held."""
        if take := self.take:
            at = self._at
            self._write(take, None, [NoteOff(part=part, at=at, time=at, note=note) for part, note in self._held_notes])
            take.end()
            self.take = None
            self._closing.append(take)

    def close(self) -> None:
        """End the take, and wait briefly for it to reach the disk."""
        self.end_take()
        for take in list(self._closing):
            take.wait(_CLOSE_SECONDS)

    def _is_finished(self, take: TakeWriter) -> bool:
        if self.manual:
            return take.bytes > _MAX_WAV_BYTES
        max_bytes = min(_MAX_WAV_BYTES, _MAX_SHARE_OF_CAP * self._settings.cap_mb * _BYTES_PER_MB)
        return take.bytes > max_bytes or self._quiet_hops * HOP_SECONDS > self._settings.quiet_seconds

    def _channels_of_parts(self) -> slice:
        """Return all the channels up to the last that a part may hear, so that each keeps its number."""
        count = self._start.channels
        return slice(0, min(count, max(values.get("channel", count) for values in self._lineup.values())))

    def _start_take(self, channel: int) -> None:
        start = self._start
        if start.channels <= _MAX_TAKE_CHANNELS:
            self._stored_channels = slice(0, start.channels)
        else:
            self._stored_channels = self._channels_of_parts() if self._lineup else slice(channel, channel + 1)
        channels = self._stored_channels.stop - self._stored_channels.start
        prefix = "take" if self.manual else "auto"
        try:
            self.take = take = TakeWriter(Path(self._settings.folder), prefix, start.rate, channels)
        except TonewireError as error:
            self._fail(str(error))
            return
        pre_roll = [] if self.manual else list(self._pre_roll)
        self._pre_roll.clear()
        self.started_at = self._at - sum(len(block) for block, _ in pre_roll) / start.rate
        self.problem = None
        names = tuple(self._lineup) or None
        self._write(take, None, [Start(rate=start.rate, source=start.source, channels=channels, parts=names)])
        if self._settings.private:
            self._write(take, None, [Private()])
        if self._lineup:
            self._write(take, None, [TakeLineup(at=self.started_at, parts=self._lineup)])
        self._write(take, None, [note for note in self._held_notes.values() if note.at <= self.started_at])
        for block, events in pre_roll:
            self._write(take, block, events)
        if not self.manual:
            cap_bytes = self._settings.cap_mb * _BYTES_PER_MB
            threading.Thread(target=_delete_old_takes, args=(take.path, cap_bytes), daemon=True).start()

    def _write(self, take: TakeWriter, block: Floats | None, events: list[Event]) -> None:
        take.add(
            None if block is None else block[:, self._stored_channels].copy(),
            [earlier(event, self.started_at) for event in events],
        )

    def _fail(self, problem: str) -> None:
        self.end_take()
        self.problem = problem
        self.manual = False
        self._hops_until_retry = _RETRY_HOPS


def _logged_values(settings: Settings, hub_values: Values) -> Values:
    """Return a part's values that are not the default. A tuning is spelled out, since its name may be the box's own."""
    values = values_in(settings) | hub_values
    if values.get("tuning"):
        values["tuning"] = " ".join(note_name(note - values["capo"]) for note in settings.strings) or None
    return {key: value for key, value in values.items() if value != SETTINGS[key].default}


def _delete_old_takes(newest: Path, cap_bytes: float) -> None:
    """Delete the oldest automatic takes until the new one is sure to fit. One that has been edited is kept."""
    with suppress(OSError):
        stems = {path.stem for path in newest.parent.iterdir() if is_take_name(path.name, prefix="auto")}
        edited = {path.name.partition(".")[0] for path in newest.parent.glob(f"*{EDITS_SUFFIX}")}
        stems -= {newest.stem, *edited}
        free_bytes = (1 - _EVENT_LOG_ALLOWANCE * _MAX_SHARE_OF_CAP) * cap_bytes
        # Newest first. Within one second the length orders the suffixes, so that -10 is newer than -9.
        for stem in sorted(stems, key=lambda stem: (stem[:_TIMESTAMP_END], len(stem), stem), reverse=True):
            files = [path for suffix in SUFFIXES if (path := newest.with_name(stem + suffix)).exists()]
            free_bytes -= sum(path.stat().st_size for path in files)
            if free_bytes < 0:
                for path in files:
                    path.unlink()
