"""tonewire review"""

from __future__ import annotations

from contextlib import closing
from typing import Any

import click

from ..engines.diagnostics.errors import SettingError
from .shared.options import FILE, analysis_options, flag_for, flags_for, part_options


@click.command()
@click.argument("file", type=FILE, metavar="FILE")
@analysis_options
@part_options
@flag_for("speaker")
@flag_for("paper")
@flags_for("display")
def review(file: str, **flags: Any) -> int:
    """Loop a file, slow it and correct its notes, in the editor.

    FILE is a recording, a video, a take, a MIDI file or a table of notes. It is never changed: the edits are kept
    beside it, in FILE.edits.
    """
    from ..engines.config.resolution import DEVICE_KEYS
    from ..engines.config.source_spec import SourceSpec
    from ..engines.protocol.review import TranscribeTake
    from ..engines.review.link import ReviewLink
    from ..engines.review.settings_hub import SettingsHub
    from .shared.loading import SERVE_ONLY_KEYS, load_config, part_choice

    if SourceSpec(path=file).is_pipe:
        raise SettingError("The editor reads its file many times, so it cannot take a pipe. Save the sound first.")
    config = load_config(flags, ignored_keys=DEVICE_KEYS + SERVE_ONLY_KEYS)
    parts = part_choice(config, flags)
    first = TranscribeTake(take=file, settings=config.settings, speaker=config.hub.engine.speaker, parts=parts)
    with closing(ReviewLink(first, None)) as link:
        from .shared.screen import run_app  # while the file is being transcribed

        link.wait_until_open()
        return run_app(
            SettingsHub(file, config.settings), config, closed_message="The editor stopped.", review=link, parts=parts
        )
