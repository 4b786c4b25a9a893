"""Records a take, opens its review when it ends, and saves it."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from textual.app import App
from textual.screen import ModalScreen

from ..engines.config.conversion import build
from ..engines.config.declaration import declared_in
from ..engines.config.midi_settings import MidiSettings
from ..engines.config.part_choice import PartChoice
from ..engines.config.settings import Settings
from ..engines.diagnostics.errors import SettingError
from ..engines.protocol.events import Notice
from ..engines.protocol.requests import SetRecording
from ..engines.protocol.review import SaveTake, TakeFormats, TakeSaved, TranscribeTake
from ..engines.protocol.status import Status, Stopped
from .controller import Controller
from .dialogs.picker import Picker
from .file_transport import FileTransport
from .keys import TAKE_VIEW
from .take_review import TakeReview

_TUNER_SETTINGS = ("strings", "continuous_pitch")
_MIDI_FILE_OPTIONS = ("expression", "velocity", "program")


class Takes:
    def __init__(self, app: App[Any], controller: Controller) -> None:
        self._app = app
        self._controller = controller
        self._state = controller.state
        self._is_own = False  # whether this app, and not another on the same server, asked for the manual take
        self._awaited: str | None = None  # that take's path, until it is whole
        self._awaits_source = False  # whether a take was asked for while the source was opening
        self._awaits_formats = False  # whether saving was asked for before they were known
        self._was_recording = False
        self._picked_part = ""
        self._part_changes: dict[str, dict[str, Any]] = {}  # made in the editor to that take's parts, by config key
        self._settings_used: dict[str, Any] = {}  # for the take under review

    def record(self) -> None:
        status = self._state.status
        if status and status.recording:
            self._awaited = status.take
            self._controller.request(SetRecording(on=False))
        elif self._state.start and not self._state.stopped:
            if review := self._state.review:
                review.player.stop()  # a microphone would record it
            self._is_own = True
            self._controller.request(SetRecording(on=True))
            self._controller.go_to("roll")
        elif self._state.is_opening:
            self._awaits_source = not self._awaits_source
            outcome = "starts once the input is open" if self._awaits_source else "is cancelled"
            self._controller.inform(f"Recording {outcome}.")
        else:
            self._controller.warn("There is nothing to record. Choose an input first.")

    def keep(self) -> None:
        """Show the last take, or else the file that is playing. If one is being shown, offer the formats."""
        state = self._state
        review, take = state.review, state.status and state.status.last_take
        if review and self._controller.view_name == TAKE_VIEW:
            if review.problem:
                self._show(review.take)
            else:
                self._pick_output(review)
        elif take := take or state.file_path:
            self._show(take)
        else:
            self._controller.warn(f"There is no take yet. Press {state.key_for('record')} to record one.")

    def transcribe_file(self) -> None:
        """Start the review of the file that is playing, unseen, unless it is a server's or a take has been made."""
        state = self._state
        has_take = state.status and state.status.last_take not in (None, state.file_path)
        is_open = state.review and state.review.take == state.file_path
        if state.file_path and not (state.attached_to or has_take or is_open):
            self._open(state.file_path)

    def on_status(self, status: Status) -> None:
        """Show a take of this app's once it has ended, and transcribe one that is shown again with new settings."""
        if status.recording and self._is_own:
            self._awaited = status.take or self._awaited
        elif self._was_recording:
            self._is_own = False
        self._was_recording = status.recording
        review = self._state.review
        if self._awaited and self._awaited == status.last_take and not status.recording:
            self._awaited = None
            self._show(status.last_take)
        elif review and review.parts:
            self._change_shown_part(review)
        elif review and self._controller.view_name == TAKE_VIEW and self._is_stale(review):
            self._open(review.take)
        elif not review and self._state.is_review_only and status.last_take:
            self._open(status.last_take)

    def update(self) -> bool:
        """Start a take that was waiting. Take in what the review has sent, and return whether there was anything."""
        if self._awaits_source and not self._state.is_opening:
            self._awaits_source = False
            if not (self._state.status and self._state.status.recording):
                self.record()
        self._follow_picked_part()
        events = self._state.review.update() if self._state.review else []
        for event in events:
            match event:
                case Notice():
                    self._controller.warn(event.message)
                case Stopped() if event.problem and self._controller.view_name != TAKE_VIEW:
                    self._controller.warn(event.problem)
                case TakeFormats() if self._awaits_formats and self._state.review:
                    self._awaits_formats = False
                    if self._controller.view_name == TAKE_VIEW and not isinstance(self._app.screen, ModalScreen):
                        self._pick_output(self._state.review)
                case TakeSaved():
                    self._controller.inform(f"Saved {event.path}")
        return bool(events)

    @property
    def _settings(self) -> dict[str, Any]:
        """The engine's settings that bear on a transcription."""
        return {name: value for name, value in self._state.settings.items() if name not in _TUNER_SETTINGS}

    def _is_stale(self, review: TakeReview) -> bool:
        """A take's parts are heard as they were set when it was made, whatever is in force."""
        return not review.parts and self._settings != self._settings_used

    def _follow_picked_part(self) -> None:
        review, picked = self._state.review, self._state.part.name
        if picked != self._picked_part and review and review.parts:
            self._settings_used = self._settings
            if picked in review.parts and picked != review.part:
                review.show_part(picked)
        self._picked_part = picked

    def _change_shown_part(self, review: TakeReview) -> None:
        """Transcribe the take again if a setting was changed in the editor. That is for the part that is shown."""
        self._follow_picked_part()
        before, now = self._settings_used, self._settings
        self._settings_used = now
        changes = {
            each.key: now[name] for name, each in declared_in(Settings).items() if now.get(name) != before.get(name)
        }
        if changes and self._controller.view_name == TAKE_VIEW and self._picked_part in ("", review.part):
            self._part_changes.setdefault(review.part, {}).update(changes)
            self._open(review.take, anew=True)

    def _open(self, take: str, *, anew: bool = False) -> TakeReview | None:
        """Return the take's review with the settings in force, which is started unless it is running."""
        old = self._state.review
        if anew or not old or old.problem or old.take != take or self._is_stale(old):
            self._settings_used = self._settings
            try:
                settings = build(Settings, self._settings, ignore_unknown=True)  # it may be of a later release
            except SettingError as error:
                self._controller.warn(f"The take is kept, but the server has a setting that is too new. {error}")
                return None
            earlier = old if old and old.take == take else None
            self._part_changes = self._part_changes if earlier else {}
            parts = PartChoice(given=self._part_changes)
            link = self._controller.host.open_review(TranscribeTake(take=take, settings=settings, parts=parts))
            self._state.review = TakeReview(take, link, earlier, part=self._state.part.name)
            if old:
                old.close()
        return self._state.review

    def _show(self, take: str) -> None:
        """A file that the engine is playing is paused, and the editor goes on from the same place."""
        if not (review := self._open(take)):
            return
        state = self._state
        if take == state.file_path and not state.stopped and self._controller.view_name != TAKE_VIEW:
            review.place_playhead(state.file_seconds)
            FileTransport(self._controller).control(paused=True)
        self._controller.go_to(TAKE_VIEW)
        if self._controller.view_name != TAKE_VIEW:  # a dialog is open
            self._controller.inform(f"The take has ended. Press {self._state.key_for('keep')} to see it.")

    def _pick_output(self, review: TakeReview) -> None:
        def save(output: tuple[str, str]) -> None:
            output_format, option = output
            state = self._state
            midi = {name: value for name, value in state.midi_options.items() if name in _MIDI_FILE_OPTIONS}
            request = SaveTake(
                output_format=output_format,
                preferences=asdict(state.preferences),
                midi=build(MidiSettings, midi),
                **{option: True} if option else {},
            )
            if state.review:
                state.review.save(request)
                if not state.review.is_final:
                    self._controller.inform("It will be saved once all the notes are found. Stay until then.")

        self._awaits_formats = not review.formats
        if self._awaits_formats:
            return
        options = [((suffix, option), f".{suffix:<9} {text}") for suffix, option, text in review.formats]
        self._app.push_screen(Picker("save as", options, save))
