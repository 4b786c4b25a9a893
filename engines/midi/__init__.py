"""MIDI output."""
