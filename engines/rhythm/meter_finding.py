"""Finds the meter, the tempo and the position of each onset, by trying each meter and keeping the cheapest."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..dsp.arrays import Floats
from ..dsp.layers import load_weights
from ..dsp.spectrum import Doubles
from ..theory.meters import EIGHTH, HALF, QUARTER, Meter
from . import WEIGHTS_FOLDER
from .bar_lines import align_bars
from .beat_tracking import BeatTrack, as_swing, can_halve, plainest_scale, track_beats
from .costs import RhythmCosts, Ticks
from .networks import METERS, RhythmEvidence
from .options import ScoreOptions

METER_WEIGHTS_PATH = WEIGHTS_FOLDER / "meters.npz"  # of a candidate's costs, in a texture
_LINE_WEIGHTS = np.array([0.969, 0.738, 2.48, 3.908], np.float32)  # in a line, whose repetition says more
_REPETITION_BARS = (1, 2, 4, 8)  # the distances at which music repeats itself
_PRIOR_ONSETS = 12  # against so many onsets, the usual meter and the evidence count alike
_UNUSUAL_METER_COST = 2.0  # for any but 4/4
_RUBATO_COST = 1.0  # for each onset: rubato can make a wrong beat fit, so a steady reading is preferred
# A kind of beat that the network finds less likely is not tried. Over a long piece it is seldom far wrong.
_LEAST_PROBABILITY, _LONG_LEAST_PROBABILITY, _LONG_ONSETS = 0.01, 0.3, 500
_HEMIOLA_SHARE = 0.2  # of the pairs of bars: so many more have a note on the slow beats than on the middle bar line
_SLOWEST_SWING_BPM = 76
_CUT_TIME_BPM = 184  # running eighths at more quarters a minute are written in 2/2
_CUT_TIME_EIGHTHS_SHARE = 0.7


class Candidate(NamedTuple):
    """A meter, with the onsets' positions from its first bar line."""

    track: BeatTrack
    meter: Meter
    costs: Doubles  # means over the onsets: for the network's probability, the beats, the bar lines and repetition


def find_rhythm(
    onsets: list[float],
    melody: Ticks,
    evidence: RhythmEvidence,
    network: str,
    options: ScoreOptions,
    downbeat_index: int | None,
) -> tuple[BeatTrack, Meter]:
    """Return the onsets' positions from the first bar line, and the meter. `melody` is the top note of each."""

    def cost(candidate: Candidate) -> float:
        prior = _PRIOR_ONSETS * _UNUSUAL_METER_COST * (candidate.meter != Meter())
        per_onset = candidate.costs @ _weights(network) + _RUBATO_COST * candidate.track.has_rubato
        return float(len(onsets) * per_onset + prior)

    candidates = sorted(meter_candidates(onsets, melody, evidence, options, downbeat_index), key=cost)
    track, meter, _ = candidates[0]
    has_free_values = not options.tempo_bpm and options.grid == "auto"
    if has_free_values and meter == Meter(3, 4) and downbeat_index is None and (slow := _without_hemiola(track)):
        # Its beats go in pairs, so it is in a slow three or is even. The length of its phrases tells which.
        even = next((each for each in candidates if each.meter == Meter()), None)
        if not even or _repetition(slow.ticks, melody, meter.bar) >= _repetition(track.ticks, melody, even.meter.bar):
            return slow, meter
        track, meter, _ = even
    if not has_free_values or meter not in (Meter(2, 4), Meter(4, 4)):
        return track, meter
    return _in_plainest_values(track, meter, is_given=options.meter is not None, downbeat_index=downbeat_index)


def meter_candidates(
    onsets: list[float], melody: Ticks, evidence: RhythmEvidence, options: ScoreOptions, downbeat_index: int | None
) -> list[Candidate]:
    """Track each likely kind of beat, and place the bar lines of each meter that has it."""
    probabilities = dict(zip(METERS, np.exp(evidence.meter).mean(axis=0).tolist(), strict=True))
    if options.meter:
        probabilities = {options.meter: 1.0}
    least = _LONG_LEAST_PROBABILITY if len(onsets) > _LONG_ONSETS else _LEAST_PROBABILITY
    candidates: list[Candidate] = []
    for beat in sorted({meter.beat for meter in probabilities}):
        meters = [meter for meter in probabilities if meter.beat == beat]
        if beat > QUARTER and not options.tempo_bpm and sum(probabilities[meter] for meter in meters) < least:
            continue
        track = track_beats(onsets, RhythmCosts(meters[0], options.grid, options.tempo_bpm, evidence), downbeat_index)
        if Meter(12, 8) in meters and _is_only_swing(track):
            meters = [Meter(12, 8)]
        for meter in meters:
            aligned, bar_line_cost = align_bars(track, meter, evidence, downbeat_index)
            repetition = _repetition(aligned.ticks, melody, meter.bar)
            probability = probabilities[meter]
            if meter == Meter(12, 8) and not options.meter and (swung := as_swing(aligned)):
                aligned, meter = swung, Meter()
                probability += probabilities[Meter(2, 4)] + probabilities[Meter()]
            surprise = -np.log(probability + _LEAST_PROBABILITY)
            costs = np.array([surprise, track.cost / len(onsets), bar_line_cost / len(onsets), -repetition])
            candidates.append(Candidate(aligned, meter, costs))
    return candidates


def _is_only_swing(compound: BeatTrack) -> bool:
    """Return whether brisk compound beats are never divided but into a long and a short note."""
    has_middle_eighth = np.any(compound.ticks % compound.beat_ticks == EIGHTH)
    return not has_middle_eighth and 60 / compound.beat_seconds > _SLOWEST_SWING_BPM and bool(as_swing(compound))


@cache
def _weights(network: str) -> Floats:
    return _LINE_WEIGHTS if network == "line" else load_weights(METER_WEIGHTS_PATH)["weights"]


def _repetition(ticks: Ticks, melody: Ticks, bar: int) -> float:
    """Return the share of the onsets whose note and interval recur a phrase later."""
    intervals = np.diff(ticks, append=ticks[-1])
    shares = []
    for bars in _REPETITION_BARS:
        later = np.minimum(np.searchsorted(ticks, ticks + bars * bar), len(ticks) - 1)
        recurs = (ticks[later] == ticks + bars * bar) & (intervals[later] == intervals) & (melody[later] == melody)
        shares.append(recurs.sum() / (np.count_nonzero(ticks + bars * bar <= ticks[-1]) + _PRIOR_ONSETS))
    return float(max(shares) + np.mean(shares)) / 2


def _without_hemiola(track: BeatTrack) -> BeatTrack | None:
    """Return a track in 3/4 with its values halved, if each pair of its bars is really three slow beats."""
    bar = 3 * QUARTER
    pair_count = (track.ticks[-1] + bar) / (2 * bar)
    for first_bar_line in (0, bar) if can_halve(track) else ():
        ticks = track.ticks + first_bar_line
        second, middle, third = (np.count_nonzero(ticks % (2 * bar) == at) for at in (HALF, bar, 2 * HALF))
        if min(second, third) - middle > max(_HEMIOLA_SHARE * pair_count, 1):
            return replace(track, ticks=ticks).rescaled(0.5, QUARTER)
    return None


def _in_plainest_values(
    track: BeatTrack, meter: Meter, *, is_given: bool, downbeat_index: int | None
) -> tuple[BeatTrack, Meter]:
    """Return a track in 2/4 or 4/4 with its values doubled or halved, if that reads better."""
    scale = plainest_scale(track)
    track = track.rescaled(scale, QUARTER)
    if scale != 1 and not is_given:
        meter = Meter()
    if scale < 1:  # bars are joined in pairs, of which the first begins at the first downbeat, or at the given one
        old_bar = round(scale * meter.bar)
        downbeat = -(-track.ticks[0] // old_bar) * old_bar if downbeat_index is None else track.ticks[downbeat_index]
        track = replace(track, ticks=track.ticks - downbeat)
    track = replace(track, ticks=track.ticks - track.ticks[0] // meter.bar * meter.bar)
    is_running = np.count_nonzero(np.diff(track.ticks) == EIGHTH) > _CUT_TIME_EIGHTHS_SHARE * len(track.ticks)
    if not is_given and meter == Meter() and is_running and not track.swing and 60 / track.beat_seconds > _CUT_TIME_BPM:
        return track.rescaled(1, HALF), Meter(2, 2)
    return track, meter
