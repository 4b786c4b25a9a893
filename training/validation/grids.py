"""The values that each threshold may take. A search starts from the middle ones.

Where there is one value, the search would trade it away: the comment names the floor or the playing that holds it.
"""

from __future__ import annotations

from collections.abc import Sequence

from tonewire.engines.chords.thresholds import LiveChordThresholds, OfflineChordThresholds
from tonewire.plugins.detectors.default.decoding import thresholds

Grid = dict[str, Sequence[float]]

_LIVE_SOLO: Grid = {
    "immediate": (0.96,),  # single notes
    "floor": (0.3,),  # single notes, and talk
    "evidence": (1.3,),  # the same, against singing with no --instrument
    "semitone_factor": (1.6,),  # single notes, and a slide over frets
    "correction": (0.7,),  # a string a quarter-tone flat
    "first_odds": (0.75,),  # single notes, and talk
    "repeat_odds": (0.5,),  # single notes
    "fast_repeat_odds": (1.5, 2.0, 3.0),
    "faint_odds": (0.02, 0.05, 0.15),
    "frame": (0.1, 0.15, 0.25),
    "release_seconds": (0.025, 0.045, 0.065),
    "soft_onset_seconds": (0.16,),  # single notes
}
_LIVE_POLY: Grid = {
    "immediate": (0.75, 0.82, 0.87),
    "floor": (0.27, 0.35, 0.45),
    "evidence": (0.85, 1.1, 1.5),
    "semitone_factor": (1.0,),  # these two are only for one line
    "correction": (0.0,),
    "first_odds": (1.0,),  # power chords
    "repeat_odds": (1.2,),  # piano
    "fast_repeat_odds": (3.0, 4.0, 6.0),
    "faint_odds": (0.3, 0.6, 1.0),
    "frame": (0.15, 0.25, 0.35),
    "release_seconds": (0.005, 0.015, 0.035),
    "soft_onset_seconds": (0.3, 0.6, 1.0),
}
_LIVE_VOICE: Grid = {
    "immediate": (1.0,),  # a sung pitch takes about 60 ms to settle, so no one frame is enough
    "floor": (0.1,),  # these four: the voice, against a wide vibrato
    "evidence": (2.0,),
    "semitone_factor": (1.37,),
    "first_odds": (2.2,),
    "correction": (0.0,),
    "repeat_odds": (0.4, 0.6, 0.8),
    "fast_repeat_odds": (0.3, 0.6, 1.0),
    "faint_odds": (0.15, 0.3, 0.6),
    "frame": (0.35,),  # the voice
    "release_seconds": (0.025, 0.045, 0.065),
    "soft_onset_seconds": (0.06, 0.09, 0.12),
}
_OFFLINE: Grid = {
    "onset": (0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45),
    "repeat": (0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55),
    "soft_delay_seconds": (0, 0.02, 0.04),
    "frame": (0.2, 0.3, 0.4, 0.5, 0.6),
    "soft_onset_seconds": (0.3, 0.5, 0.8),
}
_LIVE_CHORDS: Grid = {
    "margin": (1.5,),  # these four: how often the chord changes
    "change": (1,),
    "clear_probability": (0.65,),
    "first_probability": (0.4,),
    "first": (0.5, 1, 2),
    "doubtful_change": (20, 28, 36),
}
_OFFLINE_CHORDS: Grid = {"change_cost": (4, 7, 10, 15, 22)}

# The longest searches are first, so that both cores end together.
GRIDS = {
    ("live", "solo"): _LIVE_SOLO,
    ("offline", "solo"): _OFFLINE,
    ("live", "poly"): _LIVE_POLY,
    ("live", "chords"): _LIVE_CHORDS,
    ("offline", "poly"): _OFFLINE | {"onset": (0.2,)},  # power chords
    ("live", "voice"): _LIVE_VOICE,
    ("offline", "voice"): _OFFLINE,
    ("offline", "chords"): _OFFLINE_CHORDS,
}
KINDS = {
    (path, name): chord_kind if name == "chords" else note_kind
    for path, note_kind, chord_kind in (
        ("live", thresholds.LiveThresholds, LiveChordThresholds),
        ("offline", thresholds.OfflineThresholds, OfflineChordThresholds),
    )
    for name in ("solo", "poly", "voice", "chords")
}
