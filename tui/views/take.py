"""The editor: a take's or a file's notes and bars, which can be played, corrected and saved."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from functools import wraps

from textual.app import ComposeResult
from textual.events import Key as KeyEvent

from ...engines.diagnostics.errors import SettingError, TonewireError
from ...engines.review.edits import MS_PER_SECOND
from ...engines.rhythm.options import MAX_BPM, MIN_BPM, ScoreOptions
from ...engines.theory.keys import Key
from ...engines.theory.meters import Meter
from ..dialogs.picker import Picker
from ..dialogs.prompt import Prompt
from ..note_changes import chord_label, has_note
from ..take_editor import TakeEditor
from ..widgets.canvas import Canvas
from ..widgets.take_facts import CursorFacts, TakeFacts, TakeTitle, chord_name, open_strings
from ..widgets.take_keys import TakeKeys
from ..widgets.take_roll import TakeRoll
from ..widgets.transport_bar import TakeTransportBar
from .view import View

_AUTOMATIC = "auto"
_OCTAVE_SEMITONES = 12
# What other editors use, unless the key has been given to something else.
_OTHER_KEYS = {"delete": "note_delete", "backspace": "note_delete", "ctrl+z": "undo", "ctrl+y": "redo"}


def _editing(action: Callable[[TakeView, TakeEditor], object]) -> Callable[[TakeView], None]:
    """Make an action that runs only once there are notes, and whose refusal is shown under them."""

    @wraps(action)
    def run(view: TakeView) -> None:
        if editor := view.editor:
            editor.message = ""
            try:
                action(view, editor)
            except TonewireError as error:
                editor.message = str(error)

    return run


class TakeView(View):
    roll: TakeRoll

    action_note_previous = _editing(lambda view, editor: editor.step(-1))
    action_note_next = _editing(lambda view, editor: editor.step(1))
    action_note_unsure = _editing(lambda view, editor: editor.go_to_unsure())
    action_select_previous = _editing(lambda view, editor: editor.extend(-1))
    action_select_next = _editing(lambda view, editor: editor.extend(1))
    action_select_bar = _editing(lambda view, editor: editor.select_bar())
    action_select_all = _editing(lambda view, editor: editor.select_all())
    action_note_up = _editing(lambda view, editor: editor.transpose(1))
    action_note_down = _editing(lambda view, editor: editor.transpose(-1))
    action_octave_up = _editing(lambda view, editor: editor.transpose(_OCTAVE_SEMITONES))
    action_octave_down = _editing(lambda view, editor: editor.transpose(-_OCTAVE_SEMITONES))
    action_note_earlier = _editing(lambda view, editor: editor.move(-view.roll.column_ms))
    action_note_later = _editing(lambda view, editor: editor.move(view.roll.column_ms))
    action_note_shorter = _editing(lambda view, editor: editor.lengthen(-view.roll.column_ms))
    action_note_longer = _editing(lambda view, editor: editor.lengthen(view.roll.column_ms))
    action_note_delete = _editing(lambda view, editor: editor.delete())
    action_note_add = _editing(lambda view, editor: editor.add(view.roll.heard_at(editor.player.seconds)))
    action_note_split = _editing(lambda view, editor: editor.split())
    action_note_join = _editing(lambda view, editor: editor.join())
    action_undo = _editing(lambda view, editor: editor.undo())
    action_redo = _editing(lambda view, editor: editor.redo())

    action_beat_back = _editing(lambda view, editor: editor.seek_by(-1, by_bar=False))
    action_beat_forward = _editing(lambda view, editor: editor.seek_by(1, by_bar=False))
    action_bar_back = _editing(lambda view, editor: editor.seek_by(-1, by_bar=True))
    action_bar_forward = _editing(lambda view, editor: editor.seek_by(1, by_bar=True))
    action_rewind = _editing(lambda view, editor: editor.seek(0))
    action_take_end = _editing(lambda view, editor: editor.seek(editor.player.length_seconds))
    action_take_loop = _editing(lambda view, editor: editor.toggle_loop())
    action_take_slower = _editing(lambda view, editor: editor.player.step_speed(-1))
    action_take_faster = _editing(lambda view, editor: editor.player.step_speed(1))
    action_take_clicks = _editing(lambda view, editor: editor.player.toggle_clicks())

    action_take_back = _editing(lambda view, editor: view.roll.scroll_by(-1))
    action_take_forward = _editing(lambda view, editor: view.roll.scroll_by(1))
    action_take_zoom_in = _editing(lambda view, editor: view.roll.zoom_by(1))
    action_take_zoom_out = _editing(lambda view, editor: view.roll.zoom_by(-1))
    action_take_rows = _editing(lambda view, editor: view.roll.change_density())
    action_bars_earlier = _editing(lambda view, editor: view.move_bar_lines(editor, -1))
    action_bars_later = _editing(lambda view, editor: view.move_bar_lines(editor, 1))

    @property
    def editor(self) -> TakeEditor | None:
        review = self.state.review
        return review.editor if review and not review.problem else None

    def compose(self) -> ComposeResult:
        if self.state.is_review_only:
            self.status_bar = TakeTitle(self.state)
            self.add_class("-alone")
        return super().compose()

    def body(self) -> ComposeResult:
        self.roll = TakeRoll(self.state, "notes")
        yield from (TakeFacts(self.state), self.roll, CursorFacts(self.state))

    def footer(self) -> list[Canvas]:
        return [TakeTransportBar(self.state), TakeKeys(self.state)]

    def on_screen_suspend(self) -> None:
        if self.editor and self.controller.view_name != self.name:  # under a dialog, a loop plays on
            self.editor.player.stop()

    async def on_key(self, event: KeyEvent) -> None:
        if event.key in _OTHER_KEYS and event.key not in self.state.keys.values():
            await self.app.run_action(f"press({_OTHER_KEYS[event.key]!r})")

    @_editing
    def action_take_play(self, editor: TakeEditor) -> None:
        (editor.player.stop if editor.player.is_playing else editor.player.play)()

    action_pause = action_take_play

    @_editing
    def action_take_once(self, editor: TakeEditor) -> None:
        if editor.chosen:
            editor.player.play_once(editor.chosen.span)

    @_editing
    def action_take_hear(self, editor: TakeEditor) -> None:
        if not editor.player.has_sound:
            raise TonewireError("This file holds notes, and no sound.")
        editor.player.hear_next()

    @_editing
    def action_take_follow(self, editor: TakeEditor) -> None:
        editor.player.follows = not editor.player.follows

    @_editing
    def action_note_string(self, editor: TakeEditor) -> None:
        if not (notes := editor.chosen.notes):
            raise TonewireError("No note is selected.")
        strings, pitches = open_strings(self.state), {note.note for note in notes}
        options = [(0, "Whichever is easiest")]
        for string, open_note in reversed(list(enumerate(strings, 1))):
            if frets := sorted(pitch - open_note for pitch in pitches if has_note(open_note, pitch)):
                where = f"fret {frets[0]}" if len(frets) == 1 else f"frets {frets[0]} to {frets[-1]}"
                options.append((string, f"{len(strings) + 1 - string}  {self.state.naming.note(open_note):<4} {where}"))

        def put(string: int) -> None:
            _editing(lambda view, editor: editor.put_on_string(string, strings))(self)

        self._open(Picker("string", options, put, current=notes[0].string))

    @_editing
    def action_take_chord(self, editor: TakeEditor) -> None:
        def put(text: str) -> None:
            label = chord_label(text, self.state.naming)
            if self.editor:
                self.editor.take.put_chord(chord._replace(label=label))

        chord = editor.chord_to_edit()
        place = editor.grid.place_of(chord.start_ms / MS_PER_SECOND)
        description = f"{f'From {place}. ' if place else ''}Such as Am7, F#m7b5 or C/E. With nothing, there is none."
        self._open(Prompt("chord", description, chord.label and chord_name(self.state, chord), put))

    def action_next_part(self) -> None:
        """The take's parts need not be those that are playing. One that is, is picked for the other screens too."""
        if (review := self.state.review) and len(parts := review.parts) > 1:
            review.show_part(parts[(parts.index(review.part) + 1) % len(parts)])
            self.state.part = self.state.parts.get(review.part, self.state.part)
        elif self.editor:
            self.editor.message = "This take has no other part."

    def action_take_tempo(self) -> None:
        self._ask("tempo", "tempo_bpm", "In the meter's beats a minute, which are dotted quarters in 6/8.", _tempo)

    def action_take_meter(self) -> None:
        self._ask("meter", "meter", "The time signature, such as 3/4 or 6/8.", lambda text: Meter.parse(text).name)

    def action_take_key(self) -> None:
        self._ask("key", "key", "As it sounds, such as Bb major, F#m or D dorian.", lambda text: Key.parse(text).name)

    def action_take_close(self) -> None:
        if self.editor and self.editor.selection:
            self.editor.clear_selection()
        elif self.editor and self.editor.player.loop:
            self.editor.player.set_loop(None)
        elif not self.state.is_review_only:
            self.controller.go_to("roll")

    def move_bar_lines(self, editor: TakeEditor, direction: int) -> None:
        """Move them by a beat, at the tempo and in the meter that are shown."""
        if not ((review := self.state.review) and (summary := review.summary) and summary.bars):
            return
        bar_line = next((seconds for seconds, number in summary.bars if number > 1), summary.bars[-1][0])
        index = bisect_left(summary.beats, bar_line) + direction
        if 0 <= index < len(summary.beats):
            # A MIDI file's own tempo and meter may lie past what can be given, and then hold anyway.
            tempo_bpm = summary.tempo_bpm if MIN_BPM <= summary.tempo_bpm <= MAX_BPM else None
            meter = summary.meter if Meter.named(summary.meter).can_be_given else None
            editor.correct(downbeat_seconds=summary.beats[index], tempo_bpm=tempo_bpm, meter=meter)

    def _open(self, dialog: Picker | Prompt) -> None:
        if self.editor:
            self.editor.hold_still()
        self.app.push_screen(dialog)

    def _ask(self, heading: str, field: str, description: str, parse: Callable[[str], object]) -> None:
        """Prompt for a field that both `TakeSummary` and `Corrections` have."""

        def correct(text: str) -> None:
            value = None if text.lower() in ("", _AUTOMATIC) else parse(text)
            if self.editor:
                self.editor.correct(**{field: value})

        if self.editor and (review := self.state.review) and review.summary:
            shown = str(getattr(review.summary, field)).removesuffix(".0")
            self._open(Prompt(heading, f"{description} With {_AUTOMATIC} it is found again.", shown, correct))


def _tempo(text: str) -> float:
    try:
        tempo_bpm = float(text.lower().replace(",", ".").removesuffix("bpm"))
    except ValueError:
        raise SettingError(f"The tempo cannot be {text!r}. Give a number, such as 96.") from None
    ScoreOptions(tempo_bpm=tempo_bpm)  # which checks its range
    return tempo_bpm
