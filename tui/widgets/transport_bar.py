"""A clock and a bar that seeks under the mouse: for the file that the engine plays, and for the editor."""

from __future__ import annotations

from collections.abc import Callable
from itertools import groupby

from textual.events import MouseDown, MouseMove

from ...engines.protocol.review import HEAR_BOTH, HEAR_NOTES, HEAR_RECORDING
from ..state import State
from ..take_player import Span
from .canvas import Canvas, Line, clock, width_of

_MIN_TRACK_COLUMNS = 12
_LEFT_BUTTON = 1
_HEARING_WORDS = {HEAR_BOTH: "both", HEAR_RECORDING: "recording", HEAR_NOTES: "notes"}

Control = tuple[str, str, str]  # an action, its words, and their style


class TransportBar(Canvas):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._track = range(0)  # its columns
        self._length_seconds = 0.0
        self._targets: list[tuple[range, str]] = []  # columns, and the action of a click there

    def seek(self, seconds: float) -> None:
        raise NotImplementedError

    async def on_mouse_down(self, event: MouseDown) -> None:
        x = event.get_content_offset_capture(self).x
        if x in self._track:
            self._seek_to(x)
        elif action := next((action for columns, action in self._targets if x in columns), None):
            await self.app.run_action(f"press({action!r})")

    def on_mouse_move(self, event: MouseMove) -> None:
        if event.button == _LEFT_BUTTON and (x := event.get_content_offset_capture(self).x) in self._track:
            self._seek_to(x)

    def _seek_to(self, x: int) -> None:
        self.seek(self._length_seconds * (x - self._track.start) / max(1, len(self._track) - 1))

    def _line(
        self,
        width: int,
        *,
        is_playing: bool,
        time: str,
        seconds: float,
        length_seconds: float,
        controls: list[Control],
        loop: Span | None = None,
    ) -> Line:
        """The last `controls` are left out if there is no room."""
        line: Line = [("▸ ", "good") if is_playing else ("‖ ", "wary"), (time, "strong")]
        line.append((f" / {clock(length_seconds)} " if length_seconds else " ", "quiet"))
        items = [
            (action, [(f"  {self.state.keys[action]} ", "bright"), (words, style)])
            for action, words, style in controls
            if action in self.state.keys
        ]
        while (columns := width - width_of(line) - sum(width_of(item) for _, item in items)) < _MIN_TRACK_COLUMNS:
            if not items:
                break
            items.pop()
        self._targets = [(range(width_of(line)), "pause")]
        self._length_seconds = length_seconds
        self._track = range(width_of(line), width_of(line) + (columns if length_seconds else 0))
        line += _track(len(self._track), seconds, length_seconds, loop)
        for action, item in items:
            self._targets.append((range(width_of(line), width_of(line + item)), action))
            line += item
        return line


class FileTransportBar(TransportBar):
    """It is shown only while the source is a file."""

    def __init__(self, state: State, seek: Callable[[float], None]) -> None:
        super().__init__(state)
        self._seek = seek

    def seek(self, seconds: float) -> None:
        self._seek(seconds)

    def follow_state(self) -> None:
        self.set_class(bool(self.state.transport), "-shown")

    def draw(self, width: int, height: int) -> list[Line]:
        if not (transport := self.state.transport):
            return []
        is_playing, seconds = not transport["paused"], self.state.file_seconds
        controls = [
            ("pause", "pause" if is_playing else "play ", "quiet"),
            *([] if self.state.status and self.state.status.last_take else [("keep", "edit", "quiet")]),
            ("bar_back", "back", "quiet"),
            ("bar_forward", "on", "quiet"),
        ]
        length_seconds = transport["length_seconds"] or 0
        time = clock(seconds) if is_playing else _fine_clock(seconds)
        return [
            self._line(
                width,
                is_playing=is_playing,
                time=time,
                seconds=seconds,
                length_seconds=length_seconds,
                controls=controls,
            )
        ]


class TakeTransportBar(TransportBar):
    def seek(self, seconds: float) -> None:
        if (review := self.state.review) and review.editor:
            review.editor.seek(seconds)

    def draw(self, width: int, height: int) -> list[Line]:
        if not ((review := self.state.review) and review.editor) or review.problem:
            return []
        player = review.player
        controls = [
            ("take_slower", f"{player.speed:4.0%}", "quiet" if player.speed == 1 else "strong"),
            ("take_loop", "loop ●" if player.loop else "loop ○", "good" if player.loop else "quiet"),
            *([("take_hear", _HEARING_WORDS[player.hear], "quiet")] if player.has_sound else []),
            ("take_follow", "follow ●" if player.follows else "follow ○", "quiet"),
        ]
        line = self._line(
            width,
            is_playing=player.is_playing,
            time=_fine_clock(player.seconds),
            seconds=player.seconds,
            length_seconds=player.length_seconds,
            controls=controls,
            loop=player.loop,
        )
        return [line]


def _fine_clock(seconds: float) -> str:
    return f"{clock(seconds)}.{int(seconds * 10) % 10}"


def _track(columns: int, seconds: float, length_seconds: float, loop: Span | None) -> Line:
    def column(at_seconds: float) -> int:
        return round(min(at_seconds / length_seconds, 1) * (columns - 1))

    def cell(x: int) -> tuple[str, str]:
        if x == column(seconds):
            return "●", "strong"
        if loop and column(loop[0]) <= x <= column(loop[1]):
            return "═", "good"
        return ("━", "deep") if x < column(seconds) else ("─", "line")

    return [(char * len(list(run)), style) for (char, style), run in groupby(map(cell, range(columns)))]
