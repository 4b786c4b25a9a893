"""The note in large type, its frequency, the cents needle and the strobe."""

from __future__ import annotations

import textwrap
from itertools import zip_longest
from pathlib import Path

from ...engines.diagnostics.text import printable
from ..tuning import IN_TUNE_CENTS, NEAR_CENTS, Aim
from .canvas import Canvas, Line, centred, signed, spaces
from .letters import fitting_size, large

_WORDS_WIDTH = 19
_STROBE = "████    ", "▐███▌   "


class Tuner(Canvas):
    """It reads against the nearest note of the temperament."""

    def draw(self, width: int, height: int) -> list[Line]:
        state, aim = self.state, self._aim()
        cents = aim.cents if aim and state.is_sounding else None
        ink = "quiet" if not state.is_sounding else "bright" if cents is None else ink_for(cents)
        below = self._gauges(width, height, cents, ink)
        room = max(0, height - len(below))
        if state.note is not None and (state.held or (state.gate_open and not state.stopped)):
            top = self._reading(aim, aim.note if aim else state.note, width, room, ink)
        else:
            headline, detail = self._why_nothing()
            wrapped = textwrap.wrap(printable(detail), width)
            top = [centred([(headline, "strong")], width), *(centred([(row, "quiet")], width) for row in wrapped)]
        above = max(0, room - len(top)) // 2
        self._caption()
        return [*[spaces(0)] * above, *top, *[spaces(0)] * room][:room] + below

    def _aim(self) -> Aim | None:
        return self.state.tuning.nearest(self.state.pitch) if self.state.pitch else None

    def _gauges(self, width: int, height: int, cents: float | None, ink: str) -> list[Line]:
        return _needle(width, cents, ink, tall=height >= 7)

    def _verdict(self, cents: float) -> str:
        return "in tune" if abs(cents) <= IN_TUNE_CENTS else "sharp" if cents > 0 else "flat"

    def _reading(self, aim: Aim | None, note: int, width: int, height: int, ink: str) -> list[Line]:
        state, naming = self.state, self.state.naming
        longest = max(len(naming.note(each)) for each in range(60, 72))
        size = fitting_size(longest, width - _WORDS_WIDTH - 1, height)
        letters, box = large(naming.note(note), size), len(large("A" * longest, size)[0])  # so that the words stay put
        if box + _WORDS_WIDTH > width:  # the readings matter more than large type, and they name the note too
            letters, box = [], 0
        words: list[Line] = [[] for _ in range(max(0, len(letters) - 2) // 2)]
        if aim and state.pitch:
            words.append(
                [
                    (
                        f"{naming.note(state.pitch.note):<3} {state.pitch.hz:7.2f} Hz",
                        "strong" if state.is_sounding else "quiet",
                    )
                ]
            )
            words.append(
                [(f"{signed(aim.cents, 1 * (abs(aim.cents) < 100)):>5} ¢  {self._verdict(aim.cents):<9}", ink)]
            )
            if state.held and list(state.held) != [state.pitch.note]:
                words.append([("MIDI " + " ".join(map(naming.note, sorted(state.held))), "quiet")])
        words = words or [[(naming.note(note), ink)]] * (not letters)
        gap = min(4, max(1, width - box - _WORDS_WIDTH))
        margin = spaces((width - box - gap - _WORDS_WIDTH) // 2)
        rows = zip_longest(letters, words, fillvalue=None)
        return [[*margin, ((row or "").center(box), ink), *spaces(gap), *(line or [])] for row, line in rows]

    def _caption(self) -> None:
        settings, preferences = self.state.settings, self.state.preferences
        if settings:
            self.caption(
                settings["detector"] != "default" and settings["detector"],
                settings["instrument"],
                settings["poly"] and "poly",
                settings["response"] != "normal" and settings["response"],
                settings["scale"],
                preferences.temperament != "equal" and f"{Path(preferences.temperament).stem} on {preferences.tonic}",
                preferences.written_for != "C" and f"in {preferences.written_for}",
                f"A4 = {settings['a4_hz']:g} Hz",
            )

    def _why_nothing(self) -> tuple[str, str]:
        state = self.state
        if state.stopped and state.stopped.lost:
            return "Waiting for the input", f"{state.stopped.problem} Press {state.key_for('input')} to choose another."
        if state.stopped:
            headline = "No input" if state.stopped.problem else "Finished"
            return (
                headline,
                f"{state.stopped.problem or ''} Press {state.key_for('input')} to choose what to listen to.",
            )
        if (string := state.unheard_string) is not None:
            cause = f"It is outside the range of {state.settings['instrument'] or 'a piano'}."
            remedy = f"Press {state.key_for('instrument')} to choose another instrument."
            return f"{state.naming.note(string)} would not be heard", f"{cause} {remedy}"
        if state.gate_open or not state.picture:
            return "Listening", "Play a note."
        level, needed = (signed(db) for db in (state.picture.level_db, state.picture.gate_db))
        if state.picture.level_db < -140:
            return "Gate closed", state.alerts.get(
                "zeros", "The input is silent. Play a note, or check that it is not muted."
            )
        automatic = state.settings.get("gate_dbfs") is None
        remedy = (
            "Play a note, or turn the input up."
            if automatic
            else f"Play louder, or press {state.key_for('gate')} to lower it."
        )
        return "Gate closed", f"The input is at {level} dB, and the gate opens at {needed} dB. {remedy}"


class BigTuner(Tuner):
    """It reads against a string if there are any, says which way to turn, and has a strobe."""

    def _aim(self) -> Aim | None:
        return self.state.tuning.aim

    def _gauges(self, width: int, height: int, cents: float | None, ink: str) -> list[Line]:
        halves = round(2 * self.state.tuning.strobe_cells)
        pattern, start = _STROBE[halves % 2], -(halves // 2) % len(_STROBE[0])
        strobe: Line = [
            ((pattern * (width // len(pattern) + 2))[start : start + width], "line" if cents is None else ink)
        ]
        return _needle(width, cents, ink, tall=height >= 11) + [strobe] * (1 + (height >= 18))

    def _verdict(self, cents: float) -> str:
        return "in tune" if abs(cents) <= IN_TUNE_CENTS else "tune down" if cents > 0 else "tune up"


def ink_for(cents: float) -> str:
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
        at = reach + round(reach * min(max(cents, -50), 50) / 50)
        # The bar from the centre to the needle shows which way to turn, even out of the corner of an eye.
        start, end = min(at, reach), max(at, reach) + 1
        bar = "".join("┃" if column == at else "━" for column in range(start, end))
        rows = [
            [*spaces(margin + 4 + at), ("▼", ink)],
            [*left, (scale[:start], "line"), (bar, ink), (scale[end:], "line"), *right],
            [*spaces(margin + 4 + reach), ("0", "quiet")],
        ]
    return rows if tall else rows[1:2]
