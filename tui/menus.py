"""The actions that work on every screen."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from textual.app import App

from ..engines.config.declaration import Setting, declared_in
from ..engines.config.lineup import MIDI_OPTIONS, OWN_PORT
from ..engines.config.midi_settings import VIRTUAL_PORT
from ..engines.config.schema import SETTINGS
from ..engines.config.take_settings import MetronomeSettings, nearest_click_bpm
from ..engines.diagnostics.system import HAS_VIRTUAL_PORTS
from ..engines.protocol.outputs import SwitchOutput
from ..engines.protocol.requests import (
    GetCatalogue,
    ListInputs,
    ListMidiPorts,
    OpenSource,
    Panic,
    SelectMidiPort,
    SetMonitor,
)
from ..engines.protocol.status import Catalogue, Choices, MidiStatus
from ..engines.theory.instruments import WRITTEN_ABOVE
from ..engines.theory.notes import TONICS
from ..engines.theory.scales import MODES
from ..engines.theory.tap_tempo import TapTempo
from .band import Band
from .controller import Controller
from .dialogs.channel_picker import ChannelPicker
from .dialogs.form import Form
from .dialogs.help import Help
from .dialogs.picker import Picker
from .editor import Options, SettingEditor, by_name
from .pedal_menu import PedalMenu
from .saving import Saving
from .takes import Takes
from .theme_files import theme_files

_METRONOME_KEYS = [setting.key for setting in declared_in(MetronomeSettings).values()]
_LIMIT_KEYS = ("lowest", "highest", "min_velocity")
_NAMINGS = [
    ({"names": "english"}, "English: C D E"),
    ({"names": "solfege"}, "Solfege: Do Re Mi"),
    ({"names": "german"}, "German: A B H"),
    ({"accidentals": "sharps"}, "Sharps"),
    ({"accidentals": "flats"}, "Flats"),
    *(({"written_for": name}, f"As written for an instrument in {name}") for name in WRITTEN_ABOVE),
]


class Menus:
    """The action NAME of keys.py runs `action_NAME`. With no such method, it edits the setting whose key is NAME."""

    def __init__(self, app: App[Any], controller: Controller) -> None:
        self._app = app
        self._controller = controller
        self._state = controller.state
        self.takes = Takes(app, controller)
        self.pedals = PedalMenu(app, controller)
        self._band = Band(app, controller)
        self._editor = SettingEditor(app, controller)
        self._taps = TapTempo()
        self._awaits_detectors = False
        self._played_files: dict[str, str] = {}  # so that they can be offered again

    def run(self, name: str) -> None:
        if action := getattr(self, f"action_{name}", None):
            action()
        else:
            self.edit(SETTINGS[name])

    def edit(self, setting: Setting) -> None:
        self._editor.edit(setting)

    def form_settings(self) -> list[Setting]:
        """Return the settings that have no key of their own, for the palette."""
        keys = [
            *(MIDI_OPTIONS if self._state.midi_options else ()),
            *(key for key in _LIMIT_KEYS if key in self._state.settings),
            *(_METRONOME_KEYS if self._state.metronome else ()),
        ]
        return [SETTINGS[key] for key in keys if key not in self._state.keys]

    def show_choices(self, found: Choices) -> None:
        """Open the picker for the inputs or the MIDI ports that the hub has listed."""
        if isinstance(self._app.screen, Picker):
            self._app.pop_screen()
        if found.kind == "ports":
            self._pick_midi_port(found)
        elif found.kind == "controls":
            self.pedals.pick_port(found)
        else:
            self._pick_source(found)

    def action_help(self) -> None:
        self._app.push_screen(Help(self._state.keys, self._controller.view_name, self._state.port))

    def action_panic(self) -> None:
        self._controller.request(Panic())
        self._controller.inform("All notes are ended.")

    def action_input(self) -> None:
        self._controller.request(ListInputs())

    def action_port(self) -> None:
        self._controller.request(ListMidiPorts())

    def action_midi_options(self) -> None:
        if self._state.midi_options:
            self._open_form("MIDI options", MIDI_OPTIONS, {"save": "saves"})
        else:
            self._controller.warn("This server takes MIDI options only as flags. Update tonewire there.")

    def action_outputs(self) -> None:
        def switch(index: int) -> None:
            is_on = not outputs[index]["on"]
            self._controller.request(SwitchOutput(index=index, on=is_on))
            self._controller.inform(f"{outputs[index]['spec']} is {'on' if is_on else 'off'}.")

        if outputs := self._state.outputs:
            self._app.push_screen(Picker("switch an output", list(enumerate(map(_output_text, outputs))), switch))
        else:
            self._controller.warn("There are no outputs. Start with one, as in --send osc:port=9000.")

    def action_pedals(self) -> None:
        self.pedals.open()

    def action_metronome(self) -> None:
        if self._has_metronome():
            self._editor.edit(SETTINGS["metronome"])

    def action_metronome_options(self) -> None:
        if self._has_metronome():
            self._open_form("metronome", _METRONOME_KEYS, {"metronome": "starts", "tap": "taps", "save": "saves"})

    def action_tap(self) -> None:
        if self._has_metronome() and (tapped_bpm := self._taps.tap(time.monotonic())):
            tempo_bpm = nearest_click_bpm(tapped_bpm)
            self._editor.change(SETTINGS["tempo"], tempo_bpm)
            if not (self._state.metronome["on"] or isinstance(self._app.screen, Form)):  # those show the tempo
                self._app.clear_notifications()
                self._controller.inform(f"{tempo_bpm} bpm. Press {self._state.key_for('metronome')} for the click.")

    def action_channel(self) -> None:
        apply = partial(self._editor.change, SETTINGS["channel"])
        self._app.push_screen(ChannelPicker(self._state, apply, self._editor.value_of(SETTINGS["channel"])))

    def action_next_part(self) -> None:
        self._band.pick(1, wraps=True)

    def action_mute(self) -> None:
        self._band.mute()

    def action_next_preset(self) -> None:
        self._band.next_preset()

    def action_presets(self) -> None:
        self._band.pick_preset()

    def action_sound_check(self) -> None:
        self._band.check_sound()

    def action_note_limits(self) -> None:
        if "lowest" in self._state.settings:
            self._open_form("stray notes", _LIMIT_KEYS, {"save": "saves"})
        elif self._state.status:
            self._controller.warn("This server cannot leave out notes. Update tonewire there.")

    def action_detector(self) -> None:
        self._awaits_detectors = True
        self._controller.request(GetCatalogue(detectors=True))

    def show_detectors(self, catalogue: Catalogue) -> None:
        """Open the picker of detectors, if it was asked for. An older server gives only their names."""
        if self._awaits_detectors and self._state.status:
            self._awaits_detectors = False
            described = catalogue.detectors or {name: {"help": ""} for name in self._state.status.detectors}
            options = [(name, f"{name:<16}{entry['help']}") for name, entry in described.items()]
            self._editor.pick(SETTINGS["detector"], options)

    def action_scale(self) -> None:
        def pick_tonic(mode: str | None) -> None:
            if mode is None:
                self._editor.change(SETTINGS["scale"], None)
            else:
                self._editor.pick(SETTINGS["scale"], by_name(f"{tonic} {mode}" for tonic in TONICS))

        self._app.push_screen(Picker("scale", [(None, "none"), *by_name(MODES)], pick_tonic))

    def action_names(self) -> None:
        current = asdict(self._state.preferences).items()
        options = [(change, f"{'●' if change.items() <= current else '○'} {text}") for change, text in _NAMINGS]
        self._app.push_screen(
            Picker("note names", options, lambda change: self._controller.change_preferences(**change))
        )

    def action_theme(self) -> None:
        options = by_name(theme_files(self._controller.host.folder / "themes"))
        apply = partial(self._editor.change, SETTINGS["theme"])
        self._app.push_screen(Picker("theme", options, apply, current=self._app.theme))

    def action_save(self) -> None:
        Saving(self._controller).save()

    def action_record(self) -> None:
        self.takes.record()

    def action_keep(self) -> None:
        self.takes.keep()

    def action_monitor(self) -> None:
        self._controller.request(SetMonitor(on=not (self._state.status and self._state.status.monitor)))

    def action_original(self) -> None:
        status = self._state.status
        if status and status.monitor:
            self._controller.request(SetMonitor(original=not status.original))
        else:
            self._controller.warn(f"Monitoring is off. Press {self._state.keys.get('monitor')} to listen.")

    def _has_metronome(self) -> bool:
        """Return whether the engine has one, and say so if it is of a release that has none."""
        if self._state.status and not self._state.metronome:
            self._controller.warn("This server has no metronome. Update tonewire there.")
        return bool(self._state.metronome)

    def _open_form(self, heading: str, keys: Iterable[str], actions: Mapping[str, str]) -> None:
        """Open a form of the settings with these config keys. `actions` work in it too, and each has a word."""
        bound = self._state.keys
        shortcuts = {bound[name]: (word, partial(self.run, name)) for name, word in actions.items() if name in bound}
        self._app.push_screen(Form(heading, [SETTINGS[key] for key in keys], self._editor, shortcuts))

    def _pick_midi_port(self, found: Choices) -> None:
        def select(name: str | None) -> None:
            self._controller.request(SelectMidiPort(name=name))

        own_port = [(VIRTUAL_PORT, f"{VIRTUAL_PORT}, a virtual port of its own")] if HAS_VIRTUAL_PORTS else []
        part, midi = self._state.part, self._state.port
        current = _chosen_port(midi)
        if part.name and midi.port:
            current = part.values["midi_port"] or (OWN_PORT if part.values["mpe"] else VIRTUAL_PORT)
        if part.name and own_port:
            own_port.append((OWN_PORT, f"{VIRTUAL_PORT}-{part.name}, a virtual port for this part alone"))
        options = [*own_port, *found.choices, (None, "No MIDI")]
        self._app.push_screen(Picker("MIDI port", options, select, current=current, problem=midi.problem))

    def _pick_source(self, found: Choices) -> None:
        def select(choice: dict[str, Any]) -> None:
            self._controller.request(OpenSource(choice=choice))

        status, stopped = self._state.status, self._state.stopped
        if status and status.choice.get("path") not in (None, "-"):
            self._played_files[status.choice["path"]] = f"Play {Path(status.choice['path']).name} from the start"
        takes = {status.last_take: "Play the last take"} if status and status.last_take else {}
        options: Options = [({"device": device}, text) for device, text in found.choices]
        options += [({"path": path}, text) for path, text in (self._played_files | takes).items()]
        options.append(({"demo": True}, "Demo: a tuning, a melody and some chords"))
        self._app.push_screen(Picker("listen to", options, select, problem=stopped.problem if stopped else None))


def _chosen_port(midi: MidiStatus) -> str | None:
    """Return the name that asks for this port, which for the virtual one may not be the name that it got."""
    return VIRTUAL_PORT if midi.is_virtual else midi.port


def _output_text(output: Mapping[str, Any]) -> str:
    place = "on the server: " if output["is_remote"] else ""
    return f"{'● on ' if output['on'] else '○ off'} {place}{output['spec']}: {output['problem'] or output['help']}"
