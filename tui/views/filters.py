"""The filters' screen: the chain with its sliders, and the sound before and after it."""

from __future__ import annotations

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from ...engines.protocol.requests import ChangeSettings, GetCatalogue
from ..chain import Chain
from ..dialogs.picker import Picker
from ..dialogs.prompt import Prompt
from ..widgets.filter_editor import FilterEditor
from ..widgets.scope import Bands, Waveform
from .view import View


class FiltersView(View):
    NEEDS_SCOPE = True

    def body(self) -> ComposeResult:
        self._chain = Chain(lambda specs: self.controller.request(ChangeSettings(changes={"filters": specs})))
        self._part = self.state.part
        self.controller.request(GetCatalogue())
        scopes = Bands(self.state, "spectrum"), Waveform(self.state, "waveform", both=True)
        yield Horizontal(FilterEditor(self.state, self._chain), Vertical(*scopes, id="scopes"))

    def follow_state(self) -> None:
        self._chain.catalogue = self.state.catalogue
        self._chain.follow(self.state.settings.get("filters", ()), at_once=self._part is not self.state.part)
        self._part = self.state.part

    def action_add(self) -> None:
        def add(name: str) -> None:
            key, option = next(iter(catalogue[name]["options"].items()))
            if option["default"] == "":  # a file, or the like, which it cannot start without
                self.app.push_screen(
                    Prompt(key, option["help"], "", lambda text: self._chain.add(name, {key: text} if text else {}))
                )
            else:
                self._chain.add(name, {})

        catalogue = self._chain.catalogue
        if catalogue:
            self.app.push_screen(
                Picker("add", [(name, f"{name:<10}{entry['help']}") for name, entry in catalogue.items()], add)
            )

    def action_remove(self) -> None:
        self._chain.remove()

    def action_bypass(self) -> None:
        self._chain.bypass()

    def action_earlier(self) -> None:
        self._chain.move(-1)

    def action_later(self) -> None:
        self._chain.move(1)

    def action_row_up(self) -> None:
        self._chain.move_cursor(-1)

    def action_row_down(self) -> None:
        self._chain.move_cursor(1)

    def action_less(self) -> None:
        self._chain.nudge(-1)

    def action_more(self) -> None:
        self._chain.nudge(1)

    def action_type(self) -> None:
        if (row := self._chain.row) and row.slider:
            self.app.push_screen(Prompt(row.slider.key, row.slider.help, row.slider.text, self._chain.set))
