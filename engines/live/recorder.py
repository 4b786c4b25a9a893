"""Decides when takes begin and end: by hand, or whenever someone plays."""

from __future__ import annotations

import re
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path

from ..config.settings import TakeSettings
from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..dsp.resample import HOP_SECONDS
from ..protocol.events import Bend, Chord, Event, NoteOff, NoteOn, Pitch, Start, earlier
from ..storage.takes import TakeWriter

_KEPT = (NoteOn, NoteOff, Chord, Pitch, Bend)
_WAV_BYTES = 4_000_000_000
_AUTOMATIC = re.compile(r"auto-\d{4}-\d\d-\d\d-\d{6}(-\d+)?\.(wav|jsonl)")
_SHARE_OF_CAP = 0.25  # the most that one automatic take may be, so that there is always an older one to drop
_RETRY_HOPS = 6000


class Recorder:
    def __init__(self, settings: TakeSettings, last_take: str | None = None) -> None:
        self.by_hand = False
        self.take: TakeWriter | None = None
        self.began_at = 0.0
        self.last_take = last_take
        self.problem: str | None = None
        self._settings, self._start = settings, Start(rate=0, source="", channels=0)
        self._pre_roll: deque[tuple[Floats, list[Event]]] = deque(maxlen=round(settings.pre_roll_seconds / HOP_SECONDS))
        self._held: dict[int, NoteOn] = {}
        self._closing: list[TakeWriter] = []
        self._at, self._quiet_hops, self._resting_hops, self._channel = 0.0, 0, 0, slice(None)

    def begin_source(self, start: Start) -> None:
        self._start, self._at, self._held = start, 0.0, {}
        self._pre_roll.clear()

    def record(self, wanted: bool) -> None:
        if wanted != self.by_hand:
            self.end_take()
            self.by_hand = wanted

    def hear(self, block: Floats, events: list[Event], at: float, channel: int) -> None:
        """Call at every hop. Of more than two channels, a take keeps the one that was heard when it began."""
        events = [event for event in events if isinstance(event, _KEPT)]
        settings, self._resting_hops = self._settings, self._resting_hops - 1
        if self._resting_hops == 0 and not settings.automatic:
            self.problem = None
        played = bool(self._held) or any(isinstance(event, NoteOn) for event in events)
        if not self.take and (self.by_hand or (settings.automatic and played and self._resting_hops <= 0)):
            self._begin_take(channel)
        for event in events:
            if isinstance(event, NoteOn):
                self._held[event.note] = event
            elif isinstance(event, NoteOff):
                self._held.pop(event.note, None)
        self._at, self._quiet_hops = at, 0 if played else self._quiet_hops + 1
        if not (take := self.take):
            if settings.automatic:
                self._pre_roll.append((block.copy(), events))
            return
        self._add(take, block, events)
        most_bytes = _WAV_BYTES if self.by_hand else min(_WAV_BYTES, _SHARE_OF_CAP * settings.cap_mb * 1e6)
        if take.problem:
            self._fail(take.problem)
        elif take.bytes > most_bytes or (not self.by_hand and self._quiet_hops * HOP_SECONDS > settings.quiet_seconds):
            self.end_take()

    def end_take(self) -> None:
        if take := self.take:
            offs: list[Event] = [NoteOff(at=self._at, time=self._at, note=note) for note in self._held]
            self._add(take, None, offs)
            take.end()
            self.take, self.last_take = None, str(take.path)
            self._closing = [other for other in self._closing if not other.wait(0)] + [take]

    def close(self) -> None:
        self.end_take()
        for take in self._closing:
            take.wait(1.0)

    def _begin_take(self, channel: int) -> None:
        start, folder = self._start, Path(self._settings.folder)
        self._channel = slice(channel, channel + 1) if start.channels > 2 else slice(None)
        channels = 1 if start.channels > 2 else start.channels
        try:
            self.take = take = TakeWriter(folder, "take" if self.by_hand else "auto", start.rate, channels)
        except TonewireError as error:
            return self._fail(str(error))
        before = [] if self.by_hand else list(self._pre_roll)
        self._pre_roll.clear()
        self.began_at, self.problem = self._at - sum(len(block) for block, _ in before) / start.rate, None
        self._add(take, None, [Start(rate=start.rate, source=start.source, channels=channels)])
        self._add(take, None, [note for note in self._held.values() if note.at <= self.began_at])
        for block, events in before:
            self._add(take, block, events)
        if not self.by_hand:
            threading.Thread(target=_make_room, args=(take.path, self._settings.cap_mb * 1e6), daemon=True).start()

    def _add(self, take: TakeWriter, block: Floats | None, events: list[Event]) -> None:
        take.add(
            None if block is None else block[:, self._channel].copy(),
            [earlier(event, self.began_at) for event in events],
        )

    def _fail(self, problem: str) -> None:
        self.end_take()
        self.problem, self.by_hand, self._resting_hops = problem, False, _RETRY_HOPS


def _make_room(newest: Path, cap_bytes: float) -> None:
    """Delete the oldest automatic takes until the new one is sure to fit. Nothing else is ever touched."""
    with suppress(OSError):
        paths = [
            path for path in newest.parent.iterdir() if _AUTOMATIC.fullmatch(path.name) and path.stem != newest.stem
        ]
        room, full = (1 - 1.1 * _SHARE_OF_CAP) * cap_bytes, False
        for stem in sorted({path.stem for path in paths}, key=lambda stem: (stem[:22], len(stem), stem), reverse=True):
            files = [path for suffix in (".wav", ".jsonl") if (path := newest.with_name(stem + suffix)).exists()]
            room -= sum(path.stat().st_size for path in files)
            for path in files if (full := full or room < 0) else ():
                path.unlink()
