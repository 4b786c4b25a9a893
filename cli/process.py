"""tonewire process"""

from __future__ import annotations

from contextlib import closing
from pathlib import Path

import click

from ..engines.config.settings import Settings
from ..engines.config.source_spec import SourceSpec
from ..engines.config.specs import files_named_in
from ..engines.diagnostics.errors import check_range
from ..engines.processes.signals import interrupt_on_signals
from ..engines.storage.outputs import check_output_path
from .shared.options import FILE, flag_for, force_option
from .shared.output import ProgressBar, print_error


@click.command()
@click.argument("path", type=FILE, metavar="FILE")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    type=click.Path(path_type=Path),
    help="A .wav, .flac, .ogg, .opus or .mp3 file.",
)
@flag_for("filters")
@click.option("--quality", type=float, default=6, metavar="0-10", help="Of Ogg, Opus and MP3.  [default: 6]")
@click.option("--normalize", is_flag=True, help="Bring the peak to -1 dBFS.")
@force_option
def process(path: str, output: Path, filters: tuple[str, ...], quality: float, normalize: bool, force: bool) -> None:
    """Filter an audio file.

    The output lines up with the input, and is longer by any echo's tail.
    """
    check_range("The quality", quality, 0, 10)
    from ..engines.audio.opening import open_source
    from ..engines.audio.writing import AudioWriter, check_suffix
    from ..engines.dsp.levels import to_db
    from ..engines.transcription.offline_filters import OfflineFilters
    from ..plugins.registry import Registry

    registry = Registry()
    warnings: list[str] = []
    registry.check(Settings(filters=filters))
    check_suffix(output)
    check_output_path(output, force=force, inputs=[Path(path), *files_named_in(filters)])
    interrupt_on_signals()
    with closing(open_source(SourceSpec(path=path))) as source, ProgressBar() as bar:
        chain = OfflineFilters(registry, filters, source.rate, source.channels, warnings)
        chain.check_length(source.frames or 0)
        frames = (source.frames or 0) + chain.tail_frames
        writer = AudioWriter(
            output, source.rate, chain.channels, like=source.sample_type, frames=frames, quality=quality
        )
        filtered = chain.process(source.counted_blocks(bar.show), tails=True)
        peak = writer.write(filtered, force=force, normalize=normalize)
    if source.warning:
        warnings.append(source.warning)
    if writer.rate != source.rate:
        warnings.append(f"{output.suffix} cannot hold {source.rate} Hz, so {output} is at {writer.rate} Hz.")
    if peak > 1:
        effect = "is kept, but will clip when it is played" if writer.keeps_overs else "is clipped"
        warnings.append(f"The peak is {to_db(peak**2):.1f} dB over full scale, and {effect}. --normalize fixes that.")
    for warning in warnings:
        print_error(warning)
