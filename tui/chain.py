"""The chain of filters as the user edits it, with a slider made from each plugin's options."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..engines.diagnostics.errors import SettingError
from ..engines.plugin_api.specs import join_spec, split_spec

_YES = ("true", "yes", "on", "1")
_STEPS, _STEPS_AN_OCTAVE = 40, 6
_AUDIBLE_HZ = (20, 20000)
_ECHO_SECONDS = 0.6  # for so long after an edit, the engine may still be telling of the one before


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
    def words(self) -> list[str]:
        """The values to step through, if there are only a few."""
        return ["false", "true"] if isinstance(self.default, bool) else [str(choice) for choice in self.choices]

    @property
    def span(self) -> tuple[float, float, bool] | None:
        """Its two ends, and whether it is in octaves. None if it can only be typed or stepped."""
        if (
            self.words
            or isinstance(self.default, str)
            or self.low is None
            or self.high is None
            or self.low >= self.high
        ):
            return None
        if self.unit == "Hz" and self.high > _AUDIBLE_HZ[1] / 2 > self.low:
            return max(self.low, _AUDIBLE_HZ[0]), min(self.high, _AUDIBLE_HZ[1]), True
        return self.low, self.high, self.low > 0 and self.high > 100 * self.low

    @property
    def share(self) -> float:
        if not self.span:
            return 0.0
        low, high, octaves = self.span
        value = min(max(float(self.text), low), high)
        return math.log(value / low) / math.log(high / low) if octaves else (value - low) / (high - low)

    def at(self, share: float) -> str:
        assert self.span
        (low, high, octaves), share = self.span, min(max(share, 0), 1)
        value = low * (high / low) ** share if octaves else low + share * (high - low)
        places = 2 - math.floor(math.log10(value if octaves else high - low))
        return f"{min(max(round(value, 0 if isinstance(self.default, int) else places), low), high):g}"

    def nudged(self, sense: int) -> str:
        if words := self.words:
            now = (
                int(self.text.lower() in _YES)
                if isinstance(self.default, bool)
                else [*words, self.text].index(self.text)
            )
            return words[min(max(now + sense, 0), len(words) - 1)]
        if isinstance(self.default, str):
            return self.text
        if self.span and self.span[2] and isinstance(self.default, float):
            return self.at(self.share + sense / _STEPS_AN_OCTAVE / math.log2(self.span[1] / self.span[0]))
        step = 1.0
        if self.span and isinstance(self.default, float) and self.unit != "dB":
            rough = (self.span[1] - self.span[0]) / _STEPS
            power = 10.0 ** math.floor(math.log10(rough))
            step = next(times * power for times in (1, 2, 5, 10) if times * power >= 0.8 * rough)
        value = (round(float(self.text) / step) + sense) * step
        value = value if self.low is None else max(value, self.low)
        return f"{value if self.high is None else min(value, self.high):g}"


@dataclass(frozen=True)
class Row:
    number: int  # of the filter
    name: str
    bypassed: bool
    slider: Slider | None = None  # None is the filter's heading


class Chain:
    def __init__(self, send: Callable[[list[str]], None]) -> None:
        self.catalogue: dict[str, Any] = {}
        self.place = 0
        self._send, self._specs, self._edited_at = send, list[str](), -math.inf

    @property
    def row(self) -> Row | None:
        rows = self.rows()
        return rows[min(self.place, len(rows) - 1)] if rows else None

    def follow(self, specs: Sequence[str]) -> None:
        """The engine has the last word, since it may refuse an edit, and someone else may make one."""
        if time.monotonic() - self._edited_at > _ECHO_SECONDS:
            self._specs = list(specs)
            self.place = max(0, min(self.place, len(self.rows()) - 1))

    def rows(self) -> list[Row]:
        rows = []
        for number, (name, values) in enumerate(map(split_spec, self._specs)):
            bypassed = values.get("bypass", "").lower() in _YES
            rows.append(Row(number, name, bypassed))
            for key, option in self.catalogue.get(name, {}).get("options", {}).items():
                usual = f"{option['default']:g}" if isinstance(option["default"], float) else str(option["default"])
                rows += [Row(number, name, bypassed, Slider(key, values.get(key, usual), **option))] * (key != "bypass")
        return rows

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

    def nudge(self, sense: int) -> None:
        if (row := self.row) and row.slider:
            self.set(row.slider.nudged(sense))

    def set(self, text: str) -> None:
        if (row := self.row) and row.slider and text != row.slider.text:
            if row.slider.span or isinstance(row.slider.default, float):
                text = _number(text)
            self._change(row.number, row.slider.key, text)

    def _change(self, number: int, key: str, text: str) -> None:
        name, values = split_spec(self._specs[number])
        self._specs[number] = join_spec(name, {each: value for each, value in (values | {key: text}).items() if value})
        self._edited(None)

    def _edited(self, go_to: int | None) -> None:
        self._edited_at = time.monotonic()
        self._send(list(self._specs))
        if go_to is not None:
            self.place = next((place for place, row in enumerate(self.rows()) if row.number == go_to), 0)


def _number(text: str) -> str:
    with suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", ".").replace("−", "-"))):
            return f"{value:g}"
    raise SettingError(f"{text!r} is not a number. Type one, with no unit.")
