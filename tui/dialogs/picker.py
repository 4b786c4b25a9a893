"""A dialog for choosing one thing from a list."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content
from textual.widgets import OptionList, Static

from ...engines.diagnostics.text import printable
from .dialog import Dialog, frame


class Picker(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [("escape", "close", "close"), ("q", "app.quit_by('q')", "quit")]
    AUTO_FOCUS = "OptionList"

    def __init__(
        self,
        heading: str,
        choices: Sequence[tuple[Any, str]],
        on_choice: Callable[[Any], object],
        *,
        current: object = None,
        problem: str | None = None,
        description: str = "",
    ) -> None:
        """`choices` are pairs of a value and its name."""
        super().__init__()
        self._heading = heading
        self._choices = choices
        self._on_choice = on_choice
        self._current = current
        self._problem = problem
        self._description = description
        self._list = OptionList(*(Content(printable(name)) for _, name in choices))

    def compose(self) -> ComposeResult:
        with frame(self._heading, "enter chooses"):
            for name, text in (("problem", self._problem), ("description", self._description)):
                if text:
                    yield Static(Content(printable(text)), id=name)
            yield self._list

    def on_mount(self) -> None:
        values = [value for value, _ in self._choices]
        self._list.highlighted = values.index(self._current) if self._current in values else 0

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.is_active:
            self.action_close()
            self._on_choice(self._choices[event.option_index][0])
