"""The chord, its runners-up, and the chords before it."""

from __future__ import annotations

from .canvas import Canvas, Line, width_of

_SPACED_ROWS = 10  # from this height, blank rows separate the parts
_OTHER_ROWS = 7
_MIN_CANDIDATES = 3
_HISTORY_CHORDS = 16
_LABEL_COLUMNS = 15
_MAX_BAR_COLUMNS = 24


class ChordPanel(Canvas):
    def cache_key(self) -> object:
        return self.state.chord, len(self.state.chords), self.state.naming

    def draw(self, width: int, height: int) -> list[Line]:
        chord = self.state.chord
        gap: list[Line] = [[]] if height >= _SPACED_ROWS else []
        spell = self.state.naming.respelled
        if chord is None:
            lines: list[Line] = [*gap, [("no chord", "quiet")]]
        else:
            candidates = [(chord.name, chord.confidence), *chord.runners_up][
                : max(_MIN_CANDIDATES, height - _OTHER_ROWS)
            ]
            lines = [*gap, [(f"{spell(chord.name):<6} ", "accent"), (" ".join(map(spell, chord.notes)), "plain")], *gap]
            lines += [
                _candidate_line(spell(name), probability, width, "accent" if name == chord.name else "deep")
                for name, probability in candidates
            ]
            lines += [*gap, [(f"key of {spell(chord.key)}", "quiet")]] if chord.key else []
        lines += [[]] * height
        return [*lines[: height - 1], self._history(width)]

    def _history(self, width: int) -> Line:
        names = [self.state.naming.respelled(chord.name) for chord in list(self.state.chords)[-_HISTORY_CHORDS:]]
        line: Line = [(f"{name}  ", "quiet") for name in names]
        if line and self.state.chord:
            line[-1] = (f"▸{names[-1]}", "accent")
        while width_of(line) > width:
            del line[0]
        return line


def _candidate_line(name: str, probability: float, width: int, style: str) -> Line:
    bar_columns = max(0, min(width - _LABEL_COLUMNS, _MAX_BAR_COLUMNS))
    filled = round(probability * bar_columns)
    return [
        (f"{name:<9} ", "plain"),
        (f"{probability:4.0%} ", "quiet"),
        ("━" * filled, style),
        ("─" * (bar_columns - filled), "line"),
    ]
