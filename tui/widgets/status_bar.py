"""The top line: the host, the input, the gate, the level, the MIDI port, the filters, and takes and playback."""

from __future__ import annotations

from contextlib import suppress
from enum import IntEnum, auto

from rich.cells import cell_len, set_cell_size

from ...engines.diagnostics.errors import SettingError
from ...engines.diagnostics.text import printable
from ...engines.theory.meters import Meter
from ..chain import active_filters
from .canvas import Canvas, Line, clock, signed, spaces, width_of

_METER_CELLS = 10
_METER_RANGE_DB = 70
_SILENT_DB = -99.5  # shown as −∞
_WIDE_COLUMNS = 96
_NAMED_COLUMNS = 76  # from this width, the program's name is shown
_MIN_SOURCE_COLUMNS = 14
_MIN_PORT_COLUMNS = 8
_FILTER_COLUMNS = 16
_HOST_SHARE = 0.25  # of the width, at most
_MAX_BEAT_DOTS = 7


class _Rank(IntEnum):
    """On a line that is too short, the parts are left out in this order."""

    FILTER_NAMES = auto()
    PROGRAM = auto()
    GATE_LABEL = auto()
    METER = auto()
    GATE = auto()
    PORT = auto()
    LEVEL = auto()
    KEPT = auto()


_Parts = list[tuple[_Rank, Line]]


class StatusBar(Canvas):
    def draw(self, width: int, height: int) -> list[Line]:
        wide = width >= _WIDE_COLUMNS
        parts: _Parts = [(_Rank.KEPT, [("✕ link stalled  ", "bad")])] if self.state.is_link_down else []
        parts = parts or [*self._gate(), *self._level(wide)]
        parts += [(_Rank.PORT, self._midi(max(_MIN_PORT_COLUMNS, width // 6))), *self._filters()]
        parts.append((_Rank.KEPT, [*self._outputs(wide), *self._metronome(wide), *self._recording(), *spaces(1)]))
        for least_rank in _Rank:
            is_named = least_rank <= _Rank.PROGRAM and width >= _NAMED_COLUMNS
            name: Line = [(" tonewire  " if is_named else " ", "bright"), *self._host(width)]
            right = [segment for rank, line in parts if rank >= least_rank for segment in line]
            if (columns := max(0, width - width_of(name) - width_of(right))) >= _MIN_SOURCE_COLUMNS:
                break
        return [[*name, (set_cell_size(self._source(columns - 2), columns), "plain"), *right]]

    def _host(self, width: int) -> Line:
        host = self.state.attached_to
        return [(f"{_truncated(printable(host), int(_HOST_SHARE * width))}: ", "accent")] if host else []

    def _source(self, columns: int) -> str:
        start, frame = self.state.start, self.state.spectrum_frame
        if not start or (self.state.stopped and self.state.stopped.problem):
            return "no input" if self.state.stopped else "starting"
        channel = f" ch{frame.channel}" if frame and start.channels > 1 else ""
        name = printable(start.source)
        whole = f"{name}{channel} · {start.rate / 1000:g} kHz"
        return whole if cell_len(whole) <= columns else _truncated(name, max(4, columns - len(channel))) + channel

    def _gate(self) -> _Parts:
        word = ("● open   ", "good") if self.state.gate_open else ("○ closed ", "quiet")
        return [(_Rank.GATE_LABEL, [("gate ", "quiet")]), (_Rank.GATE, [word])]

    def _level(self, wide: bool) -> _Parts:
        frame = self.state.spectrum_frame
        cells = _METER_CELLS if wide else _METER_CELLS // 2
        level_db = frame.level_db if frame else _SILENT_DB
        lit = min(max(round(cells * (1 + level_db / _METER_RANGE_DB)), 0), cells)
        meter = [("▮" * lit, "bright"), ("▯" * (cells - lit), "line")]
        reading = (f"{signed(level_db) if level_db > _SILENT_DB else '−∞':>3} dB ", "plain")
        if frame and frame.clipping:
            reading, meter = ("  CLIP ", "bad"), [("▮" * cells, "bad")]
        return [(_Rank.LEVEL, [reading]), (_Rank.METER, [*meter, *spaces(2)])]

    def _midi(self, columns: int) -> Line:
        midi = self.state.midi
        if midi.port:
            return [("MIDI ", "quiet"), ("● ", "good"), (_truncated(printable(midi.port), columns), "plain")]
        return [("MIDI ", "quiet"), ("✕ none", "wary") if midi.problem else ("○ off", "quiet")]

    def _filters(self) -> _Parts:
        if not (names := active_filters(tuple(self.state.settings.get("filters", ())))):
            return []
        listed = _truncated(printable(", ".join(names)), _FILTER_COLUMNS)
        return [(_Rank.KEPT, [("  FX", "accent")]), (_Rank.FILTER_NAMES, [(f" {listed}", "plain")])]

    def _outputs(self, wide: bool) -> Line:
        line: Line = []
        if status := self.state.status:
            if status.tone_hz:
                line.append((f"  ♩ {status.tone_hz:.1f} Hz" if wide else f"  ♩ {status.tone_hz:.0f}", "accent"))
            if status.monitor:
                label = "  MONITOR" if wide else "  MON"
                line.append(("  BEFORE" if status.original else label, "wary"))
        return line

    def _metronome(self, wide: bool) -> Line:
        metronome = self.state.metronome
        if not metronome.get("on"):
            return []
        beat = self.state.beat.beat if self.state.beat else 0
        dots = f"{beat:2}"
        with suppress(SettingError):  # a later release may have more meters
            if (beats := Meter.parse(metronome["meter"]).beats_per_bar) <= _MAX_BEAT_DOTS:
                dots = "".join("●" if each == beat else "○" for each in range(1, beats + 1))
        meter = f" {metronome['meter']}" if wide else ""
        return [(f"  {metronome['tempo_bpm']:g} bpm{meter} ", "plain"), (dots, "accent" if beat == 1 else "bright")]

    def _recording(self) -> Line:
        status, beat = self.state.status, self.state.beat
        if not (status and status.take):
            return []
        if status.recording and beat and beat.count_in:
            return [(f"  COUNT-IN {beat.count_in}", "wary")]
        return [(f"  ● REC {clock(self.state.now - status.take_began_at)}", "bad")]


def _truncated(text: str, columns: int) -> str:
    if cell_len(text) <= columns:
        return text
    return set_cell_size(text, columns - 1) + "…" if columns > 0 else ""
