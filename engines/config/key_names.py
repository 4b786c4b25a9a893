"""The names of keyboard keys, as the config's [keys] table takes them."""

from __future__ import annotations

import re

_NAMED = re.compile(
    r"(ctrl|alt)\+[a-z]|((ctrl|shift|alt)\+)*"
    r"(f(1?[1-9]|[12]0)|space|enter|escape|backspace|delete|insert|home|end|page(up|down)|up|down|left|right)"
)
_RESERVED = ("ctrl+c", "ctrl+h", "ctrl+i", "ctrl+j", "ctrl+m")  # the first quits; a terminal sends the rest as others


def key_named(text: str) -> str | None:
    """Return a key's name as Textual spells it, or None for a key that cannot be bound."""
    if len(text) == 1:
        return text if text.isprintable() and text != " " else None
    name = text.lower().replace(" ", "")
    if re.fullmatch(r"shift\+[a-z]", name):
        return name[-1].upper()
    return name if _NAMED.fullmatch(name) and name not in _RESERVED else None
