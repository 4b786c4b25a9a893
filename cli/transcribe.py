"""tonewire transcribe"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import click
from click import option

from ..engines.config.settings import plugin_names
from ..engines.config.take_settings import DEFAULT_FORMAT
from ..engines.diagnostics.errors import TonewireError
from ..engines.diagnostics.text import printable
from ..engines.processes.signals import interrupt_on_signals
from ..engines.rhythm.options import ScoreOptions
from ..engines.theory.keys import Key
from ..engines.theory.meters import Meter, grid_named
from .shared.options import FILE, analysis_options, completer, flag_for, force_option, part_options
from .shared.output import ProgressBar, print_error
from .shared.saved_filters import name_saved_filters

if TYPE_CHECKING:
    from .batch.jobs import Job, Outcome

_format_names = partial(plugin_names, "tonewire.formats")


class _OutputOption(click.Option):
    """Lists the installed formats in its help, only when that is shown."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        formats = ", ".join(_format_names())
        self.help = f"A file, whose suffix picks the format: {formats}. Or a folder. May be repeated."
        return super().get_help_record(ctx)


@click.command()
@click.argument("sources", type=FILE, metavar="FILE...", nargs=-1, required=True)
@option("-o", "--output", "outputs", cls=_OutputOption, type=FILE, multiple=True, metavar="OUT")
@option(
    "--format",
    "formats",
    multiple=True,
    metavar="FORMAT",
    help=f"What to write into a folder.  [default: {DEFAULT_FORMAT}]",
    shell_complete=completer(_format_names),
)
@force_option
@option("--from", "start", metavar="TIME", help="Where to start, in seconds or as m:ss.s.")
@option("--to", "end", metavar="TIME", help="Where to end.")
@option("--track", "tracks", multiple=True, metavar="TRACK", help="A MIDI track's name or number. May be repeated.")
@option("--edits/--no-edits", default=True, help="Use the edits that were made in `tonewire review`.  [default: on]")
@option("--tempo", "tempo_bpm", type=float, metavar="BPM", help="The tempo, in the meter's beats a minute.")
@option("--downbeat", "downbeat_seconds", type=float, metavar="SECONDS", help="When a bar begins.")
@option("--key", metavar="KEY", help='The key as it sounds, such as "Bb major" or F#m.')
@option("--meter", metavar="METER", help="The time signature, such as 3/4 or 6/8.")
@option(
    "--grid", default="auto", metavar="GRID", help="The shortest value: 4, 8, 16 or 32; with triplets, 8t, 16t or 32t."
)
@option("--title", metavar="TEXT", help="The title.  [default: the file's name]")
@option("--composer", default="", metavar="TEXT", help="The composer.")
@option("--chords", is_flag=True, help="Put chord symbols over the score.")
@option("--chart", is_flag=True, help="Write the score as a chord chart: bars, chord symbols and slashes.")
@option("--strums", is_flag=True, help="Write a chart with chord diagrams, and the strumming rhythm in slashes.")
@option("--tab", is_flag=True, help="Put tablature under the staff.")
@flag_for("tuning")
@flag_for("capo")
@flag_for("written_for")
@flag_for("paper")
@option("--quantize", is_flag=True, help="Put the MIDI file's notes on the grid.")
@option("--bends", "bend", is_flag=True, help="Keep the bends in the MIDI file.")
@option("--bend-range", type=int, metavar="SEMITONES", help="Their range.  [default: 2; 48 with --poly]")
@flag_for("expression")
@flag_for("velocity")
@flag_for("program")
@analysis_options
@part_options
def transcribe(
    *,
    sources: tuple[str, ...],
    outputs: tuple[str, ...],
    formats: tuple[str, ...],
    force: bool,
    start: str | None,
    end: str | None,
    tracks: tuple[str, ...],
    edits: bool,
    tempo_bpm: float | None,
    downbeat_seconds: float | None,
    key: str | None,
    meter: str | None,
    grid: str,
    title: str | None,
    composer: str,
    chords: bool,
    chart: bool,
    strums: bool,
    tab: bool,
    quantize: bool,
    **flags: Any,
) -> int:
    """Turn recordings into MIDI files, scores and tables.

    FILE is a recording, a video, a MIDI file, a .csv of notes, a take's .jsonl, a folder, or - for WAV on standard
    input. Whether it has one line or several, and its tempo, meter and key, are found unless they are given. With
    parts, each has its own track and staff.
    """
    from ..engines.config.part_choice import LIVE_MIDI_KEYS
    from ..engines.config.resolution import DEVICE_KEYS
    from .shared.loading import check_plugins, load_config, part_choice

    config = load_config(flags, ignored_keys=DEVICE_KEYS + LIVE_MIDI_KEYS)
    score_options = ScoreOptions(
        tempo_bpm=tempo_bpm,
        downbeat_seconds=downbeat_seconds,
        key=None if key is None else Key.parse(key),
        meter=None if meter is None else Meter.parse(meter),
        grid=grid_named(grid),
        composer=composer,
        chords=chords,
        chart=chart,
        strums=strums,
        tab=tab,
        quantize=quantize,
        midi=config.midi,
    ).with_preferences(config.preferences)
    from ..engines.transcription.inputs import holds_notes
    from ..engines.transcription.selection import Selection
    from .batch.jobs import Job
    from .batch.planning import plan_outputs

    selection = Selection.of(start, end, tracks)
    check_plugins(config)
    parts = part_choice(config, flags)
    jobs = [
        Job(
            source=source,
            targets=targets,
            settings=config.file_settings,
            score_options=score_options,
            selection=selection,
            parts=parts,
            title=title,
            force=force,
            uses_edits=edits,
            find_polyphony=not config.settings.poly and flags["poly"] is None,  # the app saves `poly = false`
        )
        for source, targets in plan_outputs(sources, outputs, formats, print_error).items()
    ]
    if not all(holds_notes(job.source) for job in jobs):
        name_saved_filters(config)
    return _run_and_report(jobs)


def _run_and_report(jobs: list[Job]) -> int:
    """Run the jobs whose outputs can be written, print each outcome, and return the exit status."""
    from ..plugins.registry import Registry
    from .batch.jobs import run_jobs

    for name in {name for job in jobs for name in job.targets.values()}:
        Registry().make_format(name)  # to refuse one that cannot be used before any work is done
    status = 0
    runnable = []
    for job in jobs:
        try:
            job.check_targets()
            runnable.append(job)
        except TonewireError as error:
            print_error(str(error))
            status = 1
    interrupt_on_signals()
    with ProgressBar() as bar:

        def report(outcome: Outcome) -> None:
            nonlocal status
            bar.clear()
            for message in outcome.messages:
                print_error(message)
            if outcome.summary:
                click.echo(printable(outcome.summary))
            else:
                status = 1

        run_jobs(runnable, bar.show, report)
    return status
