"""The note in large type, its frequency, and the cents needle."""

from __future__ import annotations

import textwrap
from itertools import zip_longest

from ...engines.text import printable
from ...engines.theory.notes import note_name
from .canvas import Canvas, Line, centred, signed, spaces
from .letters import large

IN_TUNE_CENTS, NEAR_CENTS = 2.0, 15.0
_WORDS_WIDTH = 18


class Tuner(Canvas):
    def draw(self, width: int, height: int) -> list[Line]:
        state = self.state
        cents = state.pitch.cents if state.pitch and state.held else None
        ink = "quiet" if not state.held else "bright" if cents is None else _ink(cents)
        needle = _needle(width, cents, ink, tall=height >= 7)
        room = height - len(needle)
        if state.note is not None and (state.held or (state.gate_open and not state.stopped)):
            top = self._reading(state.note, width, ink, double=room >= 7 and width >= 40 + _WORDS_WIDTH)
        else:
            headline, detail = self._why_nothing()
            wrapped = textwrap.wrap(printable(detail), width)
            top = [centred([(headline, "strong")], width), *(centred([(row, "quiet")], width) for row in wrapped)][
                :room
            ]
        above = (room - len(top)) // 2
        return [*[spaces(0)] * above, *top, *[spaces(0)] * (room - len(top) - above), *needle]

    def _reading(self, note: int, width: int, ink: str, *, double: bool) -> list[Line]:
        state, letters = self.state, large(note_name(note), double=double)
        words: list[Line] = [[] for _ in range(2 if double else 1)]
        if pitch := state.pitch:
            verdict = "in tune" if abs(pitch.cents) <= IN_TUNE_CENTS else "sharp" if pitch.cents > 0 else "flat"
            words.append([(f"{note_name(note):<4}{pitch.hz:7.2f} Hz", "strong" if state.held else "quiet")])
            words.append([(f"{signed(pitch.cents, 1):>5} ¢  {verdict:<7}", ink)])
            if state.held and state.held != [note]:
                words.append([("MIDI " + " ".join(map(note_name, sorted(state.held))), "quiet")])
        box = 34 if double else 17  # the widest name, so that the words stay put
        gap = min(4, max(1, width - box - _WORDS_WIDTH))
        margin = spaces((width - box - gap - _WORDS_WIDTH) // 2)
        rows = zip_longest(letters, words, fillvalue=None)
        return [[*margin, ((row or "").center(box), ink), *spaces(gap), *(line or [])] for row, line in rows]

    def _why_nothing(self) -> tuple[str, str]:
        state = self.state
        if state.stopped:
            headline = "No input" if state.stopped.problem else "Finished"
            return headline, f"{state.stopped.problem or ''} Press d to choose what to listen to."
        if state.gate_open or not state.picture:
            return "Listening", "Play a note."
        level, needed = (signed(db) for db in (state.picture.level_db, state.picture.gate_db))
        if state.picture.level_db < -140:
            return "Gate closed", "The input is silent. Play a note, or check that it is not muted."
        remedy = (
            "Play a note, or turn the input up."
            if state.settings.get("gate_dbfs") is None
            else "Play louder, or lower --gate."
        )
        return "Gate closed", f"The input is at {level} dB, and the gate opens at {needed} dB. {remedy}"


def _ink(cents: float) -> str:
    return "good" if abs(cents) <= IN_TUNE_CENTS else "wary" if abs(cents) <= NEAR_CENTS else "bad"


def _needle(width: int, cents: float | None, ink: str, *, tall: bool) -> list[Line]:
    reach = max(1, (width - 9) // 2)
    margin = (width - 2 * reach - 9) // 2
    marks = {round(reach * tick / 50): "┬" for tick in range(-40, 50, 10)} | {0: "┼", -reach: "├", reach: "┤"}
    scale = "".join(marks.get(column, "─") for column in range(-reach, reach + 1))
    left, right = [*spaces(margin), ("−50 ", "quiet")], [(" +50", "quiet")]
    if cents is None:
        rows = [spaces(0), [*left, (scale, "line"), *right], [*spaces(margin + 4 + reach), ("0", "quiet")]]
    else:
        at = reach + round(reach * cents / 50)
        # The bar from the centre to the needle shows which way to turn, even out of the corner of an eye.
        start, end = min(at, reach), max(at, reach) + 1
        bar = "".join("┃" if column == at else "━" for column in range(start, end))
        rows = [
            [*spaces(margin + 4 + at), ("▼", ink)],
            [*left, (scale[:start], "line"), (bar, ink), (scale[end:], "line"), *right],
            [*spaces(margin + 4 + reach), ("0", "quiet")],
        ]
    return rows if tall else rows[1:2]
