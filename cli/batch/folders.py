"""Finds the inputs in a folder, and says what it passes over."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...engines.audio.files import is_recording
from ...engines.config.settings import plugin_names
from ...engines.storage.midi_messages import MIDI_SUFFIXES, is_midi_file, is_own_midi_file
from ...engines.storage.take_names import EDITS_SUFFIX

_NAMES_SHOWN = 12
_VERSION = re.compile(r"-v\d+$")  # as the app numbers a take that is saved again


def inputs_in(folder: Path, *, midi_outputs: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Return the inputs at any depth, and all else but hidden files and saved edits.

    Recordings are inputs. So are MIDI files, but for those that may be tonewire's own outputs: one that is signed, one
    that is named after a recording beside it (the first release did not sign them), and one in a part of `folder` that
    MIDI files are about to be written into, as `midi_outputs` says. Tables are not, since nothing shows who wrote one.
    """
    paths = sorted(path for path in _entries(folder) if path.suffix != EDITS_SUFFIX)
    midi_files = {path for path in paths if path.suffix.lower() in MIDI_SUFFIXES or is_midi_file(str(path))}
    inputs = {path for path in paths if path not in midi_files and os.path.isfile(path) and is_recording(path)}
    stems = {str(name).casefold() for path in inputs for name in (path, path.with_suffix(""))}
    inner_outputs = [output.resolve() for output in midi_outputs if output.resolve().is_relative_to(folder.resolve())]

    def may_be_output(path: Path) -> bool:
        stem = str(path.with_suffix("")).casefold()
        is_among_outputs = any(path.parent.resolve().is_relative_to(output) for output in inner_outputs)
        return is_among_outputs or bool({stem, _VERSION.sub("", stem)} & stems) or is_own_midi_file(str(path))

    inputs |= {path for path in midi_files if not may_be_output(path)}
    return sorted(inputs), [path for path in paths if path not in inputs]


def skipped_message(folder: Path, skipped: Sequence[Path]) -> str:
    """Return one line that names them. Those that look like earlier outputs come last, being of least interest."""
    formats = plugin_names("tonewire.formats")
    ordered = sorted(skipped, key=lambda path: path.suffix.lower().removeprefix(".") in formats)
    names = ", ".join(str(path.relative_to(folder)) for path in ordered[:_NAMES_SHOWN])
    more = f" and {len(ordered) - _NAMES_SHOWN} more" if len(ordered) > _NAMES_SHOWN else ""
    return f"Skipped in {folder}, as not recordings, or as earlier outputs: {names}{more}. To try one, give its name."


def _entries(folder: Path) -> Iterator[Path]:
    """Yield every file, and each folder that is not entered: a link, or one that cannot be listed."""
    try:
        with os.scandir(folder) as listing:
            entries = [entry for entry in listing if not entry.name.startswith(".")]
    except OSError:
        yield folder
        return
    for entry in entries:
        yield from _entries(folder / entry.name) if entry.is_dir(follow_symlinks=False) else [folder / entry.name]
