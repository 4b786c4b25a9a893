"""The sound check's dialog: what to play, and then what was found. The engine times the stages, and measures them."""

from __future__ import annotations

from collections.abc import Callable
from textwrap import wrap
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content
from textual.widgets import Static

from ...engines.diagnostics.text import printable
from ...engines.protocol.requests import Request
from ...engines.protocol.sound_check import DONE, STAGES, CheckSound, SoundCheckStatus
from ..state import State
from ..widgets.canvas import Line, signed
from ..widgets.meter import SILENT_DB, peak_meter
from .dialog import Dialog, content_of, frame, refresh_seconds

_STEPS = {"quiet": "Stay quiet", "soft": "Play softly", "hard": "Play hard"}
_ADVICE = {
    "quiet": "Keep the instrument plugged in and turned up, and make no sound.",
    "soft": "Play several notes, as softly as you ever would.",
    "hard": "Now play several, as hard as you ever would.",
}
_INTRODUCTION = "In about 20 seconds, this checks the input's gain and hum, and fits the gate and the velocity to you."
_MARKS = {"good": ("✓", "good"), "warning": ("!", "wary"), "fault": ("✕", "bad")}
_BAR_CELLS = 24
_LABEL_COLUMNS = 14


class SoundCheckDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        ("escape", "close", "close"),
        ("q", "app.quit_by('q')", "quit"),
        ("enter", "go_on"),
        ("p", "keep_in_preset"),
        ("r", "start"),
    ]
    shows_levels = True

    def __init__(
        self, state: State, request: Callable[[Request], None], keep: Callable[[dict[str, Any], bool], object]
    ) -> None:
        """`keep` takes the settings that are advised, and whether they are for the part's preset."""
        super().__init__()
        self._state = state
        self._part = state.part
        self._request = request
        self._keep = keep
        self._status: SoundCheckStatus | None = None  # of this dialog's own check
        self._has_begun = False  # whether the engine has reported on it
        self._source = state.start
        self._introduction = _INTRODUCTION
        self._box = frame(f"sound check of {self._part.name}" if self._part.name else "sound check", can_focus=True)
        self._steps = Static()
        self._shown, self._shown_stage = Content(), ""

    @property
    def wants_silence(self) -> bool:
        """A synth would be heard by a microphone."""
        return bool(self._status and self._status.stage != DONE)

    def compose(self) -> ComposeResult:
        with self._box:
            yield self._steps

    def on_mount(self) -> None:
        self._show()
        self.set_interval(refresh_seconds(self._state.preferences), self._show)

    def action_start(self) -> None:
        if self._state.stopped or not self._state.start:
            self._introduction = "There is no input to check. Choose one first."
        elif self._state.transport.get("paused"):
            self._introduction = "The file is paused. Play it first."
        else:
            request = CheckSound(part=self._part.name)
            self._status, self._source = SoundCheckStatus(id=request.id, stage=STAGES[0]), self._state.start
            self._has_begun = False
            self._request(request)
        self._show()

    def action_go_on(self) -> None:
        if self._status and self._status.values:
            self._finish(in_preset=False)
        elif not self.wants_silence:
            self.action_start()

    def action_keep_in_preset(self) -> None:
        if self._part.preset:
            self._finish(in_preset=True)

    def _finish(self, *, in_preset: bool) -> None:
        if self.is_active and self._status and self._status.values:
            self.action_close()
            self._keep(self._status.values, in_preset)

    def _follow_state(self) -> None:
        state, latest = self._state, self._state.sound_check
        if not (self._status and self.wants_silence):
            return
        if latest and latest.id == self._status.id:
            self._status = latest
            self._has_begun = True
        if self._status.stage == DONE:
            return
        if state.stopped or state.start is not self._source or state.is_link_down:
            self._status, self._introduction = None, "The input stopped before the check was done."
        elif latest and latest.id != self._status.id and self._has_begun:
            self._status, self._introduction = None, "Another sound check has taken this one's place."

    def _show(self) -> None:
        self._follow_state()
        status = self._status
        if not status or status.stage != DONE:
            text, hints = self._steps_text(), [] if status else ["enter starts"]
        else:
            text, hints = self._result_text(status), ["enter sets them"] if status.values else []
            hints += ["p in the preset"] if status.values and self._part.preset else []
            hints.append("r repeats")
        self.shows_levels = not status or status.stage != DONE
        if not text.is_same(self._shown):
            stage = status.stage if status else self._introduction
            needs_layout = stage != self._shown_stage or stage == DONE  # which repaints the whole screen
            self._shown, self._shown_stage = text, stage
            self._steps.update(text, layout=needs_layout)
            if needs_layout:
                self._box.border_subtitle = Content(" · ".join([*hints, "esc closes"]))

    def _steps_text(self) -> Content:
        status, lines = self._status, []
        now = STAGES.index(status.stage) if status and status.stage in STAGES else -1
        for index, stage in enumerate(STAGES):
            label = f"{_STEPS[stage]:<{_LABEL_COLUMNS}}"
            line: Line = [("✓ ", "good") if index < now else ("  ", "plain"), (label, "quiet" if status else "plain")]
            if status and index == now:
                done = round(_BAR_CELLS * status.progress)
                line = [(f"▸ {label}", "bright"), ("━" * done, "bright"), ("┄" * (_BAR_CELLS - done), "line")]
                line += [(f"  {status.notes} note{'s' * (status.notes != 1)}", "plain")] if index else []
            lines.append(content_of(line))
        peak_db = self._state.peak_db(self._part)
        level: Line = [(f"  {'Peak':<{_LABEL_COLUMNS}}", "quiet")]
        level += peak_meter(SILENT_DB if peak_db is None else peak_db, _BAR_CELLS)
        advice = _ADVICE.get(status.stage, "") if status else self._introduction
        return Content("\n").join([Content.styled(advice, "bold"), Content(), *lines, Content(), content_of(level)])

    def _result_text(self, status: SoundCheckStatus) -> Content:
        lines = []
        for severity, text in status.findings:
            rows = wrap(printable(text), max(self._steps.size.width - 2, _LABEL_COLUMNS))
            marks = [_MARKS.get(severity, _MARKS["warning"]), *[(" ", "plain")] * len(rows)]
            lines += [content_of([mark, (f" {row}", "plain")]) for mark, row in zip(marks, rows, strict=False)]
        if values := status.values:
            gate = "auto" if values.get("gate") is None else f"{signed(values['gate'])} dBFS"
            advised = {"gate": gate, "dynamics": printable(str(values.get("dynamics")))}
            lines.append(Content())
            lines += [
                content_of([(f"  {key:<10}", "quiet"), (advised[key], "strong")]) for key in advised if key in values
            ]
        return Content("\n").join(lines)
