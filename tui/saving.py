"""Saves the settings that were changed in the app, each on the machine that uses it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from ..engines.config.declaration import declared_in
from ..engines.config.lineup import LIVE_KEYS, MIDI_KEYS, TUNING_KEYS, Values
from ..engines.config.preferences import Preferences
from ..engines.config.saving import ENGINE_KEYS, Tables
from ..engines.diagnostics.errors import TonewireError
from ..engines.protocol.parts import Reply
from ..engines.protocol.saving import Saved, SaveSettings, engine_values, only
from .controller import Controller
from .part_state import PartState
from .state import State

_CONTROL_KEYS = ("control_port", "pedals")


def values_in_force(state: State, part: PartState) -> Values:
    """Return a part's values by config key. With no parts, they are all that the top of the config file may hold."""
    values = engine_values(state.status, part.name) if state.status else {}
    values |= {key: getattr(part.preferences, key) for key in TUNING_KEYS} | {"preset": part.preset}
    if part.name:
        return only(MIDI_KEYS, part.values) | values
    port = None if state.midi.is_virtual else state.midi.port
    return values | state.midi_options | {"midi": None if state.midi.port else False, "midi_port": port}


class Saving:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._state = controller.state
        self._host = controller.host

    def save(self) -> None:
        state = self._state
        keys = {name: set(part.changed_keys) for name, part in state.parts.items()}
        keys[""] = keys.get("", set()) | state.changed_keys
        for_server = {name: {key for key in each if self._is_servers(name, key)} for name, each in keys.items()}
        keys = {name: each - for_server[name] for name, each in keys.items()}
        if self._save_here(only(keys[""], self._top_values()), self._tables(keys)) and self._server_saves:
            request = SaveSettings(keys={name: tuple(sorted(each)) for name, each in for_server.items()})
            if state.is_link_down:
                self._controller.warn("The link is down, so the server's settings are not saved. Try again later.")
            elif any(for_server.values()) or state.presets or state.has_had_parts:
                self._controller.request(request, partial(self._report, "The server's settings are"))
        self._warn_of_preset()

    def save_preset(self, name: str) -> None:
        """Write the presets, and no other change."""
        if not self._server_saves or name in self._host.own_presets:
            self._save_here(None, Tables(presets=self._state.presets))
        else:
            self._controller.request(SaveSettings(presets_only=True), partial(self._report, "The preset is"))

    @property
    def _server_saves(self) -> bool:
        """Whether the app is attached to a server of a release that writes its own config."""
        status = self._state.status
        return bool(self._host.attached_to and status and status.parts is not None)

    def _is_servers(self, part: str, key: str) -> bool:
        """Return whether the server uses a key. One on this machine has the MIDI too, and its parts' tunings."""
        local_keys = () if self._host.is_remote else LIVE_KEYS if part else (*MIDI_KEYS, *_CONTROL_KEYS)
        return self._server_saves and key in (*ENGINE_KEYS, "preset", *local_keys)

    def _top_values(self) -> Values:
        state = self._state
        shown = {setting.key: getattr(state.preferences, name) for name, setting in declared_in(Preferences).items()}
        if state.control:
            shown |= {"control_port": state.control.name, "pedals": state.control.pedals}
        if state.has_parts:
            return shown | (engine_values(state.status, "") if state.status else {})
        return shown | values_in_force(state, state.part)

    def _tables(self, keys: dict[str, set[str]]) -> Tables:
        state = self._state
        parts = [part for part in state.parts.values() if part.name and part.control]
        changes = {}
        for part in parts:
            # With its channel, the part does not collide with the others when this machine's config is used alone.
            with_channel = ["midi_channel"] if keys[part.name] and self._host.is_remote else []
            changes[part.name] = only([*keys[part.name], *with_channel], values_in_force(state, part))
        tables = Tables(changes=changes, presets=state.presets)
        if self._host.attached_to or not state.lineup:
            return tables
        own = {name: control["own"] for name, control in state.lineup.parts.items() if name}
        return replace(tables, parts=own)

    def _save_here(self, values: dict[str, Any] | None, tables: Tables) -> bool:
        if self._server_saves:
            tables = replace(tables, presets=only(self._host.own_presets, tables.presets or {}))
        try:
            self._controller.inform(self._host.save_settings(values, tables))
        except TonewireError as error:
            self._controller.warn(str(error))
            return False
        return True

    def _report(self, subject: str, reply: Reply) -> None:
        if isinstance(reply, Saved):
            self._controller.inform(f"{subject} saved on {self._host.attached_to}, in {reply.path}")
            if reply.overruled:
                self._controller.warn(f"The server's flags beat the file for {', '.join(reply.overruled)}.")

    def _warn_of_preset(self) -> None:
        state, part = self._state, self._state.part
        if not state.has_parts and (beaten := only(part.changed_keys, state.presets.get(part.preset or "", {}))):
            remedy = f"Press {state.key_for('presets')} to save them in it."
            self._controller.warn(f"The preset {part.preset} has its own {', '.join(beaten)}. {remedy}")
