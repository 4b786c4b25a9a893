"""Gives a transcription the edits that were made to its input in the editor."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..diagnostics.errors import TonewireError
from ..rhythm.options import ScoreOptions
from ..transcription.performance import Performance
from ..transcription.polyphony import top_line
from ..transcription.selection import Selection
from .edited import edited
from .journal import Journal


class SavedEdits:
    def __init__(self, path: str | None, selection: Selection) -> None:
        """Read those of the file at `path`, if there are any. Call it first, so that a refusal comes at once."""
        self._selection = selection
        try:
            self._journal = Journal(Path(path)) if path and path != "-" else None
        except TonewireError as error:
            raise TonewireError(f"{error} Or give --no-edits.") from error

    def applied_to(
        self, played: Performance, options: ScoreOptions, *, keeps_its_lines: bool
    ) -> tuple[Performance, ScoreOptions]:
        """Return both with the edits, and with a warning that says so. What `options` give overrules a correction.

        Unless it `keeps_its_lines`, a performance of one line gets several if a note was added to a chord.
        """
        journal, selection = self._journal, self._selection
        if not journal or not (journal.edits or journal.warnings):
            return played, options
        if selection.tracks:
            warning = f"The edits in {journal.path} are left out, since they were made to all the tracks together."
            return replace(played, warnings=[*played.warnings, warning]), options
        result = selection.cut(edited(played, journal.edits))
        if keeps_its_lines and result.polyphonic and not played.polyphonic:
            result = replace(result, notes=top_line(result.notes), polyphonic=False)
        saved = journal.edits.corrections.score_options()
        if not selection.start_seconds <= (saved.downbeat_seconds or 0) < selection.end_seconds:
            saved = replace(saved, downbeat_seconds=None)  # the beats between it and the excerpt are not known
        unset = [name for name in vars(journal.edits.corrections) if getattr(options, name) is None]
        warning = f"The edits in {journal.path} are used. To leave them out, give --no-edits."
        return (
            replace(result, warnings=[*played.warnings, *journal.warnings, warning]),
            replace(options, **{name: getattr(saved, name) for name in unset}),
        )
