"""The parts in a take's log. A log may come from anywhere, so it may not name a file or a third-party plugin."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..audio.takes import read_take_log
from ..config.config_file import typed_values
from ..config.lineup import ANALYSIS_KEYS, MAX_PARTS, Lineup, Values, check_names
from ..config.specs import split_spec
from ..diagnostics.errors import TonewireError
from ..protocol.events import Start
from ..protocol.takes import HUB_KEYS, TakeLineup

# They only clean the sound, and take nothing but numbers. No other plugin can have a built-in one's name.
_SAFE_FILTERS = ("gain", "highpass", "lowpass", "bandpass", "bandstop", "eq", "hum")
_MAX_NAMES = 4 * MAX_PARTS  # in the whole take, as parts come and go
_SHOWN_CHARACTERS = 60


class Stretch(NamedTuple):
    """A time in which a part's values stayed the same. They are None for a part that is not a take's."""

    start_seconds: float
    end_seconds: float
    values: Values | None


@dataclass
class LoggedParts:
    channels: int
    first_names: tuple[str, ...] = ()  # which a saved feed of events has too, though it has no values
    stretches: dict[str, list[Stretch]] = field(default_factory=dict)  # by each part's last name
    renamed: dict[str, list[tuple[float, str]]] = field(default_factory=dict)  # each name's part, from a time on
    warnings: list[str] = field(default_factory=list)

    def last_name(self, name: str, seconds: float) -> str:
        """Return the last name of the part that had this name at that time."""
        holders = self.renamed.get(name) or [(0, name)]
        return next((last for start, last in reversed(holders) if start <= seconds), holders[0][1])


def logged_parts(log: str, known_specs: Collection[str]) -> LoggedParts:
    """Read a log's parts. Of their plugins, only the safe filters and the `known_specs` are kept."""
    events = read_take_log(log)
    start = next(events, None)
    logged = LoggedParts(start.channels if isinstance(start, Start) else 0)
    if not (isinstance(start, Start) and start.parts):
        return logged
    left_out: list[str] = []
    names: list[str] = []
    try:
        for lineup in (event for event in events if isinstance(event, TakeLineup)):
            at = float(lineup.at) if names else 0.0
            Lineup(parts=lineup.parts)  # which checks their number and names
            _rename(logged, names, list(lineup.parts))
            for stretches in logged.stretches.values():
                stretches[-1] = stretches[-1]._replace(end_seconds=min(at, stretches[-1].end_seconds))
            names = list(lineup.parts)
            for name, written in lineup.parts.items():
                values = _usable(written, known_specs, left_out)
                logged.stretches.setdefault(name, []).append(Stretch(max(0.0, at), math.inf, values))
                if not (holders := logged.renamed.setdefault(name, [])) or holders[-1][1] != name:
                    holders.append((at, name))
            if len(logged.stretches) > _MAX_NAMES:
                raise ValueError(names)
        logged.first_names = tuple(Lineup(parts={name: {} for name in start.parts}).parts)
        check_names("part", {name.casefold(): name for name in logged.stretches}.values())
    except (TonewireError, TypeError, ValueError, AttributeError) as error:
        raise TonewireError(f"The parts in {log} are damaged. Give --no-parts, and a --part for each.") from error
    if left_out:
        listed = ", ".join(repr(text[:_SHOWN_CHARACTERS]) for text in dict.fromkeys(left_out))
        remedy = "To use one, give it as a flag or in the config file."
        logged.warnings.append(f"These settings in {log} are left out: {listed}. {remedy}")
    return logged


def _rename(logged: LoggedParts, before: list[str], after: list[str]) -> None:
    """A new part that stands in the place of one that has gone is that one, renamed."""
    for old, new in zip(before, after, strict=False):
        if old not in after and new not in logged.stretches:
            logged.stretches = {new if name == old else name: each for name, each in logged.stretches.items()}
            for holders in logged.renamed.values():
                holders[:] = [(start, new if last == old else last) for start, last in holders]


def _usable(written: dict[str, Any], known_specs: Collection[str], left_out: list[str]) -> Values:
    """Return the values that can be used, and add the others to `left_out`. An unknown key may be a later release's."""
    values: Values = {}
    for key in (*ANALYSIS_KEYS, *HUB_KEYS):
        if key not in written:
            continue
        try:
            value = typed_values({key: written[key]}, [key])[key]
            if key == "filters":
                is_safe = {spec: spec in known_specs or split_spec(spec)[0] in _SAFE_FILTERS for spec in value}
                left_out += [f"filter={spec}" for spec in value if not is_safe[spec]]
                value = tuple(spec for spec in value if is_safe[spec])
            Lineup().settings({key: value})
        except TonewireError:
            left_out.append(f"{key}={written[key]}")
            continue
        if key == "detector" and value not in known_specs:
            left_out.append(f"{key}={value}")
        else:
            values[key] = value
    return values
