"""The only module that uses Textual's private parts.

They let the app write changed cells straight to the terminal, and pace itself to a slow link. Any release of Textual
may drop one, so each function has an answer for that case, which leads to Textual's ordinary drawing.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from textual.app import App
from textual.binding import Binding
from textual.driver import Driver
from textual.screen import Screen
from textual.widget import Widget
from textual.worker import WorkerFailed


class ReraisingApp(App[bool]):
    """An app that leaves an unhandled exception to its caller, where Textual would print it with all its locals."""

    def raise_unhandled(self) -> None:
        """Raise the exception that ended `run`, if one did."""
        if error := _private(self, "_exception"):
            raise error.error if isinstance(error, WorkerFailed) else error

    def _print_error_renderables(self) -> None:
        if _private(self, "_exception") is None:
            super()._print_error_renderables()


def _private(owner: object, *names: str) -> Any:
    """Follow a chain of attributes. Return None if one is missing."""
    for name in names:
        owner = getattr(owner, name, None)
    return owner


def driver_of(app: App[Any]) -> Driver | None:
    """Return what writes to the terminal, or None if that cannot be reached."""
    driver: Driver | None = _private(app, "_driver")
    return driver


def has_unwritten_output(driver: Driver) -> bool:
    """Return whether output is known to be waiting for the terminal."""
    queue_size = _private(driver, "_writer_thread", "_queue", "qsize")
    return bool(queue_size and queue_size())


def shown_notifications(app: App[Any]) -> list[str]:
    """Return the messages of the notifications that are known to be on the screen."""
    return [notification.message for notification in _private(app, "_notifications") or ()]


def may_draw_directly(app: App[Any], screen: Screen[Any]) -> bool:
    """Return whether `screen` is known to be on a terminal, laid out, and under no dialog or notification."""
    notifications = _private(app, "_notifications")
    if app.is_headless or app.screen is not screen or notifications is None or driver_of(app) is None:
        return False
    return not notifications and _private(screen, "_layout_required") is False


def prepare_direct_draw(widget: Widget) -> bool:
    """Drop Textual's cached lines of `widget`, so that whatever it draws later is up to date.

    Return False if the widget must be refreshed in the ordinary way instead.
    """
    clear_cache = _private(widget, "_styles_cache", "clear")
    if clear_cache is None or _private(widget, "_repaint_required") is not False:
        return False
    clear_cache()
    return True


def bind_keys(screen: Screen[Any], actions: Mapping[str, str]) -> dict[str, str]:
    """Bind each key or character to its action, on this one screen.

    Return the actions that could not be bound, by Textual's names for their keys, for the screen to run itself.
    """
    named = {key_name(key): action for key, action in actions.items()}
    if (bind := _private(screen, "_bindings", "bind")) is None:
        return named
    for key, action in named.items():
        bind(key, action)
    return {}


def key_name(key: str) -> str:
    """Return Textual's name for a key or a character."""
    if key == ",":  # in a binding it would separate two keys
        return "comma"
    (binding,) = Binding.make_bindings([Binding(key, "")])
    return binding.key
