"""Other people's text, made safe for a terminal or a document."""

from __future__ import annotations

from unicodedata import category, normalize


def printable(text: str) -> str:
    """With line breaks and escape codes shown, not obeyed."""
    return "".join(char if char.isprintable() else "?" for char in text)


def plain(text: str) -> str:
    """On one line, and without what XML cannot hold."""
    kept = (" " if category(char) in ("Cc", "Cs", "Cn") else char for char in normalize("NFC", text))
    return " ".join("".join(kept).split())
