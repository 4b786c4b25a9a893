"""The settings of takes, the metronome and the speaker."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..theory.meters import USUAL_METERS, Meter
from .declaration import Section, setting

DEFAULT_FORMAT = "mid"
_SLOWEST_CLICK_BPM, _FASTEST_CLICK_BPM = 30, 300


@dataclass(frozen=True, kw_only=True)
class OutputSettings(Section):
    """Where the engine's audio goes."""

    speaker: str | None = setting(
        None,
        help="The output for monitoring, the reference tone and the metronome.",
        group="output",
        none_word="default",
    )
    takes: str | None = setting(
        None,
        help="Where takes go.",
        group="output",
        metavar="DIR",
        path="always",
        default_help="tonewire, in your music folder",
    )
    record: str | None = setting(
        None, help="Record a take there whenever someone plays.", group="output", metavar="DIR", path="always"
    )


@dataclass(frozen=True, kw_only=True)
class MetronomeSettings(Section):
    """The click. The names of the fields go over the socket, so they cannot change."""

    on: bool = setting(False, help="Play the metronome's click.", group="output", key="metronome")
    tempo_bpm: float = setting(
        100.0,
        help="The metronome's tempo, in the meter's beats a minute.",
        group="output",
        key="tempo",
        label="The tempo",
        limits=(_SLOWEST_CLICK_BPM, _FASTEST_CLICK_BPM),
        unit="bpm",
        metavar="BPM",
    )
    meter: str = setting(
        "4/4",
        help="The metronome's time signature, such as 3/4 or 6/8.",
        group="output",
        label="The meter",
        suggestions=lambda: USUAL_METERS,
        normalise=lambda text: Meter.parse(text).name,
        metavar="METER",
    )
    count_in_bars: int = setting(
        1,
        help="How many bars the metronome counts before a take.",
        group="output",
        key="count_in",
        label="The count-in",
        limits=(0, 4),
        unit="bars",
        metavar="BARS",
    )
    level_db: float = setting(
        -6.0,
        help="The peak level of the metronome's click.",
        group="output",
        key="click_level",
        label="The click's level",
        limits=(-60, -1),
        unit="dBFS",
        metavar="DBFS",
    )

    @property
    def beats_per_bar(self) -> int:
        return Meter.parse(self.meter).beats_per_bar


@dataclass(frozen=True, kw_only=True)
class TakeSettings(Section):
    """How takes are recorded. The first three fields follow from other settings."""

    folder: str
    automatic: bool = False
    own_path: str | None = None  # the file that was the source at the start, if one was
    private: bool = False  # the source is another file, so no client may fetch a take of it
    pre_roll_seconds: float = setting(
        3.0,
        help="How much of the time before the first note an automatic take keeps.",
        group="output",
        key="record_pre_roll_seconds",
        flag=None,
        label="The pre-roll",
        limits=(0, 60),
        unit="seconds",
    )
    quiet_seconds: float = setting(
        10.0,
        help="How long with no note ends an automatic take.",
        group="output",
        key="record_quiet_seconds",
        flag=None,
        label="The quiet that ends a take",
        limits=(0.5, 3600),
        unit="seconds",
    )
    cap_mb: float = setting(
        2000.0,
        help="The most that all automatic takes may fill.",
        group="output",
        key="record_cap_mb",
        flag=None,
        label="The cap on takes",
        limits=(1, 1e7),
        unit="MB",
    )

    def for_source(self, path: str | None) -> TakeSettings:
        """Return the settings for takes of the file at `path`, or with None of a device or the demo."""
        return replace(self, private=path not in (None, self.own_path))


def nearest_click_bpm(bpm: float) -> int:
    """Return the nearest whole tempo that the metronome can play."""
    return min(max(round(bpm), _SLOWEST_CLICK_BPM), _FASTEST_CLICK_BPM)
