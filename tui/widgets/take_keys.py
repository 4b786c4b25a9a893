"""The editor's legend: as many of its keys as fit, from the most used."""

from __future__ import annotations

from .canvas import Canvas, Line, width_of

_WITHOUT_TABS = (("help", "help"), ("quit", "quit"), ("save", "keep"), ("play", "take_play"))
_LEGEND = (
    ("note", "note_previous", "note_next"),
    ("pitch", "note_up", "note_down"),
    ("delete", "note_delete"),
    ("add", "note_add"),
    ("split", "note_split"),
    ("join", "note_join"),
    ("undo", "undo"),
    ("select bar", "select_bar"),
    ("move", "note_earlier", "note_later"),
    ("length", "note_shorter", "note_longer"),
    ("chord", "take_chord"),
    ("string", "note_string"),
    ("redo", "redo"),
    ("select", "select_previous", "select_next"),
    ("octave", "octave_up", "octave_down"),
    ("beat", "beat_back", "beat_forward"),
    ("bar", "bar_back", "bar_forward"),
    ("zoom", "take_zoom_in", "take_zoom_out"),
    ("bar lines", "bars_earlier", "bars_later"),
    ("click", "take_clicks"),
)
_ARROWS = {"left": "←", "right": "→", "up": "↑", "down": "↓"}


class TakeKeys(Canvas):
    def cache_key(self) -> object:
        return None

    def draw(self, width: int, height: int) -> list[Line]:
        lines: list[Line] = [[]]
        for words, *actions in (*(_WITHOUT_TABS if self.state.is_review_only else ()), *_LEGEND):
            if all(action in self.state.keys for action in actions):
                item = [(_written([self.state.keys[action] for action in actions]), "bright"), (f" {words}  ", "quiet")]
                if width_of(lines[-1]) + width_of(item) > width + 2:
                    lines.append([])
                lines[-1] += item
        return lines


def _written(keys: list[str]) -> str:
    """Write a pair of keys as one word, such as shift+←→."""
    modifiers, _, names = zip(*(key.rpartition("+") if len(key) > 1 else ("", "", key) for key in keys), strict=True)
    symbols = [_ARROWS.get(name, name) for name in names]
    if len(set(modifiers)) > 1 or any(len(symbol) > 1 for symbol in symbols):
        return " ".join(keys)
    return "+".join(filter(None, (modifiers[0], "".join(symbols))))
