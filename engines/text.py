"""Other people's text, made safe for a terminal."""

from __future__ import annotations


def printable(text: str) -> str:
    """With line breaks and escape codes shown, not obeyed."""
    return "".join(char if char.isprintable() else "?" for char in text)
