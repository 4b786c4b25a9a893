"""The chain of filters as the user edits it, with a slider made from each plugin's options."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from ..engines.config.specs import join_spec, split_spec
from ..engines.config.spelling import spelled
from ..engines.diagnostics.errors import SettingError

_YES = ("true", "yes", "on", "1")
_LINEAR_STEPS = 40
_STEPS_PER_OCTAVE = 6
_STEP_TOLERANCE = 0.8
_LOGARITHMIC_RATIO = 100  # of the two ends
_LOWEST_HZ, _HIGHEST_HZ = 20, 20000
_ECHO_SECONDS = 0.6  # for so long after an edit, the engine may still be reporting the one before


class Span(NamedTuple):
    low: float
    high: float
    logarithmic: bool


@dataclass(frozen=True)
class Slider:
    key: str
    text: str  # the value, as in a SPEC
    default: Any
    choices: Sequence[Any]
    low: float | None
    high: float | None
    unit: str
    help: str

    @property
    def steps(self) -> list[str]:
        """The values to step through, if there are only a few."""
        return ["false", "true"] if isinstance(self.default, bool) else [str(choice) for choice in self.choices]

    @property
    def span(self) -> Span | None:
        """The slider's scale, or None if the value can only be typed or stepped."""
        low, high = self.low, self.high
        if self.steps or isinstance(self.default, str) or low is None or high is None or low >= high:
            return None
        if self.unit == "Hz" and high > _HIGHEST_HZ / 2 > low:
            return Span(max(low, _LOWEST_HZ), min(high, _HIGHEST_HZ), logarithmic=True)
        return Span(low, high, logarithmic=low > 0 and high > _LOGARITHMIC_RATIO * low)

    @property
    def position(self) -> float:
        """Where the knob is, from 0 to 1."""
        if not self.span:
            return 0.0
        low, high, logarithmic = self.span
        value = min(max(float(self.text), low), high)
        return math.log(value / low) / math.log(high / low) if logarithmic else (value - low) / (high - low)

    def at(self, position: float) -> str:
        """Return the value at a position from 0 to 1, to three significant figures."""
        assert self.span
        low, high, logarithmic = self.span
        position = min(max(position, 0), 1)
        value = low * (high / low) ** position if logarithmic else low + position * (high - low)
        places = 2 - math.floor(math.log10(value if logarithmic else high - low))
        return f"{min(max(round(value, 0 if isinstance(self.default, int) else places), low), high):g}"

    def nudged(self, direction: int) -> str:
        """Return the value one step up (1) or down (-1)."""
        if steps := self.steps:
            if isinstance(self.default, bool):
                index = steps.index("true" if self.text.lower() in _YES else "false")
            else:
                index = [*steps, self.text].index(spelled(self.text, steps))
            return steps[min(max(index + direction, 0), len(steps) - 1)]
        if isinstance(self.default, str):
            return self.text
        span = self.span
        if span and span.logarithmic and isinstance(self.default, float):
            return self.at(self.position + direction / _STEPS_PER_OCTAVE / math.log2(span.high / span.low))
        step = 1.0
        if span and isinstance(self.default, float) and self.unit != "dB":
            step = _round_step((span.high - span.low) / _LINEAR_STEPS)
        value = (round(float(self.text) / step) + direction) * step
        value = value if self.low is None else max(value, self.low)
        return f"{value if self.high is None else min(value, self.high):g}"


@lru_cache(maxsize=1)
def active_filters(specs: tuple[str, ...]) -> list[str]:
    """Return the names of the filters that are not bypassed."""
    return [name for name, values in map(split_spec, specs) if not _is_bypassed(values)]


def _is_bypassed(values: dict[str, str]) -> bool:
    return any(key.lower() == "bypass" and text.lower() in _YES for key, text in values.items())


def _round_step(rough: float) -> float:
    """Return the first step of the 1-2-5 series that is not much under `rough`."""
    decade = 10.0 ** math.floor(math.log10(rough))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= _STEP_TOLERANCE * rough)


@dataclass(frozen=True)
class Row:
    number: int  # of the filter
    name: str
    bypassed: bool
    slider: Slider | None = None  # None is the filter's heading


class Chain:
    def __init__(self, send: Callable[[list[str]], None]) -> None:
        self.catalogue: dict[str, Any] = {}
        self.cursor = 0
        self._send = send
        self._specs: list[str] = []
        self._edited_at = -math.inf

    @property
    def row(self) -> Row | None:
        rows = self.rows()
        return rows[min(self.cursor, len(rows) - 1)] if rows else None

    def follow(self, specs: Sequence[str], *, at_once: bool = False) -> None:
        """Adopt the engine's chain, since it may have refused an edit, and someone else may have made one."""
        if at_once or time.monotonic() - self._edited_at > _ECHO_SECONDS:
            self._specs = list(specs)
            self.cursor = max(0, min(self.cursor, len(self.rows()) - 1))

    def rows(self) -> list[Row]:
        rows = []
        for number, (name, values) in enumerate(map(self._split, self._specs)):
            bypassed = _is_bypassed(values)
            rows.append(Row(number, name, bypassed))
            for key, option in self.catalogue.get(name, {}).get("options", {}).items():
                default = f"{option['default']:g}" if isinstance(option["default"], float) else str(option["default"])
                if key != "bypass":
                    rows.append(Row(number, name, bypassed, Slider(key, values.get(key, default), **option)))
        return rows

    def move_cursor(self, step: int) -> None:
        self.cursor = max(0, min(self.cursor + step, len(self.rows()) - 1))

    def add(self, name: str, values: dict[str, str]) -> None:
        self._specs.append(join_spec(name, values))
        self._edited(len(self._specs) - 1)

    def remove(self) -> None:
        if row := self.row:
            del self._specs[row.number]
            self._edited(min(row.number, len(self._specs) - 1))

    def move(self, step: int) -> None:
        if (row := self.row) and 0 <= row.number + step < len(self._specs):
            self._specs.insert(row.number + step, self._specs.pop(row.number))
            self._edited(row.number + step)

    def bypass(self) -> None:
        if row := self.row:
            self._change(row.number, "bypass", "" if row.bypassed else "true")

    def nudge(self, direction: int) -> None:
        if (row := self.row) and row.slider:
            self.set(row.slider.nudged(direction))

    def set(self, text: str) -> None:
        if (row := self.row) and row.slider and text != row.slider.text:
            if row.slider.span or isinstance(row.slider.default, float):
                text = _number(text)
            self._change(row.number, row.slider.key, text)

    def _split(self, spec: str) -> tuple[str, dict[str, str]]:
        """Return a spec's name and options, spelled as the catalogue has them."""
        name, values = split_spec(spec)
        name = spelled(name, self.catalogue)
        keys = [*self.catalogue.get(name, {}).get("options", ()), "bypass"]
        return name, {spelled(key, keys): text for key, text in values.items()}

    def _change(self, number: int, key: str, text: str) -> None:
        name, values = self._split(self._specs[number])
        self._specs[number] = join_spec(name, {each: value for each, value in (values | {key: text}).items() if value})
        self._edited(None)

    def _edited(self, go_to: int | None) -> None:
        self._edited_at = time.monotonic()
        self._send(list(self._specs))
        if go_to is not None:
            self.cursor = next((index for index, row in enumerate(self.rows()) if row.number == go_to), 0)


def _number(text: str) -> str:
    with suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", ".").replace("−", "-"))):
            return f"{value:g}"
    raise SettingError(f"{text!r} is not a number. Type one, with no unit.")
