"""Decides, from the network's chances, when notes start and stop."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..dsp.arrays import Floats
from ..dsp.resample import HOP_SECONDS
from .caution import Caution
from .layout import AGE, BEGAN_SECONDS, FRESH, POLY, SOUNDING

_IDLE = 0.15  # below this a note is not worth a thought
_SILENT, _SILENT_HOPS, _SHORTEST_HOPS = 0.25, 3, 7
_FORGET_HOPS = 15
_RIVAL_HOPS = 4
_SWELL_LIKELY, _PLAIN = 0.75, 0.9
_RETURN_HOPS = 30
_RUMBLE_NOTES = 12  # traffic and wind swell in the lowest octave


@dataclass
class _Note:
    began: float = 0.0  # the sums of evidence
    swell: float = 0.0
    started: int = -1000  # the hop of its latest start
    spent: bool = False  # that start is still showing in the chances
    dipped: bool = False  # and since then it has stopped being fresh
    silent_hops: int = 0
    idle_hops: int = 0


class Decoder:
    """Notes are indices into the network's outputs."""

    def __init__(self) -> None:
        self.held: list[int] = []
        self._notes: dict[int, _Note] = {}
        self._hop = 0

    def step(self, chances: Floats, caution: Caution, allowed: range, hops: int = 1) -> dict[int, float]:
        """Bring `held` up to date, `hops` after the last step. Returns each new note's age in seconds."""
        self._hop += hops
        poly = caution.output == POLY
        for index in np.flatnonzero(np.maximum(chances[caution.output], chances[SOUNDING]) > _IDLE).tolist():
            if index in allowed and index not in self._notes:
                self._notes[index] = _Note()
        columns = dict(zip(self._notes, chances.T[list(self._notes)].tolist(), strict=True))
        due = [index for index in columns if self._weigh(index, columns, caution, hops)]
        if due and not poly:
            due = [max(due, key=lambda index: columns[index][caution.output] + 0.3 * columns[index][SOUNDING])]
        starts = {}
        for index in due:
            note, column = self._notes[index], columns[index]
            age = column[AGE] * BEGAN_SECONDS if column[caution.output] > _IDLE else BEGAN_SECONDS
            self._notes[index] = _Note(started=self._hop, spent=True)
            if poly or not self._is_rivalled(columns, caution):
                starts[index] = min(age, (self._hop - note.started) * HOP_SECONDS)
                self.held = [other for other in self.held if poly and other != index] + [index]
        return starts

    def _is_rivalled(self, columns: dict[int, list[float]], caution: Caution) -> bool:
        """Of notes struck together only the first is played, since the rest would cut it to a blip."""
        return any(
            0 < self._hop - self._notes[index].started <= _RIVAL_HOPS and columns[index][caution.output] > 0.8
            for index in self.held
        )

    def _weigh(self, index: int, columns: dict[int, list[float]], caution: Caution, hops: int) -> bool:
        """Take in one note's chances, end it if it has stopped, and say whether it should start."""
        note, column = self._notes[index], columns[index]
        began, sounding = column[caution.output], column[SOUNDING]
        # A pitch midway between two notes has its chance split. The one that is held, or is ahead, gets both halves.
        beside = [
            columns[other][SOUNDING] for other in (index - 1, index + 1) if other in columns and other not in self.held
        ]
        if beside and max(beside) < (_PLAIN if index in self.held else sounding):
            sounding = min(sounding + max(beside), 1.0)
        age_hops = self._hop - note.started
        note.silent_hops = note.silent_hops + hops if sounding < _SILENT else 0
        note.idle_hops = note.idle_hops + hops if max(began, sounding) < _IDLE else 0
        if index in self.held and note.silent_hops >= _SILENT_HOPS and age_hops >= _SHORTEST_HOPS:
            self.held.remove(index)
        if note.idle_hops > _FORGET_HOPS and index not in self.held:
            del self._notes[index]
            return False

        if note.spent:
            note.dipped |= column[FRESH] < _SILENT
            note.spent = began > _IDLE or age_hops < _SHORTEST_HOPS
            began = min(began, column[FRESH]) if note.dipped and age_hops > _SHORTEST_HOPS else 0
        note.began = 0.9 * note.began + began - caution.likely if began > caution.likely else 0
        doubt = caution.repeat if index in self.held else caution.change if self.held else 1
        if 1 - began <= (1 - caution.sure) / doubt or note.began >= caution.enough * doubt:
            return True

        # Among other notes it must be plain, since their partials may well spell it.
        needed = _SWELL_LIKELY if not self.held else _PLAIN if caution.output == POLY else 1
        unheard = index not in self.held and sounding > needed
        note.swell = note.swell + (sounding - _SWELL_LIKELY) * hops if unheard else 0
        enough = caution.swell * (4 if index < _RUMBLE_NOTES else 1)
        # A note that was played before, and has rung on ever since, must be very plain to come back.
        return note.swell >= (enough if note.started < 0 else _RETURN_HOPS * (1 - _SWELL_LIKELY))
