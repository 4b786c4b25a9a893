"""Works out which files to write for each recording."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from ...engines.config.take_settings import DEFAULT_FORMAT
from ...engines.diagnostics.errors import SettingError, TonewireError
from ...engines.storage.outputs import check_spares_inputs
from ...plugins.registry import Registry
from .folders import inputs_in, skipped_message

Targets = dict[Path, str]  # each output file, and its format


def plan_outputs(
    sources: Sequence[str], outputs: Sequence[str], formats: Sequence[str], warn: Callable[[str], object]
) -> dict[str, Targets]:
    """Return the targets of each input.

    A source is an input, a folder of them, or "-". An output is a file, or a folder that gets each of the `formats`.
    With no outputs, the files go beside their inputs. `warn` is told what is skipped in each folder.
    """
    format_named = Registry().format_named
    formats = [format_named(text) for text in formats]
    files = [output for output in outputs if not _is_folder(output, format_named if formats else str)]
    if "-" in outputs:
        raise SettingError("transcribe does not write to standard output. Give -o a file or a folder.")
    if formats and outputs and len(files) == len(outputs):
        raise SettingError("--format is for a folder. For a file, give -o once for each suffix.")
    formats = formats or [DEFAULT_FORMAT]
    folders = [output for output in outputs if output not in files] if outputs else [""]
    names = _input_names(sources, folders if DEFAULT_FORMAT in formats else [], warn)
    if files and len(names) > 1:
        raise SettingError(f"{len(names)} recordings cannot all go to {files[0]}. Give -o a folder, and --format.")
    distinct_files = {os.path.realpath(file): (Path(file), format_named(Path(file).suffix)) for file in files}
    plan = {source: dict(distinct_files.values()) for source in names}
    for folder in folders:
        paths = {
            source: Path(folder, name) if folder else Path(source).with_name(name.name)
            for source, name in names.items()
        }
        for source, stem in _unique_stems(paths).items():
            plan[source] |= {Path(f"{stem}.{suffix}"): suffix for suffix in formats}
    check_spares_inputs((target for targets in plan.values() for target in targets), map(Path, plan))
    return plan


def _input_names(sources: Sequence[str], midi_folders: Sequence[str], warn: Callable[[str], object]) -> dict[str, Path]:
    """Return what each input is called inside an output folder.

    MIDI files are written into the `midi_folders`, or beside the inputs for "". None that lies there is an input.
    """
    names: dict[str, Path] = {}
    for source in sources:
        if source == "-":
            names[source] = Path("take")
        elif os.path.isdir(source):
            folder = Path(source)
            inputs, skipped = inputs_in(folder, midi_outputs=[Path(each or folder) for each in midi_folders])
            names |= {str(path): path.relative_to(folder) for path in inputs}
            if skipped:
                warn(skipped_message(folder, skipped))
        else:
            names[source] = Path(Path(source).name)
    if not names:
        remedy = "Give a folder of audio files; for one of MIDI files, give --format or -o too."
        raise TonewireError(f"There are no recordings in {sources[0]}. {remedy}")
    return names


def _is_folder(output: str, check_suffix: Callable[[str], object]) -> bool:
    """Return whether an output is a folder, as one is whose suffix `check_suffix` refuses."""
    if os.path.isdir(output) or output.endswith(("/", os.sep)) or not Path(output).suffix:
        return True
    try:
        check_suffix(Path(output).suffix)
    except SettingError:
        return True
    return False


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
