"""The names of a take's files, such as take-2025-01-31-203000.wav."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import count

SUFFIXES = (".wav", ".jsonl")
EDITS_SUFFIX = ".edits"
_NAME = re.compile(r"(?P<prefix>take|auto)-\d{4}-\d\d-\d\d-\d{6}(-\d{1,9})?\.(wav|jsonl)", re.ASCII)


def is_take_name(name: str, *, prefix: str | None = None) -> bool:
    """Return whether the recorder gives such a name: with the `prefix` "take" or "auto", or with either."""
    found = _NAME.fullmatch(name)
    return bool(found and prefix in (None, found["prefix"]))


def numbered_stems(stem: str, mark: str = "-") -> Iterator[str]:
    """Yield the stem, and then those to try if it is taken: STEM-2, STEM-3 and so on."""
    yield stem
    yield from (f"{stem}{mark}{number}" for number in count(2))
