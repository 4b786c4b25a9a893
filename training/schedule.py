"""How many clips are made, and for how long the networks learn from which."""

from __future__ import annotations

from .networks.note_training import Phase, Round
from .scenes.table import Part

SHARDS: dict[Part, int] = {"general": 62, "hard": 7, "plain": 16}
CHORD_CHECKPOINTS = (200, 600, 1200)
COMPARED_CHECKPOINTS = 2  # the last ones of each note network

_GENERAL: tuple[Part, ...] = ("general",)
_HARD: tuple[Part, ...] = ("general", "hard", "hard")
_ALL: tuple[Part, ...] = ("general", "hard", "hard", "plain", "plain", "plain")


def _phases(ends: dict[tuple[Part, ...], tuple[int, ...]]) -> tuple[Phase, ...]:
    """From the steps at which each mix of parts has a checkpoint. The last phase has all the notes."""
    *first, (until, parts) = [(until, parts) for parts, steps in ends.items() for until in steps]
    return (*(Phase(*each) for each in first), Phase(until, parts, all_notes=True))


CAUSAL_ROUNDS = (
    Round(rate=2e-3, decay_from=5000, phases=_phases({_GENERAL: (5000, 12000), _HARD: (20000, 27000, 29600, 30000)})),
    Round(rate=9e-4, decay_from=1500, phases=_phases({_ALL: (6000, 11600, 12000)})),
)
OFFLINE_ROUNDS = (
    Round(rate=2e-3, decay_from=4000, phases=_phases({_GENERAL: (8000, 8500), _HARD: (13000, 15500, 16750, 17000)})),
    Round(rate=9e-4, decay_from=1000, phases=_phases({_ALL: (3500, 6600, 6800)})),
)
