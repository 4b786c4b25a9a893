"""tonewire evaluate"""

from __future__ import annotations

import json
import sys
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from ..engines.diagnostics.errors import TonewireError, describe
from ..engines.diagnostics.system import pip_command
from .shared.options import analysis_options
from .shared.output import ProgressBar, print_error, print_table
from .shared.saved_filters import name_saved_filters


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON object.")
@click.option(
    "--offline", is_flag=True, help="Score what `transcribe` writes. A detector that cannot run live implies it."
)
@analysis_options
def evaluate(folder: Path, as_json: bool, offline: bool, **flags: Any) -> int:
    """Score a detector on labelled recordings.

    Beside each recording in FOLDER put NAME.notes.csv, NAME.chords.lab or NAME.f0.csv.
    """
    from ..engines.config.resolution import DEVICE_KEYS
    from .shared.loading import load_config

    config = load_config(flags, ignored_keys=DEVICE_KEYS)
    settings = config.settings
    try:
        from .evaluation.scores import Tally
    except ImportError as error:
        raise TonewireError(f"Scoring needs mir_eval ({describe(error)}). Run: {pip_command('mir_eval')}") from error
    from ..engines.plugin_api.base import PluginError, runs_live
    from ..engines.plugin_api.detectors import detector_class
    from ..plugins.registry import Registry
    from .evaluation.labels import labelled_clips, read_labels
    from .evaluation.trial import live_trial, offline_trial

    registry = Registry()
    tally = Tally()
    status = 0
    clips = labelled_clips(folder)
    name_saved_filters(config)
    with redirect_stdout(sys.stderr), ProgressBar() as bar:  # a plugin's print() must not get into the data
        registry.check(settings)
        with suppress(PluginError):  # each trial says so
            offline = offline or not runs_live(detector_class(registry, settings))
        find_polyphony = not settings.poly and flags["poly"] is None
        run = partial(offline_trial, find_polyphony=find_polyphony) if offline else live_trial
        for number, clip in enumerate(clips):
            bar.show(number / len(clips))
            try:
                tally.add(read_labels(clip), run(clip, settings, registry))
            except TonewireError as error:
                bar.clear()
                print_error(str(error))
                status = 1
    if not tally.clips:
        return 1
    figures = tally.figures()
    if as_json:
        click.echo(json.dumps(figures))
    else:
        print_table([(name, f"{value:.4g}") for name, value in figures.items()], indent=0)
    return status
