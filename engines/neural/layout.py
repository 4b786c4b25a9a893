"""The network's wiring, shared by the NumPy player and the PyTorch trainer."""

from __future__ import annotations

import numpy as np

from .features import NOTES

# The outputs for each note. The three that say "it began just now" differ in what they expect.
SOLO, POLY, VOICE, FRESH, SOUNDING, AGE = range(6)
OUTPUTS = 6
BEGAN_SECONDS = 0.14  # "just now"; AGE is the share of it that has passed
FRESH_SECONDS = 0.05  # short enough to fall between fast repeats of one note

# The network for files takes a step of two hops. Its first three outputs peak at an onset, and its last is "sounding".
STEP_SECONDS = 0.02
HINDSIGHT_OUTPUTS = 4

_INTERVALS = np.array([1, 2, 5, 7, 12, 19, 24, 28])
_others = np.arange(len(NOTES))[:, None] + np.concatenate([-_INTERVALS, _INTERVALS])
# For each note, the notes that it is easily taken for. Index 88 stands for "off the keyboard".
NEIGHBOURS = np.where((_others >= 0) & (_others < len(NOTES)), _others, len(NOTES))
