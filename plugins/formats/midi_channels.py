"""Shares the MIDI channels of one file among its parts. Channels count from 1."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from ...engines.protocol.events import NoteOff, NoteOn
from ...engines.transcription.performance import PartSetup
from .midi_timing import TimedEvent

DRUM_CHANNEL = 10  # in General MIDI
_CHANNELS = tuple(channel for channel in range(1, 17) if channel != DRUM_CHANNEL)


def channels_of(parts: Mapping[str, PartSetup]) -> dict[str, list[int]]:
    """Return each part's channels: the one that it was given, unless an earlier part has it, or else a free one.

    The parts whose chords bend share all that are left, so that each of their notes can have its own.
    """
    channels: dict[str, list[int]] = {}
    for name, part in parts.items():
        if part.has_midi_channel and [part.midi.channel] not in channels.values():
            channels[name] = [part.midi.channel]
    free = [channel for channel in _CHANNELS if [channel] not in channels.values()]
    for name in parts:
        if name not in channels:
            channels[name] = [free.pop(0) if free else DRUM_CHANNEL]
    bending = [name for name, part in parts.items() if part.settings.bend and part.settings.poly]
    for index, name in enumerate(bending):
        channels[name] += free[len(free) * index // len(bending) : len(free) * (index + 1) // len(bending)]
    return channels


def routed(events: Sequence[TimedEvent], count: int) -> Iterator[int]:
    """Yield which of `count` channels each event goes to. A note takes the emptiest, and then the longest rested."""
    by_rest = list(range(count))
    held: dict[int, int] = {}  # by note
    for _, event in events:
        note = vars(event)["note"]
        if isinstance(event, NoteOn):
            held[note] = min(by_rest, key=list(held.values()).count)
        yield held.get(note, 0)
        if isinstance(event, NoteOff) and note in held:
            by_rest.remove(held[note])
            by_rest.append(held.pop(note))
