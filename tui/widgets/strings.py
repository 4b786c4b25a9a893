"""The strings of the chosen tuning, each ticked once it is in tune."""

from __future__ import annotations

from textual.events import Click

from ..tuning import IN_TUNE_CENTS
from .canvas import Canvas, Line, centred

_WIDEST = 14


class Strings(Canvas):
    def draw(self, width: int, height: int) -> list[Line]:
        state, tuning, room = self.state, self.state.tuning, self._room(width)
        names: Line = []
        words: Line = []
        for number, note in enumerate(tuning.strings):
            aim = tuning.aim if state.is_sounding and tuning.aim and tuning.aim.string == number else None
            done, name = number in tuning.ticked, state.naming.note(note)
            name = f"[{name}]" if number == tuning.locked else f"▸{name}" if aim else name
            advice = (
                "" if not aim else "in tune" if abs(aim.cents) <= IN_TUNE_CENTS else "up" if aim.cents < 0 else "down"
            )
            ink = "good" if done else "bright" if aim or number == tuning.locked else "plain"
            mark = " ✓" if done else f" {advice}" if height < 2 and advice in ("up", "down") else ""
            name = name.strip("[]▸") if len(name + mark) > room else name
            mark = {"up": "↑", "down": "↓"}.get(advice, "✓") if len(name + mark) > room else mark
            names.append(((name + mark).center(room)[:room], ink))
            words.append((advice.center(room)[:room], "good" if advice == "in tune" else "wary"))
        facts = [state.preferences.tuning or state.settings.get("instrument")]
        facts += [state.preferences.capo and f"capo {state.preferences.capo}", tuning.locked is not None and "locked"]
        self.caption(*facts, len(tuning.ticked) == len(tuning.strings) and "all in tune")
        return [centred(names, width), centred(words, width)]

    def on_click(self, event: Click) -> None:
        tuning, room = self.state.tuning, self._room(self.size.width)
        number = (event.x - self.gutter.left - (self.size.width - room * len(tuning.strings)) // 2) // room
        if 0 <= number < len(tuning.strings):
            tuning.locked = None if tuning.locked == number else number

    def _room(self, width: int) -> int:
        return max(1, min(_WIDEST, width // max(1, len(self.state.tuning.strings))))
