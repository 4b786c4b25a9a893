"""Sends the app's requests for the part that is picked, notes which settings they change, and takes the replies."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

from ..engines.config.declaration import declared_in
from ..engines.config.lineup import LIVE_KEYS, TUNING_KEYS
from ..engines.config.preferences import Preferences
from ..engines.config.settings import Settings
from ..engines.config.take_settings import MetronomeSettings
from ..engines.protocol.parts import Answered, Reply, SetValues, Silence
from ..engines.protocol.requests import (
    ChangeMetronome,
    ChangeMidiOptions,
    ChangeSettings,
    OpenSource,
    Request,
    SelectMidiPort,
)
from .state import State

OnReply = Callable[[Reply], object]
_LINKED_KEYS = {"midi_channel", "bend", "bend_range", "mpe"}  # a change to one may change the others


class Requester:
    def __init__(self, state: State, send: Callable[[Request], None], warn: Callable[[str], None]) -> None:
        self._state = state
        self._send = send
        self._warn = warn
        self._waiting: dict[str, OnReply | None] = {}
        self._silenced: str | None = None
        self._is_silence_known = True  # to the hub

    def request(self, request: Request, on_done: OnReply | None = None) -> None:
        """Send a request. If it is one that gets a reply, that goes to `on_done`, or its problem to the user."""
        state = self._state
        if isinstance(request, ChangeSettings | ChangeMidiOptions | SelectMidiPort):
            request = replace(request, part=state.part.name)
        match request:
            case ChangeSettings():
                state.part.changed_keys.update(declared_in(Settings)[name].key for name in request.changes)
            case ChangeMidiOptions():
                state.part.changed_keys.update(
                    request.changes, _LINKED_KEYS if _LINKED_KEYS & {*request.changes} else ()
                )
            case SelectMidiPort():
                state.part.changed_keys.update(("midi", "midi_port"))
            case ChangeMetronome():
                state.changed_keys.update(declared_in(MetronomeSettings)[name].key for name in request.changes)
            case OpenSource():
                state.is_opening = True
                state.changed_keys.update(("device", "rate", "channel"))
            case Answered():
                self._waiting[request.id] = on_done
        self._send(request)

    def on_reply(self, reply: Reply) -> None:
        if reply.id in self._waiting:  # else it is to another subscriber
            on_done = self._waiting.pop(reply.id)
            if reply.problem:
                self._warn(reply.problem)
            elif on_done:
                on_done(reply)

    def on_preferences_changed(self, names: Iterable[str]) -> None:
        """Note the changes, and tell the hub of the strings if a part or a preset may have a say in them."""
        state, part = self._state, self._state.part
        keys = {declared_in(Preferences)[name].key for name in names}
        state.changed_keys.update(keys.difference(TUNING_KEYS))
        part.changed_keys.update(keys.intersection(TUNING_KEYS))
        strings = {key: getattr(part.preferences, key) for key in keys.intersection(LIVE_KEYS)}
        if strings and (state.has_parts or state.presets):
            self.request(SetValues(values=strings, part=part.name))

    def silence(self, is_wanted: bool) -> None:
        """Keep the picked part silent, or none. The hub ends the silence by itself if the app goes."""
        part = self._state.part.name if is_wanted else None
        if part != self._silenced or (is_wanted and not self._is_silence_known):
            self._silenced, self._is_silence_known = part, True
            self._send(Silence(part=part))

    def on_new_hub(self) -> None:
        self._is_silence_known = False
