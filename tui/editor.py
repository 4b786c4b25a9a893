"""Reads and changes a declared setting, whether it belongs to the app, the hub or the engine."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from textual.app import App

from ..engines.config.declaration import Setting, declared_in
from ..engines.config.lineup import MIDI_OPTIONS
from ..engines.config.preferences import Preferences
from ..engines.config.take_settings import MetronomeSettings
from ..engines.protocol.requests import ChangeMetronome, ChangeMidiOptions, ChangeSettings
from ..engines.theory.notes import note_name, note_number
from .controller import Controller
from .dialogs.picker import Picker
from .dialogs.prompt import Prompt

Options = list[tuple[Any, str]]  # each value, and the text that is shown for it
_NOTE_KEYS = ("lowest", "highest")
_PIANO_NOTES = range(21, 109)


class SettingEditor:
    def __init__(self, app: App[Any], controller: Controller) -> None:
        self._app = app
        self._controller = controller
        self._state = controller.state

    def value_of(self, setting: Setting) -> Any:
        if _is_in(Preferences, setting):
            return getattr(self._state.preferences, setting.name)
        if setting.key in MIDI_OPTIONS:
            return self._state.midi_options.get(setting.key, setting.default)
        if _is_in(MetronomeSettings, setting):
            return self._state.metronome.get(setting.name, setting.default)
        return self._state.settings.get(setting.name, setting.default)

    def change(self, setting: Setting, value: Any) -> None:
        if _is_in(Preferences, setting):
            self._controller.change_preferences(**{setting.name: value})
        elif setting.key in MIDI_OPTIONS:
            self._controller.request(ChangeMidiOptions(changes={setting.key: value}))
        elif _is_in(MetronomeSettings, setting):
            self._controller.request(ChangeMetronome(changes={setting.name: value}))
        else:
            self._controller.request(ChangeSettings(changes={setting.name: value}))

    def edit(self, setting: Setting) -> None:
        """Toggle a switch, or open a picker or a prompt, as the setting's declaration calls for."""
        value = self.value_of(setting)
        if setting.value_type is bool:
            self.change(setting, not value)
        elif setting.choices:
            unset: Options = [(None, setting.none_word)] if setting.none_word else []
            self.pick(setting, unset + by_name(setting.choices))
        else:
            heading = setting.label.removeprefix("The ") or setting.key
            description = f"{setting.help} The range is {setting.range_text}." if setting.range_text else setting.help
            text = f"{value:g}" if isinstance(value, int | float) else setting.as_written(value)
            self._app.push_screen(
                Prompt(heading, description, text, lambda answer: self.change(setting, setting.parse(answer)))
            )

    def pick(self, setting: Setting, options: Options) -> None:
        apply = partial(self.change, setting)
        self._app.push_screen(Picker(setting.key, options, apply, current=self.value_of(setting)))

    def step(self, setting: Setting, direction: int) -> None:
        """Go to the next value up (1) or down (-1), if there is one."""
        steps, value = _steps(setting), self.value_of(setting)
        value = round(value) if isinstance(value, float) else value
        value = note_name(note_number(str(value))) if value and setting.key in _NOTE_KEYS else value
        index = steps.index(value) + direction if value in steps else 0
        if 0 <= index < len(steps):
            self.change(setting, steps[index])


def by_name(names: Iterable[str]) -> Options:
    return [(name, name) for name in names]


def _is_in(section: type, setting: Setting) -> bool:
    return declared_in(section).get(setting.name) is setting


def _steps(setting: Setting) -> list[Any]:
    if setting.value_type is bool:
        return [False, True]
    unset = [None] if setting.none_word else []
    if setting.key in _NOTE_KEYS:  # no limit lies beyond the keyboard's end
        notes = [note_name(note) for note in _PIANO_NOTES]
        return [None, *notes] if setting.key == "lowest" else [*notes, None]
    if setting.limits:
        low, high = map(int, setting.limits)
        return [*unset, *range(low, high + 1)]
    return [*unset, *(setting.suggestions() if setting.suggestions else setting.choices)]
