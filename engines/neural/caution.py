"""How sure the network must be before a note starts, for each response and manner of playing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

from ..theory.instruments import Manner
from .layout import POLY, SOLO, VOICE


@dataclass(frozen=True)
class Caution:
    """A note starts when the chance that it has begun reaches `sure`, or has been over `likely` by `enough` in sum."""

    output: int
    sure: float
    likely: float
    enough: float
    swell: float  # the same sum for "is sounding", which starts a note whose attack was too soft to place
    change: float = 1.0  # how much more it takes while another note is held
    repeat: float = 1.0  # and while this one is


_NEVER = 2.0  # no one hop is enough
_CAUTIONS = {
    (SOLO, "fast"): Caution(SOLO, 0.7, 0.3, 0.6, 0.5, repeat=2),
    (SOLO, "normal"): Caution(SOLO, 0.9, 0.4, 1.1, 1.5, change=1.8, repeat=3),
    (SOLO, "steady"): Caution(SOLO, _NEVER, 0.4, 2.0, 2.0, change=1.2, repeat=1.8),
    (POLY, "fast"): Caution(POLY, 0.6, 0.3, 0.5, 2.0),
    (POLY, "normal"): Caution(POLY, 0.9, 0.45, 0.6, 5.0),
    (POLY, "steady"): Caution(POLY, _NEVER, 0.35, 1.5, 6.0),
    (VOICE, "fast"): Caution(VOICE, 0.8, 0.15, 1.2, 0.7),
    (VOICE, "normal"): Caution(VOICE, _NEVER, 0.08, 2.8, 3.5, change=0.8),
    (VOICE, "steady"): Caution(VOICE, _NEVER, 0.15, 3.8, 4.5),
}


@cache
def caution_for(response: str, manner: Manner, *, poly: bool) -> Caution:
    caution = _CAUTIONS[POLY if poly else VOICE if manner == "sung" else SOLO, response]
    if manner == "struck":  # every note has an attack, and repeats come fast
        return replace(caution, swell=4 * caution.swell, repeat=1.0)
    if manner == "sustained":  # a change of bow or a waver of breath is not a new note
        return replace(caution, repeat=1.5 * caution.repeat)
    return caution
