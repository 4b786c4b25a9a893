"""Follows which MIDI channels play drums, as General MIDI, Roland's GS and Yamaha's XG set them."""

from __future__ import annotations

import re
from dataclasses import dataclass

_PARTS = 16
_DRUM_CHANNEL = 9
_GM2_DRUM_BANK, _GM2_MELODY_BANK = 120, 121
_XG_DRUM_BANKS = (126, 127)  # in GS, these hold the MT-32's pitched sounds
_GS_BLOCK_PARTS = (9, *range(9), *range(10, 16))  # GS addresses the drum part first
_GS_CHANNEL, _GS_RHYTHM = 0x02, 0x15  # the addresses of a part's parameters
_XG_BANK, _XG_CHANNEL, _XG_MODE = 0x01, 0x04, 0x07

# System exclusive messages, from the manufacturer's ID on. Any device ID is taken.
_GM_OR_XG_RESET = re.compile(rb"\x7e.\x09[\x01\x03]|\x43.\x4c\0\0[\x7e\x7f]", re.DOTALL)
_GS_RESET = re.compile(rb"\x41.\x42\x12[\x00\x40]\0\x7f", re.DOTALL)
_GS_PART = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])(.)(.+).\xf7", re.DOTALL)  # it ends in a checksum
_XG_PART = re.compile(rb"\x43.\x4c\x08([\x00-\x0f])(.)(.+)\xf7", re.DOTALL)


@dataclass
class _Part:
    """One of a sound module's 16 instruments."""

    channel: int  # that it receives
    has_drum_mode: bool
    has_drum_bank: bool = False


class DrumChannels:
    """The channels on which a sound module would play drums and nothing else."""

    def __init__(self) -> None:
        self._reset(is_gs=False)

    def __contains__(self, channel: int) -> bool:
        parts = [part for part in self._parts if part.channel == channel]
        return bool(parts) and all(part.has_drum_mode or part.has_drum_bank for part in parts)

    def select_bank(self, channel: int, bank: int) -> None:
        for part in self._parts:
            if part.channel == channel:
                self._set_bank(part, bank)

    def receive_sysex(self, data: bytes) -> None:
        if _GM_OR_XG_RESET.match(data):
            self._reset(is_gs=False)
        elif _GS_RESET.match(data):
            self._reset(is_gs=True)
        elif found := _GS_PART.match(data):
            part = self._parts[_GS_BLOCK_PARTS[ord(found[1]) % _PARTS]]
            values = dict(enumerate(found[3], start=ord(found[2])))
            part.channel = values.get(_GS_CHANNEL, part.channel)
            part.has_drum_mode = bool(values.get(_GS_RHYTHM, part.has_drum_mode))
        elif found := _XG_PART.match(data):
            part = self._parts[ord(found[1])]
            values = dict(enumerate(found[3], start=ord(found[2])))
            part.channel = values.get(_XG_CHANNEL, part.channel)
            if _XG_BANK in values:
                self._set_bank(part, values[_XG_BANK])
            if _XG_MODE in values:
                part.has_drum_mode = bool(values[_XG_MODE])

    def _reset(self, *, is_gs: bool) -> None:
        self._is_gs = is_gs
        self._parts = [_Part(channel, has_drum_mode=channel == _DRUM_CHANNEL) for channel in range(_PARTS)]

    def _set_bank(self, part: _Part, bank: int) -> None:
        """Bank 0 leaves a part in drum mode, since many files select it on every channel."""
        part.has_drum_bank = bank == _GM2_DRUM_BANK or (bank in _XG_DRUM_BANKS and not self._is_gs)
        if bank == _GM2_MELODY_BANK:
            part.has_drum_mode = False
