"""Tablature and chord charts as plain text."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ...engines.notation.chart import chart_text
from ...engines.notation.strum_text import strum_text
from ...engines.notation.tab_text import tab_text
from .. import Format

if TYPE_CHECKING:
    from ...transcription import Transcription


class Tab(Format):
    """Tablature, as plain text"""

    uses_chords = False
    uses_techniques = True

    def write(self, transcription: Transcription) -> bytes:
        arrangement = transcription._arrangement
        options = arrangement.options
        return "\n\n".join(
            tab_text(tablature, replace(options, title=": ".join(filter(None, (options.title, part)))))
            for part, tablature in arrangement.tablatures.items()
        ).encode()


class Chart(Format):
    """A chord chart, as plain text"""

    def write(self, transcription: Transcription) -> bytes:
        arrangement = transcription._arrangement
        if arrangement.options.strums:
            return strum_text(arrangement.strum_chart, arrangement.options).encode()
        return chart_text(arrangement.chart_score, arrangement.options).encode()
