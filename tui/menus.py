"""What the keys do that work on every screen. Each public method is named as its key is in keys.py."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..engines.config.conversion import build
from ..engines.config.declaration import declared_in
from ..engines.config.schema import SETTINGS
from ..engines.config.settings import RESPONSES, VIRTUAL_PORT, Settings
from ..engines.diagnostics.errors import TonewireError
from ..engines.protocol.events import Choices
from ..engines.protocol.requests import (
    ChangeSettings,
    ListInputs,
    ListMidiPorts,
    OpenSource,
    Panic,
    SelectMidiPort,
    SetMonitor,
    SetRecording,
)
from ..engines.theory.instruments import INSTRUMENTS, WRITTEN_ABOVE
from ..engines.theory.notes import TONICS
from ..engines.theory.scales import MODES
from .dialogs.help import Help
from .dialogs.picker import Picker
from .dialogs.prompt import Prompt
from .theme_files import theme_files

if TYPE_CHECKING:
    from .app import TonewireApp

_FORMATS = {
    "mid": "MIDI, with the timing as it was played", "pdf": "A score to print", "musicxml": "A score to edit",
    "svg": "A score as a picture", "csv": "A table of the notes", "lab": "A table of the chords",
}  # fmt: skip
_NAMINGS = [
    ({"names": "english"}, "English: C D E"),
    ({"names": "solfege"}, "Solfege: Do Re Mi"),
    ({"names": "german"}, "German: A B H"),
    ({"accidentals": "sharps"}, "Sharps"),
    ({"accidentals": "flats"}, "Flats"),
    *(({"written_for": name}, f"As written for an instrument in {name}") for name in WRITTEN_ABOVE),
]


class Menus:
    def __init__(self, app: TonewireApp) -> None:
        self._app, self._state, self._request = app, app.state, app.request
        self._paths: dict[str, str] = {}  # the files that have played, so that they can be offered again

    def help(self) -> None:
        self._app.push_screen(Help(self._app.keys, self._app.view.name or "", self._state.midi))

    def panic(self) -> None:
        self._request(Panic())
        self._app.inform("All notes are ended.")

    def input(self) -> None:
        self._request(ListInputs())

    def port(self) -> None:
        self._request(ListMidiPorts())

    def offer(self, found: Choices) -> None:
        if isinstance(self._app.screen, Picker):
            self._app.pop_screen()
        if found.kind == "ports":
            ports = [(VIRTUAL_PORT, f"{VIRTUAL_PORT}, a virtual port of its own"), *found.choices, (None, "No MIDI")]
            midi = self._state.midi
            return self._pick(
                "MIDI port", ports, lambda name: self._request(SelectMidiPort(name=name)), midi.port, midi.problem
            )
        state = self._state
        choices: list[tuple[Any, str]] = [({"device": device}, name) for device, name in found.choices]
        if state.status and state.status.choice.get("path") not in (None, "-"):
            self._paths[state.status.choice["path"]] = f"Play {Path(state.status.choice['path']).name} from the start"
        takes = {state.status.last_take: "Play the last take"} if state.status and state.status.last_take else {}
        choices += [({"path": path}, words) for path, words in (self._paths | takes).items()]
        choices.append(({"demo": True}, "Demo: a tuning, a melody and some chords"))
        problem = state.stopped.problem if state.stopped else None
        self._pick("listen to", choices, lambda choice: self._request(OpenSource(choice=choice)), None, problem)

    def channel(self) -> None:
        numbers = range(1, (self._state.start.channels if self._state.start else 1) + 1)
        self._choose(
            "channel", [(None, "Follow the instrument"), *((number, f"Channel {number}") for number in numbers)]
        )

    def poly(self) -> None:
        self._set(poly=not self._state.settings.get("poly"))

    def instrument(self) -> None:
        self._choose("instrument", [(None, "any"), *plain(INSTRUMENTS)])

    def response(self) -> None:
        self._choose("response", plain(RESPONSES))

    def detector(self) -> None:
        self._choose("detector", plain(self._state.status.detectors if self._state.status else ()))

    def scale(self) -> None:
        def choose_tonic(mode: str | None) -> None:
            if mode is None:
                self._set(scale=None)
            else:
                self._choose("scale", plain(f"{tonic} {mode}" for tonic in TONICS))

        self._pick("scale", [(None, "none"), *plain(MODES)], choose_tonic)

    def gate(self) -> None:
        now, words = (
            self._state.settings.get("gate_dbfs"),
            "The level under which all is silence: auto, or dBFS such as -50.",
        )
        self._app.push_screen(
            Prompt(
                "gate",
                words,
                "auto" if now is None else f"{now:g}",
                lambda text: self._set(gate_dbfs=SETTINGS["gate"].parse(text)),
            )
        )

    def a4(self) -> None:
        now = f"{self._state.settings.get('a4_hz', 440):g}"
        self._app.push_screen(
            Prompt("A4", "In Hz, from 400 to 480.", now, lambda text: self._set(a4_hz=SETTINGS["a4"].parse(text)))
        )

    def names(self) -> None:
        now = asdict(self._state.preferences).items()
        choices = [(change, f"{'●' if change.items() <= now else '○'} {words}") for change, words in _NAMINGS]
        self._pick("note names", choices, lambda change: self._app.prefer(**change))

    def theme(self) -> None:
        names = plain(theme_files(self._app.host.folder / "themes"))
        self._pick("theme", names, lambda name: self._app.prefer(theme=name), self._app.theme)

    def save(self) -> None:
        state, port = self._state, self._state.midi.port
        values = asdict(state.preferences) | state.settings | {"midi": None if port else False}
        values["midi_port"] = None if port == VIRTUAL_PORT else port
        if state.status and state.status.choice.get("device"):
            values |= {"device": state.status.choice["device"], "rate": None}
        keys = {name: setting.key for name, setting in declared_in(Settings).items()}
        changed = self._app.changed - (set() if "device" in values else {"channel"})
        self._report(
            partial(
                self._app.host.save_settings, {keys.get(name, name): values[name] for name in values if name in changed}
            )
        )

    def record(self) -> None:
        status = self._state.status
        if status and status.recording:
            self._request(SetRecording(on=False))
            self._offer_formats(status.take)
        elif self._state.stopped or not self._state.start:
            self._app.warn("There is nothing to record. Choose an input first.")
        else:
            self._request(SetRecording(on=True))
            self._app.go_to("roll")

    def keep(self) -> None:
        self._offer_formats(self._state.status.last_take if self._state.status else None)

    def monitor(self) -> None:
        self._request(SetMonitor(on=not (self._state.status and self._state.status.monitor)))

    def original(self) -> None:
        status = self._state.status
        if status and status.monitor:
            self._request(SetMonitor(original=not status.original))
        else:
            self._app.warn(f"Monitoring is off. Press {self._app.keys.get('monitor')} to listen.")

    def _offer_formats(self, take: str | None) -> None:
        def save(form: str) -> None:
            self._app.inform("Listening to the take again…")
            work = partial(
                self._app.host.save_take,
                take or "",
                form,
                build(Settings, self._state.settings, ignore_unknown=True),
                self._state.preferences,
            )
            self._app.run_worker(partial(self._report, work), thread=True)

        if not take:
            return self._app.warn(f"There is no take yet. Press {self._app.keys.get('record')} to record one.")
        choices = [(form, f".{form:<9} {words}") for form, words in _FORMATS.items()]
        self._app.push_screen(Picker("save the take as", choices, save, words=f"Its sound is kept as {take}"))

    def _report(self, work: Callable[[], str]) -> None:
        try:
            self._app.inform(work())
        except TonewireError as error:
            self._app.warn(str(error))

    def _set(self, **changes: Any) -> None:
        self._request(ChangeSettings(changes=changes))

    def _choose(self, setting: str, choices: list[tuple[Any, str]]) -> None:
        self._pick(setting, choices, lambda value: self._set(**{setting: value}), self._state.settings.get(setting))

    def _pick(
        self,
        heading: str,
        choices: list[tuple[Any, str]],
        apply: Callable[[Any], object],
        current: object = None,
        problem: str | None = None,
    ) -> None:
        self._app.push_screen(Picker(heading, choices, apply, current=current, problem=problem))


def plain(names: Iterable[str]) -> list[tuple[Any, str]]:
    return [(name, name) for name in names]
