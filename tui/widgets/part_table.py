"""Every part on a row: its input, level, gate, note, chord, MIDI and alerts."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from rich.cells import cell_len
from textual.events import Click

from ...engines.diagnostics.text import printable
from ..part_state import PartState
from ..state import State
from .canvas import Canvas, Line, signed, spaces, truncated, width_of
from .cents import style_for
from .meter import SILENT_DB, peak_meter

_ALERT_WORDS = {"clipping": "clips", "silence": "silent", "zeros": "no signal", "midi_lost": "no MIDI"}
_UNNAMED = "player"
_MIN_NAME_COLUMNS, _MIN_STATE_COLUMNS = 6, 12
_NAME_SHARE = 0.16  # of the width, at most
_READING_COLUMNS = 5  # after a meter
_NEEDLE_CENTS = 50
_LANE_SECONDS_PER_CELL = 0.25
_LANE_HEIGHTS = "▁▂▃▄▅▆▇"
_MIN_LANE_SEMITONES = 12
_MIN_LANE_COLUMNS, _MAX_LANE_COLUMNS = 8, 60
_WIDE_COLUMNS, _NARROW_COLUMNS = 100, 70


class _Column(NamedTuple):
    heading: str
    width: int
    cell: Callable[[PartState, int], Line]


class PartTable(Canvas):
    def __init__(self, state: State) -> None:
        super().__init__(state, "parts")
        self._first = 0  # the index of the part at the top
        self._rows: dict[int, PartState] = {}  # by line

    def draw(self, width: int, height: int) -> list[Line]:
        state, parts = self.state, list(self.state.parts.values())
        columns = self._columns(width)
        step = 2 if 2 * len(parts) < height else 1
        count = max(1, (height - 1) // step)
        index = parts.index(state.part)
        self._first = max(0, min(max(self._first, index - count + 1), index, len(parts) - count))
        shown = parts[self._first : self._first + count]
        self._rows = {step * number: part for number, part in enumerate(shown, 1)}
        lines: list[Line] = [[("".join(f"{column.heading:<{column.width + 1}}" for column in columns), "quiet")]]
        for part in shown:
            lines += [[]] * (step - 1)
            lines.append([run for each in columns for run in _fitted(each.cell(part, each.width), each.width)])
        if not state.has_parts:
            hint = f"One player is heard. For a band, press {state.key_for('part_add')} to add a part for each input."
            lines += [[], [(hint, "quiet")]]
        hidden = len(parts) - len(shown)
        self.caption(truncated(next(iter(state.alerts.values()), ""), width - 4) or (hidden and f"{hidden} more"))
        return lines

    def on_click(self, event: Click) -> None:
        if (part := self._rows.get(event.y - self.gutter.top)) and part in self.state.parts.values():
            self.state.part = part

    def _columns(self, width: int) -> list[_Column]:
        """Return the columns that fit. The lane of notes has what is left over."""
        is_wide, is_narrow = width >= _WIDE_COLUMNS, width < _NARROW_COLUMNS
        parts = self.state.parts.values()
        longest = max(cell_len(part.name) for part in parts)
        name_columns = max(_MIN_NAME_COLUMNS, min(longest, int(_NAME_SHARE * width))) + 2
        columns = [
            _Column("  part", name_columns, self._name_cell),
            _Column("in", 2 if is_narrow else 3, self._input_cell),
            _Column("peak", (14 if is_wide else 0 if is_narrow else 7) + _READING_COLUMNS + 1, self._level_cell),
            _Column("gate", 4, self._gate_cell),
            _Column("note", 4 if is_narrow else 5, self._note_cell),
            _Column("cents", 15 if is_wide else 5, self._cents_cell),
            _Column("chord", 7 if is_narrow else 9, self._chord_cell),
            _Column("MIDI", 5, self._midi_cell),
        ]
        free = width - sum(column.width + 1 for column in columns)
        presets = max((cell_len(preset) for preset in self.state.presets), default=0)
        lane = min(free - _MIN_STATE_COLUMNS - presets - 2, _MAX_LANE_COLUMNS)
        if lane >= _MIN_LANE_COLUMNS:
            columns.append(_Column("played", lane, self._lane_cell))
            free -= lane + 1
        return [*columns, _Column("", max(free, 0), self._remarks_cell)]

    def _name_cell(self, part: PartState, columns: int) -> Line:
        name = truncated(printable(part.name or _UNNAMED), columns - 2)
        return [("▸ ", "bright"), (name, "chosen")] if part is self.state.part else [(f"  {name}", "plain")]

    def _input_cell(self, part: PartState, columns: int) -> Line:
        channel = part.settings.get("channel")
        return [(f"{channel:>2}", "plain")] if channel else [("any"[:columns], "quiet")]

    def _level_cell(self, part: PartState, columns: int) -> Line:
        peak_db = self.state.peak_db(part)
        return peak_meter(SILENT_DB if peak_db is None else peak_db, columns - _READING_COLUMNS - 1)

    def _gate_cell(self, part: PartState, columns: int) -> Line:
        return [(" ●", "good") if part.gate_open else (" ○", "quiet")]

    def _note_cell(self, part: PartState, columns: int) -> Line:
        if part.note is None:
            return []
        return [(part.naming.note(part.note), "strong" if part.is_sounding(self.state.now) else "quiet")]

    def _cents_cell(self, part: PartState, columns: int) -> Line:
        if not (part.pitch and part.is_sounding(self.state.now)):
            return []
        cents = part.tuning.nearest(part.pitch).cents
        reading: Line = [(f"{signed(cents):>4} ", style_for(cents))]
        if (half := (columns - width_of(reading) - 1) // 2) <= 0:
            return reading
        place = half + round(half * min(max(cents / _NEEDLE_CENTS, -1), 1))
        scale = "─" * half + "┼" + "─" * half
        return [*reading, (scale[:place], "line"), ("●", style_for(cents)), (scale[place + 1 :], "line")]

    def _chord_cell(self, part: PartState, columns: int) -> Line:
        steady = part.steady_chord
        if not steady.shown:
            return []
        return [(part.naming.respelled(steady.shown.name), "quiet" if steady.has_ended else "accent")]

    def _midi_cell(self, part: PartState, columns: int) -> Line:
        port = self.state.port_of(part)
        if not port.port:
            return [("✕", "wary") if port.problem else ("off", "quiet")]
        channel = "MPE" if part.values.get("mpe") else f"{part.values.get('midi_channel', ''):>2}"
        return [("● ", "good") if part.held and not part.is_muted else ("○ ", "quiet"), (channel, "plain")]

    def _lane_cell(self, part: PartState, columns: int) -> Line:
        """Return the last few seconds of notes, each as high as its pitch."""
        now = self.state.now
        first = int(now / _LANE_SECONDS_PER_CELL) - columns + 1
        notes: dict[int, int] = {}
        for played in reversed(part.notes):
            start, end = (int(each / _LANE_SECONDS_PER_CELL) - first for each in (played.start, played.end or now))
            if end < -columns:  # no note that is earlier is likely to reach the lane
                break
            for cell in range(max(start, 0), min(end + 1, columns)):
                notes.setdefault(cell, played.note)
        low = min(notes.values(), default=0)
        semitones = max(max(notes.values(), default=0) - low, _MIN_LANE_SEMITONES)
        heights = {cell: (len(_LANE_HEIGHTS) - 1) * (note - low) // semitones for cell, note in notes.items()}
        lane = "".join(_LANE_HEIGHTS[heights[cell]] if cell in heights else " " for cell in range(columns))
        return [(lane, "quiet" if part.is_muted else "deep")]

    def _remarks_cell(self, part: PartState, columns: int) -> Line:
        alerts = part.alerts if part.name else self.state.alerts
        line: Line = [("MUTE ", "bad")] if part.is_muted else []
        line += [("HOLD ", "wary")] if part.is_holding else []
        line += [(f"{_ALERT_WORDS.get(name, name.replace('_', ' '))} ", "wary") for name in alerts]
        return [*line, (printable(part.preset or ""), "accent")]


def _fitted(line: Line, columns: int) -> Line:
    """Return a cell cut or padded to its column, with the gap after it."""
    fitted: Line = []
    for text, style in line:
        fitted.append((truncated(text, columns - width_of(fitted)), style))
    return fitted + spaces(columns - width_of(fitted) + 1)
