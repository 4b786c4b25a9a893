"""Colour themes and the stylesheet, as data."""

from pathlib import Path

FOLDER = Path(__file__).parent
