"""The top line: the part and its input, the gate, the level, MIDI and what changes its notes, filters and takes."""

from __future__ import annotations

from contextlib import suppress
from enum import IntEnum, auto

from rich.cells import cell_len, set_cell_size

from ...engines.diagnostics.errors import SettingError
from ...engines.diagnostics.text import printable
from ...engines.theory.meters import Meter
from ..chain import active_filters
from .canvas import Canvas, Line, clock, signed, spaces, truncated, width_of
from .meter import SILENT_DB, level_text, meter

_METER_CELLS = 10
_WIDE_COLUMNS = 96
_NAMED_COLUMNS = 76  # from this width, the program's name is shown
_MIN_SOURCE_COLUMNS = 14
_MIN_PORT_COLUMNS = 8
_FILTER_COLUMNS = 16
_SCALE_COLUMNS, _PRESET_COLUMNS = 14, 12
_PART_SHARE = 0.15
_HOST_SHARE = 0.25  # of the width, at most
_MAX_BEAT_DOTS = 7


class _Rank(IntEnum):
    """On a line that is too short, the parts are left out in this order."""

    FILTER_NAMES = auto()
    PROGRAM = auto()
    GATE_LABEL = auto()
    PORT_NAME = auto()  # if what changes the notes needs the room
    METER = auto()
    GATE = auto()
    PORT = auto()
    LEVEL = auto()
    CHANNEL = auto()
    PRESET = auto()
    NOTES = auto()
    KEPT = auto()


_Parts = list[tuple[_Rank, Line]]


class StatusBar(Canvas):
    def draw(self, width: int, height: int) -> list[Line]:
        wide = width >= _WIDE_COLUMNS
        parts: _Parts = [(_Rank.KEPT, [("✕ link stalled  ", "bad")])] if self.state.is_link_down else []
        parts = parts or [*self._gate(), *self._level(wide)]
        parts += [*self._midi(max(_MIN_PORT_COLUMNS, width // 6)), *self._filters()]
        parts.append((_Rank.KEPT, [*self._outputs(wide), *self._metronome(wide), *self._recording(), *spaces(1)]))
        for least_rank in _Rank:
            is_named = least_rank <= _Rank.PROGRAM and width >= _NAMED_COLUMNS
            name: Line = [(" tonewire  " if is_named else " ", "bright"), *self._host(width), *self._part(width)]
            right = [segment for rank, line in parts if rank >= least_rank for segment in line]
            if (columns := max(0, width - width_of(name) - width_of(right))) >= _MIN_SOURCE_COLUMNS:
                break
        return [[*name, (set_cell_size(self._source(columns - 2), columns), "plain"), *right]]

    def _host(self, width: int) -> Line:
        host = self.state.attached_to
        return [(f"{truncated(printable(host), int(_HOST_SHARE * width))}: ", "accent")] if host else []

    def _part(self, width: int) -> Line:
        name = truncated(printable(self.state.part.name), int(_PART_SHARE * width))
        return [(f" {name} ", "chosen"), *spaces(1)] if self.state.has_parts else []

    def _source(self, columns: int) -> str:
        start, frame = self.state.start, self.state.spectrum_frame
        if not start or (self.state.stopped and self.state.stopped.problem):
            return "no input" if self.state.stopped else "starting"
        channel = f" ch{frame.channel}" if frame and start.channels > 1 else ""
        name = printable(start.source)
        whole = f"{name}{channel} · {start.rate / 1000:g} kHz"
        return whole if cell_len(whole) <= columns else truncated(name, max(4, columns - len(channel))) + channel

    def _gate(self) -> _Parts:
        word = ("● open   ", "good") if self.state.gate_open else ("○ closed ", "quiet")
        return [(_Rank.GATE_LABEL, [("gate ", "quiet")]), (_Rank.GATE, [word])]

    def _level(self, wide: bool) -> _Parts:
        frame = self.state.spectrum_frame
        cells = _METER_CELLS if wide else _METER_CELLS // 2
        level_db = frame.level_db if frame else SILENT_DB
        reading, bar = (f"{level_text(level_db)} dB ", "plain"), meter(level_db, cells)
        if frame and frame.clipping:
            reading, bar = ("  CLIP ", "bad"), meter(0, cells, "bad")
        return [(_Rank.LEVEL, [reading]), (_Rank.METER, [*bar, *spaces(2)])]

    def _midi(self, columns: int) -> _Parts:
        midi, sent = self.state.port, self._sent()
        if not midi.port:
            word = ("✕ none", "wary") if midi.problem else ("○ off", "quiet")
            return [(_Rank.PORT, [("MIDI ", "quiet"), word]), *sent]
        name: Line = [(f" {truncated(printable(midi.port), columns)}", "plain")]
        return [
            (_Rank.PORT, [("MIDI ", "quiet"), ("●", "good")]),
            (_Rank.PORT_NAME if sent else _Rank.PORT, name),
            *sent,
        ]

    def _sent(self) -> _Parts:
        """Return what changes the notes that are sent."""
        state, options = self.state, self.state.midi_options
        channel, semitones = options.get("midi_channel", 1), options.get("transpose")
        has_channel = channel != 1 or (state.has_parts and state.port.port)
        facts = [
            (_Rank.CHANNEL, "MPE" if options.get("mpe") else has_channel and f"ch {channel}", "plain"),
            (_Rank.NOTES, semitones and f"{signed(semitones)} st", "wary"),
            (_Rank.NOTES, (scale := state.settings.get("scale")) and truncated(scale, _SCALE_COLUMNS), "wary"),
            (_Rank.PRESET, state.part.preset and f"[{truncated(state.part.preset, _PRESET_COLUMNS)}]", "accent"),
            (_Rank.KEPT, state.part.is_holding and "HOLD", "wary"),
            (_Rank.KEPT, state.part.is_muted and "MUTE", "bad"),
        ]
        return [(rank, [(f" {printable(text)}", style)]) for rank, text, style in facts if text]

    def _filters(self) -> _Parts:
        if not (names := active_filters(tuple(self.state.settings.get("filters", ())))):
            return []
        listed = truncated(printable(", ".join(names)), _FILTER_COLUMNS)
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
