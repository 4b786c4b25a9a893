"""Sends the loudness and brightness of held notes as pressure and controllers."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from ..protocol.events import Expression, NoteOn

_HIGHEST_VALUE = 127
_RANGE_DB = 60.0  # from a value of 0 to full scale, as for velocity
_CONTROL_NUMBERS = {"breath": 2, "cc11": 11, "brightness": 74}
_DEFAULT_VALUES = {"pressure": 0, "breath": 0, "cc11": 127, "brightness": 64}  # as a receiver starts
_ZERO_BETWEEN_NOTES = ("pressure", "breath")  # controller 11 stays, since a change would be heard in the release


class Send(Protocol):
    def __call__(self, kind: str, **fields: int) -> None: ...


class _Control(NamedTuple):
    kind: str  # one of EXPRESSIONS, or "brightness"
    channel: int
    note: int | None = None  # of polyphonic pressure


class ExpressionSender:
    """Sends a value only when it has moved by a whole step. Notes that share a channel send the loudest's."""

    def __init__(self, send: Send, kind: str, *, mpe: bool) -> None:
        self._send = send
        self._kind = "pressure" if mpe and kind == "poly-pressure" else kind  # a member channel may not have that
        self._with_brightness = mpe
        self._attack_brightness = 0.5  # the last that was measured
        self._loudness: dict[tuple[int, int], float] = {}  # of the held notes, by channel and note
        self._sent: dict[_Control, int] = {}

    def start(self, channel: int, note: int, attack: NoteOn) -> None:
        """Send the loudness and the brightness of a note's attack."""
        self._sent.pop(self._loudness_control(channel, note), None)  # the receiver may have been reset since
        self._set_loudness(channel, note, attack.velocity)
        if self._with_brightness:
            if attack.brightness is not None:
                self._attack_brightness = attack.brightness
            self._sent.pop(control := _Control("brightness", channel), None)
            self._set(control, _HIGHEST_VALUE * self._attack_brightness)

    def update(self, channel: int, note: int, reading: Expression) -> None:
        self._set_loudness(channel, note, _HIGHEST_VALUE * (1 + reading.level_db / _RANGE_DB))
        if self._with_brightness:
            self._set(_Control("brightness", channel), _HIGHEST_VALUE * reading.brightness)

    def end(self, channel: int, note: int) -> None:
        del self._loudness[channel, note]
        self._sent.pop(_Control("poly-pressure", channel, note), None)

    def rest(self) -> None:
        """Let go of the pressure or breath on each channel that has no note."""
        busy_channels = {channel for channel, _ in self._loudness}
        for control in list(self._sent):
            if control.kind in _ZERO_BETWEEN_NOTES and control.channel not in busy_channels:
                self._set(control, 0)

    def restore(self) -> None:
        """Put back all that was moved, so that a synth is not left quiet or dull. No note may be held."""
        for control in list(self._sent):
            self._set(control, _DEFAULT_VALUES[control.kind])

    def _loudness_control(self, channel: int, note: int) -> _Control:
        return _Control(self._kind, channel, note if self._kind == "poly-pressure" else None)

    def _set_loudness(self, channel: int, note: int, value: float) -> None:
        self._loudness[channel, note] = value
        control = self._loudness_control(channel, note)
        if control.note is None:
            value = max(loudness for (other, _), loudness in self._loudness.items() if other == channel)
        self._set(control, value)

    def _set(self, control: _Control, exact: float) -> None:
        exact = min(max(exact, 0), _HIGHEST_VALUE)
        if control in self._sent and abs(exact - self._sent[control]) < 1:
            return
        value = self._sent[control] = round(exact)
        if control.note is not None:
            self._send("polytouch", channel=control.channel, note=control.note, value=value)
        elif control.kind == "pressure":
            self._send("aftertouch", channel=control.channel, value=value)
        else:
            self._send("control_change", channel=control.channel, control=_CONTROL_NUMBERS[control.kind], value=value)
