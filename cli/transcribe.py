"""tonewire transcribe"""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import fields, replace
from itertools import count
from pathlib import Path
from typing import Any

import click
from click import option

from ..engines.diagnostics.errors import SettingError, TonewireError, unknown
from ..engines.diagnostics.text import printable
from ..engines.processes.signals import interrupt_on_signals
from ..engines.score.options import FORMATS, ScoreOptions
from ..engines.storage.outputs import check_free
from ..engines.theory.keys import Key
from ..engines.theory.meters import Meter, grid_named
from .options import FILE, force_option, hearing_options, one_of, written_option
from .output import ProgressBar, complain

_OTHER_NAMES = {"midi": "mid", "xml": "musicxml"}


@click.command()
@click.argument("sources", type=FILE, metavar="FILE...", nargs=-1, required=True)
@option("-o", "--output", "outputs", type=FILE, multiple=True, metavar="OUT",
        help=f"A file, whose suffix picks the format: {', '.join(FORMATS)}. Or a folder. May be repeated.")  # fmt: skip
@option(
    "--format",
    "formats",
    multiple=True,
    metavar="FORMAT",
    help="What to write into a folder.  [default: mid]",
    **one_of(FORMATS),
)
@force_option
@option("--tempo", "tempo_bpm", type=float, metavar="BPM", help="The tempo, in the meter's beats a minute.")
@option("--downbeat", "downbeat_seconds", type=float, metavar="SECONDS", help="When a bar begins.")
@option("--key", metavar="KEY", help='The key as it sounds, such as "Bb major" or F#m.')
@option("--meter", default="4/4", metavar="METER", help="The time signature.  [default: 4/4]")
@option(
    "--grid", default="auto", metavar="GRID", help="The shortest value: 4, 8, 16 or 32; with triplets, 8t, 16t or 32t."
)
@option("--title", metavar="TEXT", help="The title.  [default: the file's name]")
@option("--composer", default="", metavar="TEXT", help="The composer.")
@option("--chords", is_flag=True, help="Put chord symbols over the score.")
@written_option
@option("--quantize", is_flag=True, help="Put the MIDI file's notes on the grid.")
@option("--bends", "bend", is_flag=True, help="Keep the bends in the MIDI file.")
@option("--bend-range", type=int, metavar="SEMITONES", help="Their range.  [default: 2; 48 with --poly]")
@hearing_options
def transcribe(sources: tuple[str, ...], outputs: tuple[str, ...], formats: tuple[str, ...], **given: Any) -> int:
    """Turn recordings into MIDI files, scores and tables.

    FILE is a recording, a take's .jsonl, a folder of recordings, or - for WAV on standard input.
    """
    from .given import complete, settings_from

    # A config's bends and MPE are for live MIDI.
    given = complete(given, files=True) | {"bend": bool(given["bend"]), "mpe": False, "bend_range": given["bend_range"]}
    settings, wishes = replace(settings_from(given), shared_wheel=False), _wishes_from(given)
    from ..engines.score.export import check_installed
    from ..plugins.registry import Registry
    from .jobs import Job, Outcome, run_jobs

    Registry().check(settings)
    plan = _plan(sources, outputs, [_format_named(form) for form in formats])
    check_installed({form for targets in plan.values() for form in targets.values()})
    jobs, status = [], 0
    for source, targets in plan.items():
        try:
            for target in targets:
                check_free(target, force=given["force"], inputs=[Path(source)])
            jobs.append(Job(source, targets, settings, wishes, given["title"], given["force"]))
        except TonewireError as error:
            complain(str(error))
            status = 1
    interrupt_on_signals()
    with ProgressBar() as bar:

        def report(outcome: Outcome) -> None:
            nonlocal status
            bar.clear()
            for message in outcome.messages:
                complain(message)
            if outcome.summary:
                click.echo(printable(outcome.summary))
            status |= not outcome.summary

        run_jobs(jobs, bar.show, report)
    return status


def _wishes_from(given: dict[str, Any]) -> ScoreOptions:
    from .given import written_for

    parsed: dict[str, Any] = {
        "key": None if given["key"] is None else Key.parse(given["key"]),
        "meter": Meter.parse(given["meter"]),
        "grid": grid_named(given["grid"]),
        "written_for": written_for(given),
        "title": "",
    }
    return ScoreOptions(**{field.name: (given | parsed)[field.name] for field in fields(ScoreOptions)})


def _format_named(text: str) -> str:
    name = text.lower().lstrip(".")
    if (name := _OTHER_NAMES.get(name, name)) not in FORMATS:
        raise SettingError(unknown("output format", text, FORMATS))
    return name


def _plan(sources: tuple[str, ...], outputs: tuple[str, ...], formats: list[str]) -> dict[str, dict[Path, str]]:
    """For each recording, the files to write and their formats."""
    from ..engines.audio.files import recordings_in

    names: dict[str, Path] = {}  # what each is called inside an output folder
    for source in sources:
        if source != "-" and os.path.isdir(source):
            names |= {str(path): path.relative_to(source) for path in recordings_in(Path(source))}
        else:
            names[source] = Path("take" if source == "-" else Path(source).name)
    if not names:
        raise TonewireError(f"There are no recordings in {sources[0]}. Give a folder of audio files.")
    files = [output for output in outputs if not _is_folder(output, bool(formats))]
    if "-" in outputs:
        raise SettingError("transcribe does not write to standard output. Give -o a file or a folder.")
    if files and len(names) > 1:
        raise SettingError(f"{len(names)} recordings cannot all go to {files[0]}. Give -o a folder, and --format.")
    if formats and outputs and len(files) == len(outputs):
        raise SettingError("--format is for a folder. For a file, give -o once for each suffix.")
    targets = {os.path.realpath(file): (Path(file), _format_named(Path(file).suffix)) for file in files}
    plan = {source: dict(targets.values()) for source in names}
    for folder in [output for output in outputs if output not in files] if outputs else [None]:
        places = {
            each: Path(folder, name) if folder else Path(each).with_name(name.name) for each, name in names.items()
        }
        for source, stem in _apart(places).items():
            plan[source] |= {Path(f"{stem}.{form}"): form for form in formats or ["mid"]}
    return plan


def _is_folder(output: str, has_format: bool) -> bool:
    suffix = Path(output).suffix.lower()[1:]
    unknown_suffix = suffix not in (*FORMATS, *_OTHER_NAMES)
    return os.path.isdir(output) or output.endswith(("/", os.sep)) or not suffix or (has_format and unknown_suffix)


def _apart(places: dict[str, Path]) -> dict[str, str]:
    """Each path without its suffix; but where two would be alike, with it, and then with a number."""
    stems = Counter(str(place.with_suffix("")).casefold() for place in places.values())
    found, used = {}, set()
    for source, place in places.items():
        stem = str(place if stems[str(place.with_suffix("")).casefold()] > 1 else place.with_suffix(""))
        numbered = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
        found[source] = next(name for name in numbered if name.casefold() not in used)
        used.add(found[source].casefold())
    return found
