"""Draws the screen when a frame is due, and asks the hub for spectrum frames at that rate."""

from __future__ import annotations

import time
from typing import Any

from textual.app import App

from ..engines.protocol.requests import GetSpectrumFrame
from .controller import Controller
from .dialogs.dialog import Dialog
from .pacer import IDLE_BYTES, LOW_BYTES, USUAL_BYTES, Pacer
from .textual_internals import driver_of, may_draw_directly
from .theme import in_ascii
from .views.view import View
from .widgets.canvas import Canvas

FRAMES_PER_SECOND = 30
_LOW_FRAME_SECONDS = 0.12
_IDLE_FRAME_SECONDS = 0.25
_IDLE_AFTER_SECONDS = 0.7
_UNCOVER_SECONDS = 0.5
_FRAMES_IN_FLIGHT = 3  # spectrum frames that may be requested and not yet received


class Renderer:
    """The frame rate is full while there is sound or the user acts, and low otherwise."""

    def __init__(self, app: App[Any], controller: Controller) -> None:
        self._app = app
        self._host = controller.host
        self._state = controller.state
        self._pacer: Pacer | None = None
        self._covered_at = time.monotonic()
        self._frames_to_request = _FRAMES_IN_FLIGHT
        self._needs_redraw = True
        self._is_beat_due = False
        self._active_at = 0.0
        self._drawn_at = 0.0

    @property
    def awaits_reply(self) -> bool:
        """Whether the terminal has yet to reply to a query of its cursor's position."""
        return bool(self._pacer and self._pacer.awaits_reply)

    @property
    def _shows_levels(self) -> bool:
        """Whether a dialog has meters. The view behind it then stands still, or Textual would repaint it all."""
        screen = self._app.screen
        return isinstance(screen, Dialog) and screen.shows_levels

    def start(self) -> None:
        """Call once the app has its terminal."""
        self._pacer = Pacer(driver) if (driver := driver_of(self._app)) else None

    def stop(self) -> None:
        """Draw no more frames."""
        self._drawn_at = float("inf")

    def on_reply(self) -> None:
        if self._pacer:
            self._pacer.on_reply()

    def on_spectrum_frame(self) -> None:
        self._frames_to_request = min(self._frames_to_request + 1, _FRAMES_IN_FLIGHT)

    def on_beat(self) -> None:
        """Show it on time, and leave the rest of the screen at its own frame rate."""
        self._is_beat_due = True

    def forget_requests(self) -> None:
        """Wait no longer for the spectrum frames that are in flight."""
        self._frames_to_request = _FRAMES_IN_FLIGHT

    def mark_covered(self) -> None:
        """Leave the drawing to Textual for a moment, while it lays the screen out."""
        self._covered_at = time.monotonic()

    def mark_changed(self) -> None:
        self._needs_redraw = True

    def mark_moving(self) -> None:
        """Redraw, and leave the idle frame rate."""
        self._needs_redraw = True
        self._active_at = time.monotonic()

    def mark_active(self) -> None:
        """As `mark_moving`, and at once, even if the budget of bytes is spent."""
        self.mark_moving()
        if self._pacer:
            self._pacer.clear_debt()

    def draw_if_due(self, view: View) -> None:
        if self._is_beat_due and not (self._pacer and self._pacer.is_behind):
            self._is_beat_due = False
            self._draw(view, view.status_bar)
        now = time.monotonic()
        low_bandwidth = self._state.preferences.low_bandwidth
        if view.has_sound or self._shows_levels:
            if now - self._active_at > _IDLE_AFTER_SECONDS:
                self.mark_active()
            self._active_at = now
        idle = now - self._active_at > _IDLE_AFTER_SECONDS
        if idle:
            budget, frame_seconds = IDLE_BYTES, _IDLE_FRAME_SECONDS
        elif low_bandwidth:
            budget, frame_seconds = LOW_BYTES, _LOW_FRAME_SECONDS
        else:
            budget, frame_seconds = USUAL_BYTES, 0.0
        if (self._pacer and not self._pacer.may_draw(budget)) or now - self._drawn_at < frame_seconds:
            return
        for _ in range(min(self._frames_to_request, 1 if idle or low_bandwidth else _FRAMES_IN_FLIGHT)):
            self._frames_to_request -= 1
            self._host.request(GetSpectrumFrame(scope=view.NEEDS_SCOPE, part=self._state.part.name))
        if self._needs_redraw:
            self._needs_redraw = False
            self._drawn_at = now
            if not self._shows_levels:
                self._draw(view, view)
            if self._pacer and not idle:
                self._pacer.query_cursor()

    def _draw(self, view: View, part: View | Canvas) -> None:
        """Write the changes straight to the terminal, unless the screen may be covered or is being laid out."""
        now = time.monotonic()
        patches: list[str] = []
        if not may_draw_directly(self._app, view):
            self._covered_at = now
        part.show(patches.append if now - self._covered_at > _UNCOVER_SECONDS else None)
        if (text := "".join(patches)) and (driver := driver_of(self._app)):
            driver.write(in_ascii(text) if self._state.preferences.ascii else text)
