"""The command palette. It finds commands by the starts of their words, and puts the likeliest first."""

from __future__ import annotations

import re

from textual.command import CommandPalette, Hit, Hits
from textual.content import Content
from textual.system_commands import SystemCommandsProvider

from .resizing import PresentSizeOnly

_WORD = re.compile(r"[^\W_]+")
# What a typed word scores, by where it is found.
_NAME_SCORE, _TITLE_SCORE = 2.0, 1.0
_WHOLE_NAME_BONUS, _WHOLE_WORD_BONUS = 2.0, 0.25
_LENGTH_COST = 0.001  # for each letter of the title, so that of two equal matches the shorter comes first


def match_score(query: str, name: str, title: str) -> float:
    """Return 0 unless each word of the query starts a word of a command's name or title, and otherwise up to 1."""
    typed, in_name, in_title = (_WORD.findall(text.casefold()) for text in (query, name, title))
    score = _WHOLE_NAME_BONUS * (typed == in_name)
    for word in typed:
        if any(each.startswith(word) for each in in_name):
            score += _NAME_SCORE
        elif any(each.startswith(word) for each in in_title):
            score += _TITLE_SCORE
        else:
            return 0.0
        score += _WHOLE_WORD_BONUS * (word in in_name or word in in_title)
    score = max(0.0, score - _LENGTH_COST * len(title))
    return score / (1 + score)


class _Commands(SystemCommandsProvider):
    async def search(self, query: str) -> Hits:
        """A command's help is its name and its key, or its flag."""
        for title, help_text, callback, _ in self.app.get_system_commands(self.screen):
            if score := match_score(query, help_text.partition(":")[0], title):
                shown = Content(title)
                for word in _WORD.findall(query):
                    shown = shown.highlight_regex(rf"(?i)\b{word}", style="bold underline")
                yield Hit(score, shown, callback, text=title, help=help_text)


class Palette(PresentSizeOnly, CommandPalette):
    def __init__(self) -> None:
        super().__init__([_Commands], id="--command-palette")
