"""The beat of a performance: its quantised onsets, its tempo, and the note value in which that is counted.

Positions are in ticks, of which a quarter note has `QUARTER`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..dsp.spectrum import Doubles
from ..theory.meters import EIGHTH, HALF, QUARTER, THIRTY_SECOND, TRIPLET_EIGHTH, TRIPLET_SIXTEENTH
from .beam_search import A_TEMPO, FERMATA, PAUSE_SECONDS, RUBATO_STYLES, Click, Path, best_path
from .costs import SWUNG_PHASE, RhythmCosts, Ticks
from .tatum import steady_tatum

_PAUSE_BEATS = 4.5  # an interval longer than this, and than `PAUSE_SECONDS`, is left out of the mean tempo

_SIMPLE_TATUMS, _COMPOUND_TATUMS = (1, 2, 3, 4, 6, 8), (1, 3, 6)  # in a beat
_TATUM_TOLERANCE, _TATUM_WEIGHT = 0.012, 2

_DOTTED_PHASE = 3 * QUARTER // 4
_MIN_SWUNG_SHARE = 0.5  # of the onsets off the beat
_MIN_SWUNG_ONSETS = 6
_MAX_TRIPLET_SHARE = 0.05  # of the onsets, on the middle note of three

# Half and double tempo fit the onsets alike. The choice is by the values that each gives, and by how usual it is.
_SLOWEST_BPM, _FASTEST_BPM = 38, 228  # 40 to 220, with room for an error
_USUAL_SLOWEST_BPM, _USUAL_FASTEST_BPM = 69, 142
_SLOW_COST_PER_OCTAVE, _MAX_SLOW_COST = 3.0, 0.8
_FAST_COST_PER_OCTAVE = 1.2
_SHORT_COST_PER_OCTAVE = 1.0  # under an eighth, for the mean of the notes by their time
_LONG_SHARE, _LONG_COST = 0.35, 2.5  # for the share of halves and longer notes, beyond the first of these
_RESCALING_COST = 0.05


@dataclass(frozen=True)
class BeatTrack:
    """The quantised onsets, which also map seconds to ticks."""

    ticks: Ticks  # of each onset; a beat falls on every multiple of `beat_ticks`
    seconds: Doubles  # the filtered time of each onset: when it would have come, played evenly
    beat_seconds: float  # the mean period, leaving out pauses and ritardandos
    beat_ticks: int
    last_beat_seconds: float  # the period at the last onset
    swing: bool  # its even eighths are played long and short
    after_fermata: NDArray[np.bool_]  # for each onset: whether the number of beats before it is uncertain
    style: int  # how freely it is played, from 0 for a click to 4
    cost: float  # the negative log probability of the onsets

    @property
    def has_rubato(self) -> bool:
        return self.style in RUBATO_STYLES

    def tick_at(self, seconds: float) -> float:
        """Return the position of a time, interpolated between the onsets and extrapolated beyond them."""
        inside = min(max(seconds, self.seconds[0]), self.seconds[-1])
        beats_beyond = (seconds - inside) / (self.last_beat_seconds if seconds > inside else self.beat_seconds)
        after = int(self.seconds.searchsorted(inside))
        around = slice(max(after - 1, 0), after + 1)  # or `interp` would copy all the ticks
        return float(np.interp(inside, self.seconds[around], self.ticks[around]) + beats_beyond * self.beat_ticks)

    def rescaled(self, scale: float, beat_ticks: int) -> BeatTrack:
        """Return the track with its note values multiplied by `scale`, and counted in beats of `beat_ticks`."""
        stretch = beat_ticks / self.beat_ticks / scale
        return replace(
            self,
            ticks=np.round(self.ticks * scale).astype(np.int64),
            beat_ticks=beat_ticks,
            beat_seconds=self.beat_seconds * stretch,
            last_beat_seconds=self.last_beat_seconds * stretch,
        )


def track_beats(onsets: list[float], costs: RhythmCosts, on_beat_index: int | None = None) -> BeatTrack:
    """Find the beat, and quantise each onset.

    `onsets` are in seconds and in order, and there is at least one. The one at `on_beat_index` is known to be on a
    beat.
    """
    track = _track(best_path(onsets, costs, on_beat_index), costs)
    tatum = None if costs.bpm else steady_tatum(onsets)
    if tatum is None:
        return track
    # Syncopation can lead the search astray before it has heard enough, so the beats that the tatum allows are tried.
    periods = [tatum.seconds * count for count in (_COMPOUND_TATUMS if costs.is_compound else _SIMPLE_TATUMS)]
    if any(abs(track.beat_seconds / period - 1) < _TATUM_TOLERANCE for period in periods):
        return track
    steady = _track(best_path(onsets, costs, on_beat_index, Click(periods)), costs)
    return steady if steady.cost - _TATUM_WEIGHT * tatum.significance < track.cost else track


def track_click(onsets: list[float], costs: RhythmCosts, bpm: float) -> BeatTrack:
    """Quantise each onset to a click, which has a beat exactly at the first onset."""
    path = best_path(onsets, costs, 0, Click([60 / bpm], is_strict=True))
    return _track(path._replace(seconds=onsets[0] + path.ticks / costs.beat * path.last_period), costs)


def _track(path: Path, costs: RhythmCosts) -> BeatTrack:
    intervals = np.diff(path.seconds)
    is_pause = intervals >= np.maximum(PAUSE_SECONDS, _PAUSE_BEATS * path.periods[1:])
    a_tempo = ~is_pause & (path.tempo_changes[1:] == A_TEMPO)
    beats = np.diff(path.ticks)[a_tempo].sum() / costs.beat
    if costs.bpm:
        beat_seconds = 60 / costs.bpm
    elif beats >= 2:
        beat_seconds = intervals[a_tempo].sum() / beats
    else:
        beat_seconds = path.periods[-1]
    straightened = _straightened(path.ticks) if path.swings else None
    return BeatTrack(
        ticks=path.ticks if straightened is None else straightened,
        seconds=path.seconds,
        beat_seconds=float(beat_seconds),
        beat_ticks=costs.beat,
        last_beat_seconds=path.last_period,
        swing=straightened is not None,
        after_fermata=(path.tempo_changes == FERMATA) | np.append(False, is_pause),
        style=path.style,
        cost=path.cost,
    )


def plainest_scale(track: BeatTrack) -> float:
    """Return whether to keep, double or halve the values of a track in quarters, as 1, 2 or 0.5."""
    intervals = np.diff(np.unique(track.ticks))
    if track.swing or not len(intervals):
        return 1

    def cost(scale: float) -> float:
        bpm, values = 60 / track.beat_seconds * scale, intervals * scale
        if scale != 1 and not _SLOWEST_BPM <= bpm <= _FASTEST_BPM:
            return np.inf
        slow = min(_SLOW_COST_PER_OCTAVE * max(np.log2(_USUAL_SLOWEST_BPM / bpm), 0), _MAX_SLOW_COST)
        fast = _FAST_COST_PER_OCTAVE * max(np.log2(bpm / _USUAL_FASTEST_BPM), 0)
        short = _SHORT_COST_PER_OCTAVE * np.average(
            np.maximum(np.log2(np.divide(EIGHTH, values)), 0), weights=np.minimum(values, QUARTER)
        )
        long = _LONG_COST * max((values >= HALF).mean() - _LONG_SHARE, 0)
        return float(slow + fast + short + long + _RESCALING_COST * (scale != 1))

    return min((1, 2, 0.5) if can_halve(track) else (1, 2), key=cost)


def can_halve(track: BeatTrack) -> bool:
    """Return whether a track in quarters could be written in values of half the length."""
    are_writable = (track.ticks % (2 * THIRTY_SECOND) == 0) | (track.ticks % (2 * TRIPLET_SIXTEENTH) == 0)
    return bool(are_writable.all()) and not track.swing and 60 / track.beat_seconds >= 2 * _SLOWEST_BPM


def as_swing(compound: BeatTrack) -> BeatTrack | None:
    """Return a track in dotted quarters as one in swung quarters, if its beats are seldom divided evenly."""
    phases = compound.ticks % compound.beat_ticks
    if np.any(phases % EIGHTH) or np.mean(phases == EIGHTH) > _MAX_TRIPLET_SHARE:
        return None
    track = compound.rescaled(QUARTER / compound.beat_ticks, QUARTER)
    ticks = _straightened(track.ticks)
    return None if ticks is None else replace(track, ticks=ticks, swing=True)


def _straightened(ticks: Ticks) -> Ticks | None:
    """Return the ticks with their swung eighths made even, or None if those are not the rule. True triplets stay."""
    beats, phases = np.divmod(ticks, QUARTER)
    swung = np.isin(phases, (SWUNG_PHASE, _DOTTED_PHASE))  # swing is never exact
    beat_has_other_onsets = np.isin(beats, beats[~swung & (phases > 0)])
    next_beat_is_triplet = np.isin(beats + 1, beats[phases == TRIPLET_EIGHTH])
    swung &= ~beat_has_other_onsets & ~next_beat_is_triplet
    if swung.sum() < max(_MIN_SWUNG_ONSETS, _MIN_SWUNG_SHARE * np.count_nonzero(phases)):
        return None
    return np.where(swung, beats * QUARTER + EIGHTH, ticks)
