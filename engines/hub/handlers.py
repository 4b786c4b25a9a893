"""The hub's handler for each request from a subscriber."""

from __future__ import annotations

from dataclasses import replace
from functools import singledispatchmethod
from typing import Any, Protocol

from ..config.lineup import MIDI_OPTIONS
from ..config.spelling import spelled
from ..diagnostics.errors import SettingError, unknown
from ..outputs.host import OutputHost
from ..protocol.control import ListControlPorts, SelectControlPort, SetPedal
from ..protocol.events import Event
from ..protocol.link import encode
from ..protocol.outputs import SwitchOutput
from ..protocol.parts import AddPart, RemovePart, RenamePart, Reply, SetPreset, SetValues, Silence
from ..protocol.requests import (
    ChangeMidiOptions,
    EngineRequest,
    GetReport,
    GetSpectrumFrame,
    GetTakePart,
    ListInputs,
    ListMidiPorts,
    Panic,
    ReleaseNotes,
    Request,
    SelectMidiPort,
)
from ..protocol.saving import SaveSettings
from ..protocol.sound_check import CheckSound
from ..protocol.status import Report
from .band import Band
from .changes import Changes
from .control_port import ControlPort
from .listings import Listings
from .pedals import Pedals
from .saver import Saver
from .subscribers import Subscriber
from .take_files import TakeFiles
from .upstream import Upstream

_FOR_THE_HUB_WITH_MIDI = (SelectMidiPort, ChangeMidiOptions, SetValues, SetPreset, SelectControlPort, SetPedal)


class HubControls(Protocol):
    """The part of the hub that requests act on."""

    has_midi: bool
    band: Band
    changes: Changes
    control_port: ControlPort
    outputs: OutputHost
    pedals: Pedals
    saver: Saver | None
    upstream: Upstream

    def publish(self, event: Event) -> None: ...

    def publish_outputs(self) -> None: ...

    def publish_parts(self) -> None: ...

    def silence_parts(self) -> None: ...

    def end_notes(self) -> None: ...

    def report(self) -> dict[str, Any]: ...


class RequestHandlers:
    def __init__(self, hub: HubControls, listings: Listings, takes: TakeFiles) -> None:
        self._hub = hub
        self._listings = listings
        self._takes = takes

    def handle(self, request: Request, subscriber: Subscriber) -> None:
        if isinstance(request, _FOR_THE_HUB_WITH_MIDI) and not self._hub.has_midi:
            self._hub.upstream.request(request)
        else:
            self._handle(request, subscriber)

    def set_values(self, request: SetValues) -> None:
        band = self._hub.band
        parts = [part for name, part in band.parts.items() if request.part in (None, "", name)]
        presets = [request.values.get("preset"), *(part.preset for part in parts)]
        if set(request.values) == {"preset"} and all(map(self._is_preset_upstream, presets)):
            self._hub.upstream.request(request)  # the box then knows of the switch, and this hub follows it
        else:
            self._hub.changes.request(request)

    @singledispatchmethod
    def _handle(self, request: Request, subscriber: Subscriber) -> None:
        """Run the handler of the request's class. One with no handler is not a subscriber's to send, and is ignored."""

    @_handle.register
    def _forward(self, request: EngineRequest | CheckSound, subscriber: Subscriber) -> None:
        self._hub.upstream.request(request)

    @_handle.register
    def _get_spectrum_frame(self, request: GetSpectrumFrame, subscriber: Subscriber) -> None:
        parts = self._hub.band.parts  # the one that it draws may have just been removed
        subscriber.add_frame_credit(request.part if request.part in parts else next(iter(parts)), scope=request.scope)
        if self._is_relay:
            self._hub.upstream.request(request)

    @_handle.register
    def _get_report(self, request: GetReport, subscriber: Subscriber) -> None:
        subscriber.send(encode(Report(facts=self._hub.report())))

    @_handle.register
    def _panic(self, request: Panic, subscriber: Subscriber) -> None:
        self._hub.end_notes()
        for part in self._hub.band.parts.values():
            part.out.panic()
        self._hub.upstream.request(request if self._is_relay else ReleaseNotes())

    @_handle.register
    def _select_midi_port(self, request: SelectMidiPort, subscriber: Subscriber) -> None:
        part = self._hub.band.part(request.part)
        values = {"midi": False} if request.name is None else {"midi": None, "midi_port": request.name}
        self._hub.changes.change_midi(part.name, values)
        if request.name is not None and not part.out.status.port:  # to choose it again is to try again
            part.open_port()
            self._hub.publish_parts()

    @_handle.register
    def _change_midi_options(self, request: ChangeMidiOptions, subscriber: Subscriber) -> None:
        if strange := [key for key in request.changes if key not in MIDI_OPTIONS]:
            raise SettingError(unknown("MIDI option", strange[0], MIDI_OPTIONS))
        self._hub.changes.change_midi(request.part, request.changes)

    @_handle.register
    def _set_values(self, request: SetValues, subscriber: Subscriber) -> None:
        self.set_values(request)

    @_handle.register
    def _set_preset(self, request: SetPreset, subscriber: Subscriber) -> None:
        if self._is_preset_upstream(request.name):
            self._hub.upstream.request(request)
        else:
            self._hub.changes.request(request)

    @_handle.register
    def _silence(self, request: Silence, subscriber: Subscriber) -> None:
        subscriber.silenced_part = request.part
        self._hub.silence_parts()
        if not self._hub.has_midi:
            self._hub.upstream.request(request)

    @_handle.register
    def _save_settings(self, request: SaveSettings, subscriber: Subscriber) -> None:
        if self._is_relay:
            self._hub.upstream.request(request)
        elif self._hub.saver:
            self._hub.saver.save(request, lambda saved: subscriber.send(encode(saved)))

    @_handle.register
    def _change_lineup(self, request: AddPart | RenamePart | RemovePart, subscriber: Subscriber) -> None:
        engine = self._hub.band.engine
        if not self._is_relay:
            self._hub.changes.request(request)
        elif engine and engine.parts is None:
            self._hub.publish(Reply(id=request.id, problem="This server has no parts. Update tonewire there."))
        else:
            self._hub.upstream.request(request)

    @_handle.register
    def _switch_output(self, request: SwitchOutput, subscriber: Subscriber) -> None:
        own_count = len(self._hub.outputs)
        if 0 <= request.index < own_count:
            self._hub.outputs.switch(request.index, request.on)
            self._hub.publish_outputs()
        elif self._is_relay:
            self._hub.upstream.request(replace(request, index=request.index - own_count))

    @_handle.register
    def _select_control_port(self, request: SelectControlPort, subscriber: Subscriber) -> None:
        self._hub.pedals.select_port(request.name)
        self._hub.control_port.select(request.name)

    @_handle.register
    def _set_pedal(self, request: SetPedal, subscriber: Subscriber) -> None:
        self._hub.pedals.assign(request.pedal, request.action)

    @_handle.register
    def _list_midi_ports(self, request: ListMidiPorts | ListControlPorts, subscriber: Subscriber) -> None:
        self._listings.send(request.type, subscriber)

    @_handle.register
    def _list_inputs(self, request: ListInputs, subscriber: Subscriber) -> None:
        if self._is_relay:
            self._hub.upstream.request(request)
        else:
            self._listings.send(request.type, subscriber)

    @_handle.register
    def _get_take_part(self, request: GetTakePart, subscriber: Subscriber) -> None:
        if self._is_relay:
            self._hub.upstream.request(request)
        else:
            self._takes.send(request, subscriber)

    def _is_preset_upstream(self, name: object) -> bool:
        """Return whether a preset is for the box to keep: it can, and this machine's config has none of that name."""
        band = self._hub.band
        is_own = spelled(str(name), band.lineup.presets) in band.lineup.presets
        return self._is_relay and bool(band.engine and band.engine.parts is not None) and not is_own

    @property
    def _is_relay(self) -> bool:
        """Whether upstream is another hub."""
        return self._hub.upstream.supervisor is None
