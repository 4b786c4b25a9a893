"""Pauses and seeks in the file that the engine plays."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from ..engines.diagnostics.errors import SettingError
from ..engines.protocol.requests import ControlTransport
from .beat_grid import BeatGrid
from .controller import Controller
from .take_player import REPEAT_SECONDS


class FileTransport:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._state = controller.state

    def toggle(self) -> None:
        if self._has_file():
            self.control(paused=not self._state.transport["paused"])

    def step(self, direction: int, *, by_bar: bool) -> None:
        """Seek to the next or the previous beat or bar line."""
        if self._has_file():
            grid, seconds = self._grid(), self._state.file_seconds
            if direction < 0 and not self._state.transport["paused"]:
                seconds -= REPEAT_SECONDS
            self.control(seconds=(grid.bars if by_bar else grid.beats).step(seconds, direction))

    def control(self, *, paused: bool | None = None, seconds: float | None = None) -> None:
        """The state is changed at once, since over a slow link the next key may come before the answer."""
        state = self._state
        if state.status and state.transport:
            if seconds is not None:
                seconds = min(seconds, state.transport["length_seconds"] or seconds)
            expected = {
                "at": state.now,
                "seconds": state.file_seconds if seconds is None else seconds,
                "paused": state.transport["paused"] if paused is None else paused,
            }
            state.status = replace(state.status, transport=state.transport | expected)
            self._controller.request(ControlTransport(paused=paused, seconds=seconds))

    def _grid(self) -> BeatGrid:
        """Return the file's own beats once they have been found, and until then the metronome's."""
        state = self._state
        self._controller.find_file_beats()
        if state.review and state.review.take == state.file_path and state.review.summary:
            return state.review.grid
        with suppress(KeyError, SettingError):  # a later release may have more meters
            return BeatGrid(None, state.metronome["tempo_bpm"], state.metronome["meter"])
        return BeatGrid(None)

    def _has_file(self) -> bool:
        if not self._state.transport:
            self._controller.warn("Only a file can be paused or sought. Play one, or the last take.")
        return bool(self._state.transport)
