"""The chord in large type, its runners-up, and the chords before it."""

from __future__ import annotations

import re

from ...engines.protocol.events import Chord
from ...engines.theory.instruments import instrument_named
from ...engines.theory.naming import Naming
from .canvas import Canvas, Line, spaces, width_of
from .letters import large_chord

_MIN_TEXT_ROWS = 3  # under the large type: the notes, the runners-up and the history
_MAX_CANDIDATES = 4
_HISTORY_CHORDS = 16
_LABEL_COLUMNS = 15
_MAX_BAR_COLUMNS = 24
_WORDY_COLUMNS = 36
_NAME = re.compile(r"(?P<root>[A-G](?:#+|b+)?)(?P<quality>[^/]*(?:/9)?)")


class ChordPanel(Canvas):
    def follow_state(self) -> None:
        settings = self.state.settings
        has_chords = settings.get("poly") or instrument_named(settings.get("instrument")).plays_chords
        self.set_class(not has_chords, "-one-line")

    def cache_key(self) -> object:
        state, steady = self.state, self.state.steady_chord
        return steady.shown, steady.has_ended, state.chord, len(state.chords), state.naming, state.poly_hint

    def draw(self, width: int, height: int) -> list[Line]:
        state, chord = self.state, self.state.steady_chord.shown
        key = chord and chord.key and f"key of {state.naming.respelled(chord.key)}"
        hint = (
            f"for whole chords, {state.poly_hint}" if state.poly_hint and width >= _WORDY_COLUMNS else state.poly_hint
        )
        self.caption(hint or key)
        lines = self._chord_lines(chord, width, height) if chord else [[("no chord", "quiet")]]
        return [*[*lines, *[spaces(0)] * height][: height - 1], self._history(width)]

    def _chord_lines(self, chord: Chord, width: int, height: int) -> list[Line]:
        naming = self.state.naming
        spell = naming.respelled
        style = "quiet" if self.state.steady_chord.has_ended else "accent"
        lines: list[Line] = [[(row, style)] for row in _large_name(chord.name, naming, width, height - _MIN_TEXT_ROWS)]
        if (spare_rows := height - len(lines) - _MAX_CANDIDATES - _MIN_TEXT_ROWS) >= 0:
            lines = [*[spaces(0)] * (spare_rows // 2), *lines, spaces(0)]
        lines.append([(f"{spell(chord.name):<6} ", style), (" ".join(map(spell, chord.notes)), "plain")])
        rows = min(height - 1 - len(lines), _MAX_CANDIDATES)
        candidates = [(chord.name, chord.confidence), *chord.runners_up]
        if rows == 1:
            brief: Line = [(f"{spell(name)} {probability:.0%}  ", "quiet") for name, probability in candidates]
            while width_of(brief) > width + 2:
                del brief[-1]
            return [*lines, brief]
        return lines + [
            _candidate_line(spell(name), probability, width, style if name == chord.name else "deep")
            for name, probability in candidates[:rows]
        ]

    def _history(self, width: int) -> Line:
        names = [self.state.naming.respelled(chord.name) for chord in list(self.state.chords)[-_HISTORY_CHORDS:]]
        line: Line = [(f"{name}  ", "quiet") for name in names]
        if line and self.state.chord:
            line[-1] = (f"▸{names[-1]}", "accent")
        while width_of(line) > width:
            del line[0]
        return line


def _large_name(name: str, naming: Naming, width: int, height: int) -> list[str]:
    """Return the root and the quality in large type. The bass is left out, since it moves more often."""
    if not (found := _NAME.match(name)):
        return []
    longest_root = max(map(naming.letter, range(12)), key=len)
    return large_chord(naming.respelled(found["root"]), found["quality"], longest_root, width, height)


def _candidate_line(name: str, probability: float, width: int, style: str) -> Line:
    bar_columns = max(0, min(width - _LABEL_COLUMNS, _MAX_BAR_COLUMNS))
    filled = round(probability * bar_columns)
    return [
        (f"{name:<9} ", "plain"),
        (f"{probability:4.0%} ", "quiet"),
        ("━" * filled, style),
        ("─" * (bar_columns - filled), "line"),
    ]
