"""The top line: the input, the gate, the level, the MIDI port, and what is being recorded or played."""

from __future__ import annotations

from rich.cells import cell_len, set_cell_size

from ...engines.diagnostics.text import printable
from .canvas import Canvas, Line, signed, spaces, width_of

_METER_CELLS, _METER_DB = 10, 70


class StatusBar(Canvas):
    def draw(self, width: int, height: int) -> list[Line]:
        roomy = width >= 96
        name: Line = [(" tonewire  " if width >= 76 else " ", "bright")]
        right = [*self._gate(), *self._level(roomy), *self._midi(max(8, width // 6)), *self._lamps(roomy), *spaces(1)]
        if width_of(name) + width_of(right) > width - 8:
            name, right = [(" ", "plain")], right[1:] if width_of(right) < width - 8 else right[2:]
        room = max(0, width - width_of(name) - width_of(right))
        return [[*name, (set_cell_size(self._source(room - 2), room), "plain"), *right]]

    def _source(self, room: int) -> str:
        start, picture = self.state.start, self.state.picture
        if not start or (self.state.stopped and self.state.stopped.problem):
            return "no input" if self.state.stopped else "starting"
        channel = f" ch{picture.channel}" if picture and start.channels > 1 else ""
        name = printable(start.source)
        whole = f"{name}{channel} · {start.rate / 1000:g} kHz"
        return whole if cell_len(whole) <= room else _fitted(name, max(4, room - len(channel))) + channel

    def _gate(self) -> Line:
        return [("gate ", "quiet"), ("● open   ", "good") if self.state.gate_open else ("○ closed ", "quiet")]

    def _level(self, roomy: bool) -> Line:
        picture, cells = self.state.picture, _METER_CELLS if roomy else _METER_CELLS // 2
        level_db = picture.level_db if picture else -999
        lit = min(max(round(cells * (1 + level_db / _METER_DB)), 0), cells)
        meter = [("▮" * lit, "bright"), ("▯" * (cells - lit), "line")]
        if picture and picture.clipping:
            return [("  CLIP ", "bad"), ("▮" * cells, "bad"), *spaces(2)]
        return [(f"{signed(level_db) if level_db > -99.5 else '−∞':>3} dB ", "plain"), *meter, *spaces(2)]

    def _midi(self, room: int) -> Line:
        midi = self.state.midi
        if midi.port:
            return [("MIDI ", "quiet"), ("● ", "good"), (_fitted(printable(midi.port), room), "plain")]
        return [("MIDI ", "quiet"), ("✕ none", "wary") if midi.problem else ("○ off", "quiet")]

    def _lamps(self, roomy: bool) -> Line:
        lamps: Line = []
        if status := self.state.status:
            if status.tone_hz:
                lamps.append((f"  ♩ {status.tone_hz:.1f} Hz" if roomy else f"  ♩ {status.tone_hz:.0f}", "accent"))
            if status.monitor:
                lamps.append(("  BEFORE" if status.original else "  MONITOR" if roomy else "  MON", "wary"))
            if status.take:
                minutes, seconds = divmod(max(0, int(self.state.now - status.take_began_at)), 60)
                lamps.append((f"  ● REC {minutes}:{seconds:02d}", "bad"))
        return lamps


def _fitted(text: str, room: int) -> str:
    return text if cell_len(text) <= room else set_cell_size(text, max(0, room - 1)) + "…" * (room > 0)
