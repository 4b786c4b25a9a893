"""Every scene, and its share of the clips in each part of the data set."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from numpy.random import Generator

from tonewire.engines.theory.instruments import Excitation

from ..sources.library import Library
from ..synthesis.labels import Labelled
from . import bleed, guitars, keyboards, solo, takes, unpitched


@dataclass(frozen=True)
class Scene:
    make: Callable[[Generator, Library], Labelled]
    excitation: Excitation  # what `--instrument` would say of it; "any" if it has no notes
    share: float  # of the general clips, relative to the other scenes'
    poly_share: float = 0.2  # how often the networks are told `--poly`
    named_share: float = 0.25  # and the excitation
    is_model_labelled: bool = False  # then a stretch with no label may still have notes
    # For the causal network only: how much its clips count, and how long a note must sound before it may be named.
    live_weight: float = 1.0
    settling_seconds: float = 0.0

    @property
    def polyphonic(self) -> bool:
        return self.poly_share == _POLYPHONIC


_POLYPHONIC = 0.75
_QUICK_SONG = 0.6  # its notes are so short that it would teach the network to take a scoop for the note
SCENES = {
    "decaying": Scene(solo.decaying, "struck", 9),
    "guitar-solo": Scene(guitars.guitar_solo, "struck", 5),
    "real-guitar": Scene(takes.real_guitar, "struck", 5),
    "fast-repeats": Scene(guitars.fast_repeats, "struck", 3),
    "finger-vibrato": Scene(guitars.finger_vibrato, "struck", 2.5),
    "slides": Scene(solo.slides, "struck", 2),
    "ringing": Scene(solo.ringing, "struck", 4),
    "bleed": Scene(bleed.guitar_with_bleed, "struck", 3, poly_share=0),
    "sustained": Scene(solo.sustained, "sustained", 10),
    "single-sustained": Scene(solo.single_sustained, "sustained", 0),
    "single-struck": Scene(solo.single_struck, "struck", 0),
    "blown": Scene(solo.blown, "sustained", 4),
    "long-tones": Scene(solo.long_tones, "sustained", 3),
    "real-violin": Scene(takes.real_violin, "sustained", 3, settling_seconds=0.025),
    "tones": Scene(solo.tones, "sustained", 2.5),
    "singing": Scene(solo.singing, "sung", 5, poly_share=0.1, named_share=0.6),
    "vocalise": Scene(solo.vocalise, "sung", 2, poly_share=0.1, named_share=0.55),
    "real-singing": Scene(takes.real_singing, "sung", 4, poly_share=0.05, named_share=0.75, live_weight=_QUICK_SONG),
    # With no `--instrument`, chant is too like talk.
    "chant": Scene(
        takes.chant, "sung", 4, poly_share=0, named_share=1, is_model_labelled=True, live_weight=_QUICK_SONG
    ),
    "guitar-comping": Scene(guitars.guitar_comping, "struck", 10, _POLYPHONIC),
    "guitar-chords": Scene(guitars.guitar_chords, "struck", 8, _POLYPHONIC),
    "keyboard-chords": Scene(keyboards.keyboard_chords, "struck", 1.5, _POLYPHONIC),
    "real-guitar-duet": Scene(takes.real_guitar_duet, "struck", 2, _POLYPHONIC),
    "power-chords": Scene(guitars.power_chords, "struck", 2.5, _POLYPHONIC),
    "high-gain": Scene(guitars.high_gain, "struck", 4, _POLYPHONIC),
    "heavy-chords": Scene(guitars.heavy_chords, "struck", 0, _POLYPHONIC),
    "driven-comping": Scene(guitars.driven_comping, "struck", 0, _POLYPHONIC),
    "metal": Scene(takes.metal, "struck", 1, _POLYPHONIC, is_model_labelled=True),
    "piano": Scene(keyboards.piano_piece, "struck", 10, _POLYPHONIC),
    "real-piano": Scene(takes.real_piano, "struck", 3.5, _POLYPHONIC),
    "speech": Scene(unpitched.speech, "any", 4),
    "noise": Scene(unpitched.noise, "any", 5.5, poly_share=0.45),
}
Part = Literal["general", "hard", "plain"]
# The hard and then the plain clips join the others in the course of training.
SHARES: dict[Part, dict[str, float]] = {
    "general": {name: scene.share for name, scene in SCENES.items() if scene.share},
    "hard": {"heavy-chords": 32, "driven-comping": 16, "noise": 14, "slides": 10, "vocalise": 8, "long-tones": 8,
             "real-guitar": 12},
    "plain": {"single-sustained": 24, "single-struck": 9, "blown": 5, "tones": 4, "singing": 9, "speech": 14,
              "piano": 22, "guitar-solo": 7, "real-guitar": 6},
}  # fmt: skip
