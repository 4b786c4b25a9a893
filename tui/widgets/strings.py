"""The strings of the chosen tuning, each ticked once it is in tune."""

from __future__ import annotations

from textual.events import Click

from ..tuning import IN_TUNE_CENTS
from .canvas import Canvas, Line, centred

_MAX_STRING_COLUMNS = 14


def _advice(cents: float) -> str:
    if abs(cents) <= IN_TUNE_CENTS:
        return "in tune"
    return "up" if cents < 0 else "down"


class Strings(Canvas):
    def draw(self, width: int, height: int) -> list[Line]:
        state, tuning = self.state, self.state.tuning
        columns = self._columns_per_string(width)
        names: Line = []
        words: Line = []
        for number, note in enumerate(tuning.strings):
            deviation = (
                tuning.deviation
                if state.is_sounding and tuning.deviation and tuning.deviation.string == number
                else None
            )
            advice = _advice(deviation.cents) if deviation else ""
            name = state.naming.note(note)
            if number == tuning.locked:
                name = f"[{name}]"
            elif deviation:
                name = f"▸{name}"
            if number in tuning.ticked:
                style = "good"
                mark = " ✓"
            else:
                style = "bright" if deviation or number == tuning.locked else "plain"
                mark = f" {advice}" if height < 2 and advice in ("up", "down") else ""
            name = name.strip("[]▸") if len(name + mark) > columns else name
            mark = {"up": "↑", "down": "↓"}.get(advice, "✓") if len(name + mark) > columns else mark
            names.append(((name + mark).center(columns)[:columns], style))
            words.append((advice.center(columns)[:columns], "good" if advice == "in tune" else "wary"))
        facts = [state.preferences.tuning or state.settings.get("instrument")]
        facts += [state.preferences.capo and f"capo {state.preferences.capo}", tuning.locked is not None and "locked"]
        self.caption(*facts, len(tuning.ticked) == len(tuning.strings) and "all in tune")
        return [centred(names, width), centred(words, width)]

    def on_click(self, event: Click) -> None:
        tuning = self.state.tuning
        columns = self._columns_per_string(self.size.width)
        number = (event.x - self.gutter.left - (self.size.width - columns * len(tuning.strings)) // 2) // columns
        if 0 <= number < len(tuning.strings):
            tuning.locked = None if tuning.locked == number else number

    def _columns_per_string(self, width: int) -> int:
        return max(1, min(_MAX_STRING_COLUMNS, width // max(1, len(self.state.tuning.strings))))
