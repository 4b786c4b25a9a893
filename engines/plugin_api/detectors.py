"""Makes the detector that the settings name, for the live engine and for whole recordings alike."""

from __future__ import annotations

from numbers import Integral, Real

from ..config.settings import HIGHEST_RATE, LOWEST_RATE, Settings
from ..config.specs import split_spec
from ..theory.notes import to_hz
from .base import Detector, PluginError, Plugins

LONGEST_WINDOW_SECONDS = 1.0
_SHORTEST_WINDOW_SECONDS = 0.001
_LIMITS = {
    "rate": (LOWEST_RATE, HIGHEST_RATE),
    "window_seconds": (_SHORTEST_WINDOW_SECONDS, LONGEST_WINDOW_SECONDS),
    "hop_seconds": (_SHORTEST_WINDOW_SECONDS, LONGEST_WINDOW_SECONDS),
    "lookahead_seconds": (0, LONGEST_WINDOW_SECONDS),
}
_RANGE_MARGIN_SEMITONES = 0.499  # so that whatever rounds to a note in the range is inside it


def detector_class(plugins: Plugins, settings: Settings) -> type[Detector]:
    return plugins.load(Detector, split_spec(settings.detector)[0])


def make_detector(plugins: Plugins, settings: Settings, warnings: list[str], **attributes: object) -> Detector:
    """Return the detector, prepared. Raise `PluginError` if what it declares cannot be met."""
    detector = plugins.make(Detector, settings.detector, **settings_attributes(settings), **attributes)
    for name, (low, high) in _LIMITS.items():
        value = getattr(detector, name)
        if not (isinstance(value, Integral if name == "rate" else Real) and low <= float(value) <= high):
            raise PluginError(f"has a {name} outside {low:g} to {high:g}")
    warn_if_monophonic(detector, settings, warnings)
    return detector


def warn_if_monophonic(detector: Detector, settings: Settings, warnings: list[str]) -> None:
    if settings.poly and not detector.polyphonic:
        name = split_spec(settings.detector)[0]
        warnings.append(f"The detector {name!r} finds one note at a time. For --poly, choose another.")


def settings_attributes(settings: Settings) -> dict[str, object]:
    """Return what a detector may read of the settings."""
    notes, a4_hz = settings.note_range, settings.a4_hz
    return {
        "poly": settings.poly,
        "response": settings.response,
        "instrument": settings.instrument,
        "a4_hz": a4_hz,
        "lowest_hz": to_hz(notes[0] - _RANGE_MARGIN_SEMITONES, a4_hz),
        "highest_hz": to_hz(notes[-1] + _RANGE_MARGIN_SEMITONES, a4_hz),
    }
