"""Gives a transcription the edits that were made to its input in the editor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..diagnostics.errors import TonewireError
from ..rhythm.options import ScoreOptions
from ..transcription.performance import Performance
from ..transcription.polyphony import top_line
from ..transcription.selection import Selection
from .edited import with_edited_parts
from .journal import Journal, journals_of, latest_corrections


class SavedEdits:
    def __init__(self, path: str | None, selection: Selection, parts: Sequence[str] = ()) -> None:
        """Read those of the file at `path`, if there are any. Call it first, so that a refusal comes at once."""
        self._selection = selection
        try:
            journals = journals_of(Path(path), parts) if path and path != "-" else {}
            self._unused = Journal(Path(str(path))) if journals and parts else None
        except TonewireError as error:
            raise TonewireError(f"{error} Or give --no-edits.") from error
        self._corrections = latest_corrections(journals.values())
        self._journals = {name: journal for name, journal in journals.items() if journal.edits or journal.warnings}

    def applied_to(
        self, played: Performance, options: ScoreOptions, *, keeps_its_lines: bool
    ) -> tuple[Performance, ScoreOptions]:
        """Return both with the edits, and with a warning that says so. What `options` give overrules a correction.

        Unless it `keeps_its_lines`, a performance of one line gets several if a note was added to a chord.
        """
        journals, selection = self._journals.values(), self._selection
        if self._unused and self._unused.edits:
            warning = f"The edits in {self._unused.path} are left out, since they were made with no parts."
            played = replace(played, warnings=[*played.warnings, warning])
        if not journals:
            return played, options
        paths = " and ".join(str(journal.path) for journal in journals)
        if selection.tracks:
            warning = f"The edits in {paths} are left out, since they were made to all the tracks together."
            return replace(played, warnings=[*played.warnings, warning]), options
        edits = {name: journal.edits for name, journal in self._journals.items()}
        result = selection.cut(with_edited_parts(played, edits))
        if keeps_its_lines and result.polyphonic and not (played.polyphonic or played.parts):
            result = replace(result, notes=top_line(result.notes), polyphonic=False)
        corrections = self._corrections
        saved = corrections.score_options()
        if not selection.start_seconds <= (saved.downbeat_seconds or 0) < selection.end_seconds:
            saved = replace(saved, downbeat_seconds=None)  # the beats between it and the excerpt are not known
        unset = [name for name in vars(corrections) if getattr(options, name) is None]
        flaws = [warning for journal in journals for warning in journal.warnings]
        warning = f"The edits in {paths} are used. To leave them out, give --no-edits."
        return (
            replace(result, warnings=[*played.warnings, *flaws, warning]),
            replace(options, **{name: getattr(saved, name) for name in unset}),
        )
