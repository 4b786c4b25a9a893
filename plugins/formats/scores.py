"""Scores: as MusicXML, and engraved."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, ClassVar

from ...engines.diagnostics.errors import TonewireError
from ...engines.diagnostics.system import pip_command
from ...engines.notation.musicxml import musicxml
from .. import Format

if TYPE_CHECKING:
    from ...transcription import Transcription


class MusicXml(Format):
    """A score to edit"""

    uses_chords = False
    variants: ClassVar[Mapping[str, str]] = {"tab": "A score with tablature, to edit"}

    def write(self, transcription: Transcription) -> bytes:
        arrangement = transcription._arrangement
        return musicxml(arrangement.sheet, arrangement.options)


class Svg(Format):
    """A score as an image"""

    uses_chords = False

    def prepare(self) -> None:
        _require("verovio")

    def write(self, transcription: Transcription) -> bytes:
        from ...engines.notation.engraving import svg

        return svg(transcription._arrangement.sheet, transcription._arrangement.options)


class Pdf(Format):
    """A score to print"""

    uses_chords = False
    variants: ClassVar[Mapping[str, str]] = {
        "tab": "A score with tablature, to print",
        "chart": "A chord chart to print",
        "strums": "A chart with diagrams and strums, to print",
    }

    def prepare(self) -> None:
        _require("verovio", "typst")

    def write(self, transcription: Transcription) -> bytes:
        from ...engines.notation.engraving import pdf

        arrangement = transcription._arrangement
        return pdf(arrangement.sheet, arrangement.options, arrangement.warnings.append)


def _require(*modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise TonewireError(
            f"This format needs the extra tonewire[score]. To add it, run: {pip_command('verovio typst')}"
        )
