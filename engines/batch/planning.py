"""Works out which files to write for each recording."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from ..audio.files import recordings_in
from ..diagnostics.errors import SettingError, TonewireError, unknown
from ..score.options import FORMATS

Targets = dict[Path, str]  # each output file, and its format
_FORMAT_ALIASES = {"midi": "mid", "xml": "musicxml"}
_DEFAULT_FORMAT = "mid"


def plan_outputs(sources: Sequence[str], outputs: Sequence[str], formats: Sequence[str]) -> dict[str, Targets]:
    """Return the targets of each recording.

    A source is a recording, a folder of them, or "-". An output is a file, or a folder that gets each of the
    `formats`. With no outputs, the files go beside their recordings.
    """
    formats = [_format_named(text) for text in formats]
    names = _recording_names(sources)
    files = [output for output in outputs if not _is_folder(output, has_format=bool(formats))]
    if "-" in outputs:
        raise SettingError("transcribe does not write to standard output. Give -o a file or a folder.")
    if files and len(names) > 1:
        raise SettingError(f"{len(names)} recordings cannot all go to {files[0]}. Give -o a folder, and --format.")
    if formats and outputs and len(files) == len(outputs):
        raise SettingError("--format is for a folder. For a file, give -o once for each suffix.")
    distinct_files = {os.path.realpath(file): (Path(file), _format_named(Path(file).suffix)) for file in files}
    plan = {source: dict(distinct_files.values()) for source in names}
    folders = [output for output in outputs if output not in files] if outputs else [""]
    for folder in folders:
        paths = {
            source: Path(folder, name) if folder else Path(source).with_name(name.name)
            for source, name in names.items()
        }
        for source, stem in _unique_stems(paths).items():
            plan[source] |= {Path(f"{stem}.{suffix}"): suffix for suffix in formats or [_DEFAULT_FORMAT]}
    return plan


def _recording_names(sources: Sequence[str]) -> dict[str, Path]:
    """Return what each recording is called inside an output folder."""
    names: dict[str, Path] = {}
    for source in sources:
        if source == "-":
            names[source] = Path("take")
        elif os.path.isdir(source):
            names |= {str(path): path.relative_to(source) for path in recordings_in(Path(source))}
        else:
            names[source] = Path(Path(source).name)
    if not names:
        raise TonewireError(f"There are no recordings in {sources[0]}. Give a folder of audio files.")
    return names


def _format_named(text: str) -> str:
    name = text.lower().lstrip(".")
    name = _FORMAT_ALIASES.get(name, name)
    if name not in FORMATS:
        raise SettingError(unknown("output format", text, FORMATS))
    return name


def _is_folder(output: str, *, has_format: bool) -> bool:
    suffix = Path(output).suffix.lower().removeprefix(".")
    unknown_suffix = suffix not in (*FORMATS, *_FORMAT_ALIASES)
    return os.path.isdir(output) or output.endswith(("/", os.sep)) or not suffix or (has_format and unknown_suffix)


def _unique_stems(paths: dict[str, Path]) -> dict[str, str]:
    """Return each path without its suffix; where two would collide, with it, and then with a number."""
    counts = Counter(str(path.with_suffix("")).casefold() for path in paths.values())
    stems = {}
    used = set()
    for source, path in paths.items():
        stem = str(path if counts[str(path.with_suffix("")).casefold()] > 1 else path.with_suffix(""))
        numbered = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
        stems[source] = next(name for name in numbered if name.casefold() not in used)
        used.add(stems[source].casefold())
    return stems
