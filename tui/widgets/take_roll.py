"""The editor's piano roll: the notes over the recording's pitch content, a ruler above them, and the chords below."""

from __future__ import annotations

import math
import textwrap
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import groupby
from pathlib import PurePath

from textual.events import MouseDown, MouseEvent, MouseMove, MouseScrollDown, MouseScrollUp, MouseUp
from textual.geometry import Offset

from ...engines.diagnostics.text import printable
from ...engines.protocol.review import GetPitchContent
from ...engines.review.edits import MS_PER_SECOND, Note, to_ms
from ..state import State
from ..take_editor import Selection, TakeEditor
from ..take_review import TakeReview
from .canvas import Canvas, Line, centred, clock, labelled
from .pitch_axis import KEYBOARD_COLUMNS, PitchAxis
from .pitch_content import dotted_row, levels_at
from .take_facts import chord_name, naming_in_key, progress_line
from .time_axis import TimeAxis

_PAGE_SHARE, _WHEEL_SHARE = 0.8, 0.125  # of the width
_BACK_LEAD_SHARE = 0.6  # of the width, before a place that is brought into view from the left
_DENSITIES = (2, 4, 1)  # the most notes that a row may hold, in the order of the key
_MIN_BAR_COLUMNS = 4  # with less for each, only every second, fourth or eighth bar line is drawn
_MIN_BEAT_COLUMNS = 2
_LONGEST_DOTTED_SECONDS = 0.5  # of a column: with more, the pitch content would miss most notes
_ATTACK_SECONDS = 0.08  # so long after a note's start, its pitch shows
_STYLES = ("bright", "good", "wary", "accent")  # detected, edited, unsure and selected; the later covers the earlier
_LEFT_BUTTON = 1

Row = dict[int, tuple[str, str]]  # the character and the style, by column


class TakeRoll(Canvas):
    def __init__(self, state: State, title: str) -> None:
        super().__init__(state, title)
        self._time = TimeAxis()
        self._density = _DENSITIES[0]
        self._pitch = PitchAxis(max_notes_per_row=self._density)
        self._take: str | None = None  # that the view was set for
        self._revealed: tuple[Note | None, float | None] = None, None  # the cursor and the playhead
        self._drag_start: Offset | None = None

    @property
    def column_ms(self) -> int:
        return to_ms(1 / self._time.columns_a_second)

    def scroll_by(self, direction: int) -> None:
        self._time.scroll(direction * _PAGE_SHARE)
        if (editor := self._editor) and self._time.column(editor.player.seconds) not in range(self._time.columns):
            is_left_to_play = editor.player.is_playing and not (editor.player.follows and editor.player.is_playing_on)
            if not is_left_to_play:
                editor.seek(self._time.seconds(self._time.columns // 2))
                self._revealed = editor.cursor, editor.player.seconds

    def zoom_by(self, direction: int) -> None:
        if editor := self._editor:
            self._time.zoom(direction, editor.player.seconds)

    def change_density(self) -> None:
        self._density = _DENSITIES[(_DENSITIES.index(self._density) + 1) % len(_DENSITIES)]
        self._pitch = PitchAxis(max_notes_per_row=self._density)
        if editor := self._editor:
            editor.message = f"A row holds {'1 note' if self._density == 1 else f'up to {self._density} notes'}."

    def heard_at(self, seconds: float) -> list[int]:
        """Return the pitches that the recording has just after a time: the strongest first, and then the lowest."""
        levels = self._levels_at(seconds + _ATTACK_SECONDS)
        return sorted((note for note, level in enumerate(levels) if level > "1"), key=lambda note: -int(levels[note]))

    def follow_state(self) -> None:
        if not ((review := self.state.review) and (editor := self._editor) and self.size.width):
            return
        time, player = self._time, editor.player
        time.columns, time.length_seconds = max(1, self.size.width - KEYBOARD_COLUMNS), player.length_seconds
        if review.take != self._take:
            self._take, self._revealed = review.take, (None, None)
            time.fit(editor.take.notes)
        cursor, seconds = self._revealed
        self._revealed = editor.cursor, player.seconds
        if player.seconds != seconds and (player.follows or not player.is_playing):
            self._reveal(player.seconds, is_playing=player.is_playing)
        elif editor.cursor and editor.cursor != cursor and player.is_playing and not player.follows:
            self._reveal(editor.cursor.onset_ms / MS_PER_SECOND, is_playing=False)
        if (column_seconds := 1 / time.columns_a_second) <= _LONGEST_DOTTED_SECONDS:
            review.want_pitch_content(
                GetPitchContent(start_seconds=time.start_seconds, column_seconds=column_seconds, columns=time.columns)
            )

    def cache_key(self) -> object:
        if not ((review := self.state.review) and (editor := self._editor)):
            return review and (review.problem, review.progress)
        time, player = self._time, editor.player
        notes = editor.take, editor.take.version, review.is_final, editor.cursor, editor.selection, editor.pointed_note
        transport = time.column(player.seconds), player.is_playing, player.loop
        view = time.start_seconds, time.columns_a_second, self._density, self.state.naming
        return notes, transport, view, review.summary, review.pitch_content

    def draw(self, width: int, height: int) -> list[Line]:
        if not (review := self.state.review):
            return []
        if not (editor := self._editor) or not (editor.take.notes or review.summary or review.is_final):
            self.caption()
            return self._waiting(review, width, height)
        time, player = self._time, editor.player
        shown = editor.take.index.between(to_ms(time.start_seconds), to_ms(time.end_seconds))
        self._keep_pitches_in_view(editor, shown, rows=max(1, height - 2))
        bars = self._bars(review)
        rows = self._backdrop(review, bars)
        self._add_notes(rows, editor, shown)
        if player.is_playing:
            at_ms = to_ms(player.seconds)
            held = [note.note for note in shown if note.onset_ms <= at_ms < note.offset_ms]
        elif editor.pointed_note is not None:
            held = [editor.pointed_note]
        else:
            held = [editor.cursor.note] if editor.cursor else []
        naming = naming_in_key(self.state)
        lines = [[*self._line(row), self._pitch.keyboard(number, held, naming)] for number, row in enumerate(rows)]
        unseen = Counter(filter(None, map(self._pitch.side_of, [note.note for note in shown])))
        self.caption(
            not editor.take.notes and "No notes were heard. Check the channel and the gate",
            *(f"{count} more {side}" for side, count in sorted(unseen.items())),
            not self.state.is_review_only and PurePath(review.take).name,
            f"{clock(time.start_seconds)} to {clock(min(time.end_seconds, player.length_seconds))}",
        )
        return [self._line(self._ruler(editor, bars)), *reversed(lines), self._chords(editor)]

    def on_mouse_down(self, event: MouseDown) -> None:
        point = event.get_content_offset_capture(self)
        if not ((editor := self._editor) and event.button == _LEFT_BUTTON and 0 <= point.x < self._time.columns):
            return
        self._drag_start, editor.message = point, ""
        self.capture_mouse()
        pitches = self._pitches_at(point.y)
        under = [note for note in self._notes_in(editor, point.x, point.x) if note.note in (pitches or ())]
        if under and (event.shift or event.ctrl):
            editor.toggle(under[-1])
        elif under:  # a cell may hold two, which clicks take in turn
            editor.go_to(under[(under.index(editor.cursor) + 1) % len(under) if editor.cursor in under else -1])
        else:
            editor.clear_selection()
            editor.seek(self._time.seconds(point.x))
            if pitches:
                levels = self._levels_at(self._time.seconds(point.x + 0.5))
                editor.pointed_note = max(pitches, key=levels.__getitem__)
                editor.player.sound([editor.pointed_note])
        self._revealed = editor.cursor, editor.player.seconds

    def on_mouse_move(self, event: MouseMove) -> None:
        point, start = event.get_content_offset_capture(self), self._drag_start
        if not ((editor := self._editor) and start is not None and point != start):
            return
        left, right = sorted((start.x, min(max(point.x, 0), self._time.columns - 1)))
        notes = self._notes_in(editor, left, right)
        if self._pitches_at(start.y):  # on the ruler or the chords, a drag takes every pitch
            top, bottom = (self._pitch.notes_in(self._row_at(y)) for y in sorted((start.y, point.y)))
            notes = [note for note in notes if bottom.start <= note.note < top.stop]
        editor.select(Selection(notes, (self._time.seconds(left), self._time.seconds(right + 1))))

    def on_mouse_up(self, event: MouseUp) -> None:
        self._drag_start = None
        self.release_mouse()

    def on_mouse_scroll_down(self, event: MouseScrollDown) -> None:
        self._turn_wheel(event, 1)

    def on_mouse_scroll_up(self, event: MouseScrollUp) -> None:
        self._turn_wheel(event, -1)

    @property
    def _editor(self) -> TakeEditor | None:
        review = self.state.review
        return review.editor if review and not review.problem else None

    def _levels_at(self, seconds: float) -> str:
        return levels_at(self.state.review.pitch_content if self.state.review else None, seconds)

    def _turn_wheel(self, event: MouseEvent, direction: int) -> None:
        if event.ctrl:
            self._time.zoom(-direction, self._time.seconds(event.get_content_offset_capture(self).x))
        else:
            self._time.scroll(direction * _WHEEL_SHARE)

    def _row_at(self, y: int) -> int:
        return self.size.height - 2 - y

    def _pitches_at(self, y: int) -> list[int]:
        """The ruler and the chords have none."""
        notes = self._pitch.notes_in(self._row_at(y)) if 0 < y < self.size.height - 1 else ()
        return [note for note in notes if 0 <= note < 128]

    def _notes_in(self, editor: TakeEditor, left: int, right: int) -> list[Note]:
        """Return those that are drawn in these columns."""
        near = editor.take.index.between(to_ms(self._time.seconds(left - 1)), to_ms(self._time.seconds(right + 1)))
        spans = zip(near, self._spans(near), strict=True)
        return [note for note, (_, start, end) in spans if start <= right and max(end, start + 1) > left]

    def _reveal(self, seconds: float, *, is_playing: bool) -> None:
        if seconds < self._time.start_seconds and not is_playing:
            self._time.reveal(seconds, lead_share=_BACK_LEAD_SHARE)
        else:
            self._time.reveal(seconds)

    def _waiting(self, review: TakeReview, width: int, height: int) -> list[Line]:
        lines = [progress_line(review.progress, width)]
        if review.problem:
            words = printable(f"{review.problem} Press {self.state.key_for('keep')} to try again.")
            lines = [[(row, "wary")] for row in textwrap.wrap(words, width)]
        return [[]] * ((height - len(lines)) // 2) + [centred(line, width) for line in lines]

    def _keep_pitches_in_view(self, editor: TakeEditor, shown: list[Note], rows: int) -> None:
        """Of a range that is too wide, the cursor matters most, and then the middle."""
        pitches = sorted(note.note for note in shown)
        cursor = editor.cursor if editor.cursor in shown and not editor.player.is_playing_on else None
        self._pitch.keep_in_view(pitches + pitches[len(pitches) // 2 :][:1], rows, cursor and cursor.note)

    def _spans(self, notes: Iterable[Note]) -> list[tuple[int, int, int]]:
        start, rate = self._time.start_seconds * MS_PER_SECOND, self._time.columns_a_second / MS_PER_SECOND
        return [
            (note, round((onset - start) * rate), round((offset - start) * rate)) for onset, note, offset, *_ in notes
        ]

    def _backdrop(self, review: TakeReview, bars: dict[int, int]) -> list[Row]:
        """Return each row from the bottom, with the pitch content, the bar lines and the playhead."""
        time, player = self._time, review.player
        has_dots = 1 / time.columns_a_second <= _LONGEST_DOTTED_SECONDS
        levels = [self._levels_at(time.seconds(x + 0.5)) for x in range(time.columns * has_dots)]
        lines = dict.fromkeys(bars, ("│", "line"))
        lines[time.column(player.seconds)] = ("┃", "good") if player.is_playing else ("┊", "quiet")
        in_ascii = self.state.preferences.ascii
        dotted = (dotted_row(levels, self._pitch.notes_in(row), in_ascii=in_ascii) for row in range(self._pitch.rows))
        return [{x: (dots, "faint") for x, dots in row.items()} | lines for row in dotted]

    def _add_notes(self, rows: list[Row], editor: TakeEditor, shown: list[Note]) -> None:
        take, pitch, columns = editor.take, self._pitch, self._time.columns
        layers: defaultdict[str, list[Note]] = defaultdict(list)
        for note in shown:
            kinds = (True, take.is_edited(note), take.is_unsure(note), note in editor.selection)
            layers[_STYLES[len(kinds) - 1 - kinds[::-1].index(True)]].append(note)
        shapes = pitch.cells(self._spans(shown), columns)
        for style in _STYLES:
            for row, shape, cells in zip(rows, shapes, pitch.cells(self._spans(layers[style]), columns), strict=True):
                row |= {x: (shape[x], style) for x in cells}
        for number, x, _ in self._spans(filter(take.is_unsure, shown)):
            y = pitch.row_of(number)
            beside = [(x - 1, y), (x, y + 1), (x, y - 1)] if 0 <= y < pitch.rows else []
            if free := [(x, y) for x, y in beside if x >= 0 and 0 <= y < pitch.rows and x not in shapes[y]]:
                rows[free[0][1]][free[0][0]] = "?", "wary"
        if editor.cursor and not editor.player.is_playing_on:
            for row, cells in zip(rows, pitch.cells(self._spans([editor.cursor]), columns), strict=True):
                row |= {x: (char, "strong") for x, char in cells.items()}

    def _bars(self, review: TakeReview) -> dict[int, int]:
        """Return the number of each bar line that is drawn, by its column."""
        time, bars = self._time, review.summary.bars if review.summary else ()
        bar_columns = time.columns_a_second * review.grid.bars.step_seconds
        step = 2 ** max(0, math.ceil(math.log2(_MIN_BAR_COLUMNS / bar_columns)))
        near = bars[bisect_left(bars, (time.seconds(-0.5),)) : bisect_left(bars, (time.seconds(time.columns - 0.5),))]
        return {time.column(seconds): number for seconds, number in near if (number - 1) % step == 0}

    def _ruler(self, editor: TakeEditor, bars: dict[int, int]) -> Row:
        """Return the bars' numbers, a dot on each beat if there is room, the loop, the selection and the playhead."""
        time, beats, player = self._time, editor.grid.beats, editor.player

        def columns_of(span: tuple[float, float]) -> range:
            first, end = map(time.column, span)
            return range(max(first, 0), min(max(end, first + 1), time.columns))

        row: Row = {}
        if time.columns_a_second * beats.step_seconds >= _MIN_BEAT_COLUMNS:
            first, last = (bisect_left(beats.times, time.seconds(x)) for x in (-1, time.columns))
            row |= dict.fromkeys(map(time.column, beats.times[first:last]), ("·", "quiet"))
        if editor.selection:
            row |= dict.fromkeys(columns_of(editor.selection.span), ("━", "accent"))
        if player.loop:
            row |= dict.fromkeys(columns_of(player.loop), ("═", "good"))
        row[time.column(player.seconds)] = "▼", "good" if player.is_playing else "strong"
        numbers = labelled((column, str(number)) for column, number in bars.items() if number > 0)
        return {x: (char, "plain") for x, char in enumerate(numbers) if char != " "} | {
            x: cell for x, cell in row.items() if cell[0] == "▼" or numbers[x : x + 1] in ("", " ")
        }

    def _chords(self, editor: TakeEditor) -> Line:
        """A chord that began out of view is named at the left edge."""
        time, chords = self._time, editor.take.chords
        first = bisect_left(chords, to_ms(time.seconds(1)), key=lambda chord: chord.end_ms)
        last = bisect_left(chords, to_ms(time.end_seconds), key=lambda chord: chord.start_ms)
        by_column = {max(0, time.column(chord.start_ms / MS_PER_SECOND)): chord for chord in chords[first:last]}
        return [(labelled((x, chord_name(self.state, chord)) for x, chord in by_column.items()), "accent")]

    def _line(self, row: Row) -> Line:
        blank = " ", "plain"
        runs = groupby([row.get(x, blank) for x in range(self._time.columns)], key=lambda cell: cell[1])
        return [("".join([char for char, _ in run]), style) for style, run in runs]
