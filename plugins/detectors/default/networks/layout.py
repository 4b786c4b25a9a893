"""The note networks' inputs and outputs, shared by inference in NumPy and training in PyTorch."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from .....engines.dsp.arrays import Floats
from .....engines.dsp.resample import HOP_SECONDS
from .....engines.theory.instruments import Excitation
from .grid import NOTES


class Head(IntEnum):
    """The outputs for each note. The offline network has the first three."""

    ONSET = 0  # probability. Causal: of an onset in the last ONSET_SECONDS. Offline: it peaks at the onset.
    FRAME = 1  # probability that this pitch is sounding
    LEVEL = 2  # the note's level over the frame's strongest partial, in units of LEVEL_UNIT_DB
    RECENT_ONSET = 3  # probability of an onset in the last RECENT_ONSET_SECONDS
    AGE = 4  # the time since the onset, as a share of ONSET_SECONDS


OFFLINE_HEADS = 3
AUXILIARY_HEADS = 3  # onset, frame and speech probabilities, which the other notes are told
ONSET_SECONDS = 0.14
RECENT_ONSET_SECONDS = 0.05  # short enough to fall between fast repeats of one note
LEVEL_UNIT_DB = 10.0
SPLIT_TOTAL = 1.15  # two neighbours whose probabilities add up to no more are one pitch between the two

OFFLINE_STEP_HOPS = 2
OFFLINE_STEP_SECONDS = OFFLINE_STEP_HOPS * HOP_SECONDS

_INTERVALS = np.array([1, 2, 3, 4, 5, 7, 12, 19, 24, 28])
_neighbours = np.arange(len(NOTES))[:, None] + np.concatenate([-_INTERVALS, _INTERVALS])
OFF_KEYBOARD = len(NOTES)
# For each note, the notes that it is easily confused with.
NEIGHBOURS = np.where((_neighbours >= 0) & (_neighbours < len(NOTES)), _neighbours, OFF_KEYBOARD)
# A note's context: its neighbours' auxiliary heads, then its own, their maximum, and the sum of all the others.
CONTEXT_WIDTH = AUXILIARY_HEADS * (NEIGHBOURS.shape[1] + 3)

CONDITIONS = 4
POLY_CONDITION = 0


def conditioning(*, poly: bool, excitation: Excitation) -> Floats:
    """The inputs that tell a network what the user has said about the instrument."""
    return np.array([poly, excitation == "struck", excitation == "sustained", excitation == "sung"], np.float32)


def level_dbfs(levels: Floats, peak_db: Floats) -> Floats:
    """From the LEVEL head, and the frame's strongest partial, to each note's peak level."""
    return np.float32(LEVEL_UNIT_DB) * levels + peak_db
