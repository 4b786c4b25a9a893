"""The parts that a file is to be transcribed with, and the layers of their values."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from .lineup import Lineup, Values, layered, preset_named
from .spelling import spelled

# The config's values of these are for the live synth, and not for a MIDI file.
LIVE_MIDI_KEYS = ("bend", "bend_range", "mpe", "expression", "velocity", "program")


@dataclass(frozen=True, kw_only=True)
class PartChoice:
    """By default, an input has the parts that it names itself, as a take or a table may."""

    lineup: Lineup = field(default_factory=Lineup)  # with the config's parts, and those that are `given`
    given: dict[str, dict[str, Any]] = field(default_factory=dict)  # for this run alone
    only_given: bool = False

    @classmethod
    def of_live(cls, lineup: Lineup) -> PartChoice:
        """Return the choice of an app, whose flags were for the live parts, and so do not beat a take's settings."""
        return cls(lineup=replace(lineup, file=layered(lineup.file, lineup.flags), flags={}))

    def changed(self, changes: dict[str, Values]) -> PartChoice:
        """Return it with more values given to some parts."""
        given = dict(self.given)
        for name, values in changes.items():
            given[spelled(name, given)] = layered(given.get(spelled(name, given), {}), values)
        return replace(self, given=given)

    def values(self, name: str, logged: Values | None) -> Values:
        """Return a part's values. What a take has `logged` of it stands in for the config, and gives way to flags."""
        lineup = self.lineup
        given = self.given.get(spelled(name, self.given), {})
        if logged is None:
            own = lineup.parts.get(spelled(name, lineup.parts), {})
            preset = self._preset(own.get("preset", lineup.preset))
            layers = [self._shared, lineup.flags, preset, _without_synth(own)]
        else:
            detector = {key: value for key, value in lineup.file.items() if key == "detector"}
            layers = [detector, logged, lineup.flags, self._preset(given.get("preset"))]
        return {key: value for key, value in layered(*layers, given).items() if key != "preset"}

    @property
    def known_specs(self) -> set[str]:
        """The filters and detectors that the user has named anywhere."""
        lineup = self.lineup
        layers = [lineup.file, lineup.flags, *lineup.presets.values(), *lineup.parts.values()]
        return {spec for layer in layers for spec in (*layer.get("filters", ()), layer.get("detector", ""))}

    @property
    def _shared(self) -> Values:
        """The top of the config file, where the app saves `poly = false` whether or not it was chosen."""
        file = self.lineup.file
        return {key: file[key] for key in file if key not in LIVE_MIDI_KEYS and (key != "poly" or file[key])}

    def _preset(self, name: object) -> Values:
        presets = self.lineup.presets
        return _without_synth(presets.get(preset_named(None if name is None else str(name), presets) or "", {}))


def _without_synth(layer: Values) -> Values:
    """A part keeps its program, which tells its track from the others."""
    kept = {key: value for key, value in layer.items() if key not in LIVE_MIDI_KEYS or key == "program"}
    return kept | ({"poly": True} if layer.get("mpe") else {})
