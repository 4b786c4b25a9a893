"""The MIDI options that can change while the music plays."""

from .lineup import MIDI_OPTIONS

__all__ = ["MIDI_OPTIONS"]
