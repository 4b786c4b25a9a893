"""The actions on parts and presets: mute, and the menus that add, name, remove, switch and save them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from textual.app import App

from ..engines.config.lineup import MAX_PARTS, PART_KEYS, Values, check_names
from ..engines.config.schema import SETTINGS
from ..engines.config.spelling import spelled
from ..engines.protocol.parts import AddPart, RemovePart, RenamePart, Reply, SetPreset, SetValues
from ..engines.protocol.saving import only
from .controller import Controller
from .dialogs.channel_picker import ChannelPicker
from .dialogs.picker import Picker
from .dialogs.prompt import Prompt
from .dialogs.sound_check import SoundCheckDialog
from .saving import Saving, values_in_force

# These say where a player is plugged in, and not how that one sounds.
_NOT_IN_PRESETS = {"channel", "midi", "midi_port", "midi_api"}
_SAVE = object()
_NAME_COLUMNS = 12


class Band:
    def __init__(self, app: App[Any], controller: Controller) -> None:
        self._app = app
        self._controller = controller
        self._state = controller.state

    def pick(self, step: int, *, wraps: bool = False) -> None:
        """Turn the screens and the menus to another part."""
        parts = list(self._state.parts.values())
        index = parts.index(self._state.part) + step
        self._state.part = parts[index % len(parts) if wraps else min(max(index, 0), len(parts) - 1)]

    def mute(self, *, all_parts: bool = False) -> None:
        """Mute, or unmute what is muted."""
        state = self._state
        if self._has_lineup():
            parts = state.parts.values() if all_parts else [state.part]
            muted = not all(part.control.get("muted") for part in parts)
            self._controller.request(SetValues(values={"mute": muted}, part=None if all_parts else state.part.name))

    def add_part(self) -> None:
        def pick_channel(name: str) -> None:
            check_names("part", [*filter(None, state.parts), name])
            taken = {part.settings.get("channel") for part in state.parts.values() if part.name}
            channels = range(1, (state.start.channels if state.start else 1) + 1)
            free = next((channel for channel in channels if channel not in taken), 1)
            current = free if state.has_parts else state.settings.get("channel") or free
            picker = ChannelPicker(state, lambda channel: add(name, channel), current, heading=f"channel of {name}")
            self._app.call_later(self._app.push_screen, picker)  # once the prompt has closed

        def add(name: str, channel: int | None) -> None:
            self._controller.request(AddPart(name=name, values={"channel": channel}), lambda _: self._turn_to(name))

        state = self._state
        if len(state.parts) >= MAX_PARTS:
            self._controller.warn(f"There may be {MAX_PARTS} parts. Remove one first.")
        elif self._has_new_engine():
            first = "The first part has the settings that are in force. Its name, such as guitar:"
            description = "Its name, such as bass:" if state.has_parts else first
            self._app.push_screen(Prompt("add a part", description, "", pick_channel))

    def rename_part(self) -> None:
        def rename(new_name: str) -> None:
            check_names("part", [*(each for each in self._state.parts if each != name), new_name])
            if new_name != name:
                self._controller.request(RenamePart(name=name, new_name=new_name))

        name = self._state.part.name
        if self._has_new_engine():
            self._app.push_screen(Prompt("name", "The part's name:", name, rename))

    def remove_part(self) -> None:
        def remove(is_sure: bool) -> None:
            if is_sure:
                self._controller.request(RemovePart(name=name))

        if name := self._state.part.name:
            verb = "Remove" if len(self._state.parts) > 1 else "Play on with no parts, and the settings of"
            self._app.push_screen(Picker("remove a part", [(True, f"{verb} {name}"), (False, "Keep it")], remove))

    def pick_preset(self) -> None:
        def choose(name: Any) -> None:
            if name is _SAVE:
                description = f"A new name, or that of a preset to change. It gets {_summary(self._unsaved_values())}."
                self._app.push_screen(Prompt("save a preset", description, part.preset or "", self._save_preset))
            else:
                self._switch_to(name)

        presets, part = self._state.presets, self._state.part
        if self._has_lineup():
            columns = max([_NAME_COLUMNS, *(len(name) + 2 for name in presets)])
            options: list[tuple[Any, str]] = [(None, "none")] if presets else []
            options += [(name, f"{name:<{columns}}{_summary(values)}") for name, values in presets.items()]
            options.append((_SAVE, "Save these settings as a preset…"))
            heading = f"preset of {part.name}" if part.name else "preset"
            self._app.push_screen(Picker(heading, options, choose, current=part.preset))

    def next_preset(self) -> None:
        names, current = list(self._state.presets), self._state.part.preset
        if names:
            self._switch_to(names[(names.index(current) + 1) % len(names) if current in names else 0])
        elif self._has_lineup():
            self._controller.warn(f"There are no presets. Press {self._state.key_for('presets')} to save one.")

    def check_sound(self) -> None:
        def keep(values: Values, in_preset: bool) -> None:
            def note_changes(_: Reply) -> None:
                if in_preset:
                    self._set_preset(part.preset or "", values)
                else:
                    part.changed_keys.update(values)
                    self._controller.inform(f"Set {_summary(values)}. Press {state.key_for('save')} to save that.")

            self._controller.request(SetValues(values=values, part=part.name), note_changes)

        state, part = self._state, self._state.part
        if self._has_new_engine():
            self._app.push_screen(SoundCheckDialog(state, self._controller.request, keep))

    def _has_lineup(self) -> bool:
        """Return whether the hub has presets and mute, as this machine's has when the box is older. Say so if not."""
        return self._check_server(self._state.lineup is not None)

    def _has_new_engine(self) -> bool:
        """Return whether the engine has parts and the sound check. Say so if not."""
        status = self._state.status
        return self._check_server(bool(status and status.parts is not None)) and self._has_lineup()

    def _check_server(self, is_able: bool) -> bool:
        if not is_able and self._state.status and self._state.attached_to:
            self._controller.warn("This server is too old for that. Update tonewire there.")
        return is_able

    def _turn_to(self, name: str) -> None:
        self._state.part = self._state.parts.get(name, self._state.part)

    def _switch_to(self, preset: str | None) -> None:
        self._controller.request(SetValues(values={"preset": preset}, part=self._state.part.name))

    def _unsaved_values(self, *others: Values) -> Values:
        """Return the values in force of what the user has changed, and of what the part's preset or `others` name."""
        state, part = self._state, self._state.part
        own_place = {"midi_channel"} if part.name else set()
        keys = part.changed_keys - _NOT_IN_PRESETS - own_place
        keys = keys.union(state.presets.get(part.preset or "", {}), *others).intersection(PART_KEYS) - {"midi_api"}
        values = only(keys, values_in_force(state, part))
        if Path(values.get("temperament", "")).suffix:  # a server would not open a file that an app names
            del values["temperament"]
        return values

    def _save_preset(self, written: str) -> None:
        presets = self._state.presets
        name = spelled(written, presets)
        check_names("preset", [name])
        self._set_preset(name, self._unsaved_values(presets.get(name, {})))

    def _set_preset(self, name: str, values: Values) -> None:
        def save(_: Reply) -> None:
            beaten = only(part.control.get("own", {}) if part.name else {}, values)
            part.changed_keys -= values.keys() - beaten.keys()
            Saving(self._controller).save_preset(name)
            if beaten:
                self._controller.warn(f"{part.name} has its own {', '.join(beaten)}, which no preset changes.")

        part = self._state.part
        self._controller.request(SetPreset(name=name, values=values, part=part.name), save)


def _summary(values: Values) -> str:
    """Return the values as they are given to `tonewire set`."""

    def written(key: str, value: Any) -> str:
        if isinstance(value, list | tuple):
            return "+".join(value) or "none"
        if isinstance(value, float):
            return f"{value:g}"
        return str(value).lower() if isinstance(value, bool) else str(SETTINGS[key].as_written(value))

    known = [f"{key}={written(key, value)}" for key, value in values.items() if key in SETTINGS]
    return " ".join(known) or "the settings that tonewire starts with"
