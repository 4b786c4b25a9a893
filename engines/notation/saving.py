"""Writes a performance's output files, and words what the user should know of them."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

from ..diagnostics.errors import SettingError, unknown
from ..diagnostics.text import counted
from ..rhythm.options import FORMATS
from ..storage.outputs import atomic_write
from .export import Export

Targets = dict[Path, str]  # each output file, and its format
FORMAT_ALIASES = {"midi": "mid", "xml": "musicxml"}


def format_named(text: str) -> str:
    """Return the format for a suffix or a name, in any case."""
    name = text.lower().lstrip(".")
    name = FORMAT_ALIASES.get(name, name)
    if name not in FORMATS:
        raise SettingError(unknown("output format", text, FORMATS))
    return name


def save(export: Export, targets: Targets, *, force: bool) -> list[str]:
    """Write all the targets, or none. Return the warnings about them."""
    with ExitStack() as drafts:
        for target, output_format in targets.items():
            data = export.to(output_format)
            drafts.enter_context(atomic_write(target, force=force)).write_bytes(data)
    warnings = list(export.warnings)
    if export.notes_left_out:
        count = counted(export.notes_left_out, "note")
        warnings.append(f"{count} did not fit on the grid. Run `tonewire transcribe` with a finer --grid.")
    return warnings
