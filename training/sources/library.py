"""Everything that clips are made from. The validation split has its own instruments, font, rooms and speakers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

from ..runtime import cached, in_parallel, load, save
from . import recordings, sound_fonts, speech
from .recordings import Take, read_audio
from .samples import Instrument, read_instruments
from .speech import Speaker

Split = Literal["training", "validation"]
SPLITS: tuple[Split, ...] = ("training", "validation")
T = TypeVar("T")

# A source whose name starts with one of these is left out of training.
_VALIDATION_INSTRUMENTS = ("sf_GMbank", "berklee-other", "bass-pasta", "sax-tenor", "flute-vsco", "voice-male")
_VALIDATION_TAKES = ("00_Rock2-142-D", "john-garner_bwv1002_mov7")
_VALIDATION_PERFORMANCES = ("02_Rock", "02_BN", "02_SS")
_VALIDATION_ROOMS = ("arroyo", "colonial", "drumhellers", "hotel")
_VALIDATION_CABINETS = ("practice-bass-amp-2", "12in")
_VALIDATION_NOISES = ("kitchen_1", "water_1", "steps-scrapes_1", "paper-cloth_2", "knocks_1")
_VALIDATION_SPEAKERS = ("fr", "uk", "da")


@dataclass
class Library:
    instruments: list[Instrument]
    guitar_takes: list[Take]
    violin_takes: list[Take]
    guitar_performances: dict[str, np.ndarray]  # rows of onset, offset, MIDI pitch and string
    rooms: list[np.ndarray]
    cabinets: list[np.ndarray]
    noises: dict[str, np.ndarray]
    unpitched: list[np.ndarray]
    speakers: list[Speaker]

    @staticmethod
    def load(work: Path, split: Split) -> Library:
        return load(work / f"{split}.library")


def build_libraries(corpus: Path, work: Path) -> None:
    """Write both splits into `work`, from the corpus's `train` folder and the system's packages."""
    jobs = [(work / "sources" / font.name, sound_fonts.render_instruments, font) for font in sound_fonts.FONTS]
    jobs += [
        (work / "sources" / f"{folder.parent.parent.name}-{folder.name}", speech.read_speaker, folder)
        for folder in speech.speaker_folders()
    ]
    results = in_parallel(cached, *zip(*jobs, strict=True))
    fonts, speakers = results[: len(sound_fonts.FONTS)], results[len(sound_fonts.FONTS) :]
    instruments = read_instruments(corpus / "samples") + [instrument for font in fonts for instrument in font]
    unpitched = {font: sound_fonts.render_unpitched(font) for font in sound_fonts.FONTS}
    guitar_takes = recordings.read_takes(corpus / "guitar")
    violin_takes = [recordings.realigned(take) for take in recordings.read_takes(corpus / "violin")]

    for split in SPLITS:

        def kept(
            items: Iterable[T], held_out: tuple[str, ...], name: Callable[[T], str], split: str = split
        ) -> list[T]:
            return [item for item in items if name(item).startswith(held_out) == (split == "validation")]

        def paths(pattern: str, held_out: tuple[str, ...]) -> list[Path]:
            return kept(sorted(corpus.glob(pattern)), held_out, attrgetter("name"))

        takes = kept(guitar_takes, _VALIDATION_TAKES, lambda take: take.name)
        fonts = kept(unpitched, _VALIDATION_INSTRUMENTS, lambda font: font.name)
        library = Library(
            instruments=[
                *kept(instruments, _VALIDATION_INSTRUMENTS, lambda instrument: instrument.source),
                recordings.sampled(takes),
            ],
            guitar_takes=takes,
            violin_takes=kept(violin_takes, _VALIDATION_TAKES, lambda take: take.name),
            guitar_performances={
                path.name: recordings.read_notes(path, ("onset", "offset", "midi", "string"))
                for path in paths("fingerings/*.csv", _VALIDATION_PERFORMANCES)
            },
            rooms=[read_audio(path) for path in paths("rooms/*.flac", _VALIDATION_ROOMS)],
            cabinets=[read_audio(path) for path in paths("cabinets/*.flac", _VALIDATION_CABINETS)],
            noises={path.stem: read_audio(path) for path in paths("noise/*.ogg", _VALIDATION_NOISES)},
            unpitched=[sound for font in fonts for sound in unpitched[font]],
            speakers=kept(speakers, _VALIDATION_SPEAKERS, lambda speaker: speaker.name),
        )
        save(library, work / f"{split}.library")
