"""Candidate selection: a step of the causal network for about a third of the notes. The rest are dormant.

The candidates are the notes that had any probability at their last step; a few that have waited longest, so that no
state grows very old; and those that a linear score of the features finds likeliest to be starting.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .....engines.dsp import kernel
from .....engines.dsp.arrays import Floats
from .....engines.dsp.layers import load_weights
from . import WEIGHTS_FOLDER
from .grid import NOTES
from .harmonic_stack import FEATURE_INDICES
from .layout import Head

WEIGHTS = WEIGHTS_FOLDER / "candidates.npz"
Notes = NDArray[np.uint16]  # rising indices into NOTES
ALL_NOTES: Notes = kernel.indices(range(len(NOTES)))
_DORMANT_PROBABILITY = 0.003
_OLDEST_NOTES, _LIKELIEST_NOTES, _FEWEST_NOTES = 4, 9, 24
_BLOCK_NOTES = 6  # the kernel takes as long for a part of a block as for all of it


@cache
def _score_tables() -> kernel.Arrays:
    weights = load_weights(WEIGHTS)["weight"]
    return [weights[weights != 0], kernel.indices(FEATURE_INDICES.T[weights != 0])]


def kernel_arrays() -> kernel.Arrays:
    """The score's weights, the features that each note reads for them, and how long each note has been dormant."""
    return [*_score_tables(), np.zeros(len(NOTES), np.float32)]


class CandidateSelector:
    def __init__(self) -> None:
        self._weights, self._feature_indices, self._dormant_steps = kernel_arrays()

    def select(self, row: Floats, last_outputs: Floats) -> Notes:
        """The notes for this row of features."""
        is_chosen = np.maximum(last_outputs[Head.ONSET], last_outputs[Head.FRAME]) > _DORMANT_PROBABILITY
        self._dormant_steps += 1
        _choose_more(is_chosen, self._dormant_steps, count=_OLDEST_NOTES)
        count = int(is_chosen.sum())
        wanted = max(count + _LIKELIEST_NOTES, _FEWEST_NOTES)
        scores = self._weights @ row.take(self._feature_indices)
        _choose_more(is_chosen, scores, count=wanted + -wanted % _BLOCK_NOTES - count)
        self._dormant_steps[is_chosen] = 0
        return kernel.indices(np.flatnonzero(is_chosen))

    def select_all(self) -> Notes:
        self._dormant_steps[:] = 0
        return ALL_NOTES


def _choose_more(is_chosen: NDArray[np.bool_], priorities: Floats, *, count: int) -> None:
    """Of equal priorities, the lowest note is first."""
    is_chosen[np.argsort(np.where(is_chosen, np.inf, -priorities), kind="stable")[:count]] = True
