"""What turns the velocity that was heard into the one that is sent: the player's dynamics, and then a curve."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..diagnostics.errors import SettingError, check_range, unknown

CURVES = {"linear": 1.0, "soft": 0.6, "hard": 1.7}  # exponents; as on keyboards, "soft" suits a light touch
_LOWEST, _HIGHEST = 1, 127  # a note-on with a velocity of 0 is a note-off
_TEXT = re.compile(
    r"(?P<curve>[a-z]*)[\s:,]*(?:(?P<low>\d{1,4})(?:\s*(?:[-\N{EN DASH}:,]|\.\.)\s*(?P<high>\d{1,4}))?)?"
)


@dataclass(frozen=True)
class VelocityCurve:
    exponent: float
    low: int
    high: int

    @classmethod
    def parse(cls, text: str) -> VelocityCurve:
        """Read a curve, a range, both, or a fixed value: `soft`, `40-110`, `soft:40-110` or `100`."""
        found = _TEXT.fullmatch(text.strip().lower())
        if not found or not (found["curve"] or found["low"]):
            raise SettingError(
                f"The velocity cannot be {text!r}. Give a curve, a range or a fixed value: soft, hard:40-110 or 100."
            )
        curve = found["curve"] or "linear"
        if curve not in CURVES:
            raise SettingError(unknown("velocity curve", curve, CURVES))
        low = int(found["low"] or _LOWEST)
        high = int(found["high"] or found["low"] or _HIGHEST)
        for velocity in (low, high):
            check_range("A velocity", velocity, _LOWEST, _HIGHEST)
        if low > high:
            raise SettingError(f"The velocity's range cannot be {low}-{high}. Give the lower end first.")
        return cls(CURVES[curve], low, high)

    def apply(self, velocity: int) -> int:
        share = min(max((velocity - _LOWEST) / (_HIGHEST - _LOWEST), 0.0), 1.0)
        return round(self.low + (self.high - self.low) * float(share**self.exponent))


@dataclass(frozen=True)
class Dynamics:
    """The velocities that a player's softest and hardest notes are heard with."""

    soft: int = _LOWEST
    hard: int = _HIGHEST

    @classmethod
    def parse(cls, text: str | None) -> Dynamics:
        """Read a range such as `40-100`. None is the whole range."""
        if text is None:
            return cls()
        found = _TEXT.fullmatch(text.strip())
        if not found or found["curve"] or not found["high"] or not int(found["low"]) < int(found["high"]) <= _HIGHEST:
            raise SettingError(f"The dynamics cannot be {text!r}. Give two velocities, soft and then hard: 40-100.")
        return cls(int(found["low"]), int(found["high"]))

    def __str__(self) -> str:
        return f"{self.soft}-{self.hard}"

    def apply(self, velocity: int) -> int:
        """Stretch them to the whole range."""
        share = min(max((velocity - self.soft) / (self.hard - self.soft), 0.0), 1.0)
        return round(_LOWEST + (_HIGHEST - _LOWEST) * share)
