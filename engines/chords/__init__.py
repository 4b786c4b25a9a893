"""Chord recognition, live and offline. It serves every detector, and MIDI files."""

from pathlib import Path

WEIGHTS_FOLDER = Path(__file__).with_name("weights")
