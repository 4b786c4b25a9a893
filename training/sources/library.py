"""Everything that clips are made from. The validation split has its own instruments, font, rooms and speakers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

from ..runtime import cached, in_parallel, load, save
from . import model_labels, recordings, sound_fonts, speech
from .recordings import Take, read_audio
from .samples import Instrument, read_instruments
from .speech import Speaker

Split = Literal["training", "validation"]
SPLITS: tuple[Split, ...] = ("training", "validation")
T = TypeVar("T")

# A source whose name starts with one of these is left out of training.
_VALIDATION_INSTRUMENTS = ("sf_GMbank", "berklee-other", "bass-pasta", "sax-tenor", "flute-vsco", "voice-male")
_VALIDATION_TAKES = {
    "guitar": ("00_Rock2-142-D",),
    "violin": ("john-garner_bwv1002_mov7",),
    "voice-pjs": ("pjs09", "pjs100"),
    "voice-chant": ("g03", "g09"),  # a low and a high group of voices
    "piano-goldberg": ("var07", "var18", "var23"),
    "guitar-metal": ("muldjord_chaos-god", "sectoid_feelings"),
}
_VALIDATION_PERFORMANCES = ("02_Rock", "02_BN", "02_SS")
_VALIDATION_ROOMS = ("arroyo", "colonial", "drumhellers", "hotel")
_VALIDATION_CABINETS = ("practice-bass-amp-2", "12in")
_VALIDATION_NOISES = ("kitchen_1", "water_1", "steps-scrapes_1", "paper-cloth_2", "knocks_1")
_VALIDATION_SPEAKERS = ("fr", "uk", "da")


@dataclass
class Library:
    instruments: list[Instrument]
    takes: dict[str, list[Take]]  # by the corpus's folder
    guitar_performances: dict[str, np.ndarray]  # rows of onset, offset, MIDI pitch and string
    rooms: list[np.ndarray]
    cabinets: list[np.ndarray]
    noises: dict[str, np.ndarray]
    unpitched: list[np.ndarray]
    speakers: list[Speaker]

    @staticmethod
    def load(work: Path, split: Split) -> Library:
        return load(work / f"{split}.library")


def _labelled_takes(folder: Path, weights: Path) -> list[Take]:
    label = {
        "violin": recordings.realigned,
        "voice-pjs": model_labels.with_sung_pitches,
        "voice-chant": partial(model_labels.labelled_singing, weights=weights),
        "guitar-metal": partial(model_labels.labelled_playing, weights=weights),
    }.get(folder.name)
    return [label(take) if label else take for take in recordings.read_takes(folder)]


def build_libraries(corpus: Path, work: Path, weights: Path) -> None:
    """Write both splits into `work`, from the corpus's `train` folder and the system's packages.

    The offline network with these `weights` labels the takes that have no labels.
    """
    jobs = [(work / "sources" / font.name, sound_fonts.render_instruments, font) for font in sound_fonts.FONTS]
    jobs += [
        (work / "sources" / f"{folder.parent.parent.name}-{folder.name}", speech.read_speaker, folder)
        for folder in speech.speaker_folders()
    ]
    results = in_parallel(cached, *zip(*jobs, strict=True))
    fonts, speakers = results[: len(sound_fonts.FONTS)], results[len(sound_fonts.FONTS) :]
    instruments = read_instruments(corpus / "samples") + [instrument for font in fonts for instrument in font]
    unpitched = {font: sound_fonts.render_unpitched(font) for font in sound_fonts.FONTS}
    jobs = [(work / "sources" / name, _labelled_takes, corpus / name, weights) for name in _VALIDATION_TAKES]
    all_takes = dict(zip(_VALIDATION_TAKES, in_parallel(cached, *zip(*jobs, strict=True)), strict=True))

    for split in SPLITS:

        def kept(
            items: Iterable[T], held_out: tuple[str, ...], name: Callable[[T], str], split: str = split
        ) -> list[T]:
            return [item for item in items if name(item).startswith(held_out) == (split == "validation")]

        def paths(pattern: str, held_out: tuple[str, ...]) -> list[Path]:
            return kept(sorted(corpus.glob(pattern)), held_out, attrgetter("name"))

        takes = {name: kept(each, _VALIDATION_TAKES[name], attrgetter("name")) for name, each in all_takes.items()}
        fonts = kept(unpitched, _VALIDATION_INSTRUMENTS, lambda font: font.name)
        library = Library(
            instruments=[
                *kept(instruments, _VALIDATION_INSTRUMENTS, lambda instrument: instrument.source),
                recordings.sampled(takes["guitar"]),
            ],
            takes=takes,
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
