"""The messages that set a receiver up, in steps that must not share a timestamp.

Ardour keeps one value of a controller at one time, so a parameter's number would be lost to the null that follows it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterable
from typing import NamedTuple

from .controllers import Send

RPN_BEND_RANGE, RPN_MPE_ZONE = 0, 6  # registered parameter numbers
_RPN_NULL = 127
_CC_RPN_MSB, _CC_RPN_LSB, _CC_DATA_MSB = 101, 100, 6


class _Message(NamedTuple):
    kind: str
    channel: int
    fields: dict[str, int]


class SetupQueue:
    """Holds the steps that are still to be sent."""

    def __init__(self, send: Send) -> None:
        self._send = send
        self._steps: deque[list[_Message]] = deque()

    def __bool__(self) -> bool:
        return bool(self._steps)

    def add_program(self, channels: Iterable[int], program: int) -> None:
        self._steps.append([_Message("program_change", channel, {"program": program}) for channel in channels])

    def add_parameter(self, channels: Collection[int], number: int, value: int) -> None:
        """Set a registered parameter. Controller 38, its LSB, is left out: JUCE would multiply the value by 128."""
        select = ((_CC_RPN_MSB, 0), (_CC_RPN_LSB, number))
        deselect = ((_CC_RPN_MSB, _RPN_NULL), (_CC_RPN_LSB, _RPN_NULL))
        self._steps.extend(
            [
                _Message("control_change", channel, {"control": control, "value": data})
                for channel in channels
                for control, data in controls
            ]
            for controls in (select, ((_CC_DATA_MSB, value),), deselect)
        )

    def send_step(self) -> None:
        for kind, channel, fields in self._steps.popleft():
            self._send(kind, channel=channel, **fields)

    def send_channels(self, channels: Collection[int]) -> None:
        """Send at once all that is left for these channels. The others keep their steps."""
        for step in self._steps:
            for kind, channel, fields in step:
                if channel in channels:
                    self._send(kind, channel=channel, **fields)
        left = ([message for message in step if message.channel not in channels] for step in self._steps)
        self._steps = deque(filter(None, left))
