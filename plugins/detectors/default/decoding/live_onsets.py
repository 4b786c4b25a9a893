"""Picks onsets from the causal network's outputs, as soon as there is enough evidence for each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .....engines.dsp.arrays import Floats
from ..networks.layout import ONSET_SECONDS, Head
from .thresholds import LiveThresholds
from .tracker import Onset, TrackedNote, TrackerOptions, active, pooled

_EVIDENCE_DECAY = 0.9  # at each step
_SHORTEST_REPEAT_SECONDS = 0.055
_RESTRIKE_DB, _RESTRIKE_JUMP_DB = 15.0, 11.0  # over the level at the last onset, and over the last one heard
_RESTRIKE_PROBABILITY = 0.3
_SEMITONE_IMMEDIATE = 0.993
_CORRECTION_AGE = 0.65  # of ONSET_SECONDS: so old an onset beside a new note is that note's own
_DEEP_NOTES = 15  # from A0 to B1
_LATE_AGE, _LATE_PROBABILITY = 0.8, 0.65
_FAINT_DB = 15.0  # under the loud notes
_LOUD_FALL_DB_PER_SECOND = 2.0
_ONSET = int(Head.ONSET)  # an enum's members are slow to look up


@dataclass(slots=True)
class _Candidate:
    """A pitch whose onset probability has risen."""

    evidence: float = 0.0
    level_db: float = 0.0  # at the last step whose onset probability was enough for a restrike
    picked_at: float | None = None  # when its onset was picked, if it has been
    picked_db: float = 0.0

    def is_refractory(self, now: float) -> bool:
        return self.picked_at is not None and now - self.picked_at < _SHORTEST_REPEAT_SECONDS

    def is_restruck(self, level_db: float) -> bool:
        """Whether a pluck has cut into the pick's touch before it. A slow attack grows as much, but not at once."""
        last_db, self.level_db = self.level_db, level_db
        return self.picked_at is not None and level_db > max(self.picked_db + _RESTRIKE_DB, last_db + _RESTRIKE_JUMP_DB)


def _with_odds(probability: float, odds: float) -> float:
    """Bayes' rule, for an onset that is `odds` times as likely beforehand."""
    return probability * odds / (1 + probability * (odds - 1))


class LiveOnsetPicker:
    def __init__(self) -> None:
        self._candidates: dict[int, _Candidate] = {}
        self._loud_db, self._loud_at = -math.inf, 0.0

    def step(
        self,
        now: float,
        outputs: Floats,
        held: Sequence[TrackedNote],
        thresholds: LiveThresholds,
        options: TrackerOptions,
    ) -> list[Onset]:
        """`outputs` has the shape (heads, 88), with the levels in dBFS. Without `poly`, it picks one at most."""
        probabilities, before = active(outputs[_ONSET]), self._candidates
        if not (probabilities or before):
            return []
        self._candidates = {index: each for index, each in before.items() if each.is_refractory(now)}
        due = []
        for index in probabilities:
            if index not in options.allowed:
                continue
            candidate = self._candidates[index] = before.get(index) or _Candidate()
            own, frame, level_db, recent, age = outputs[:, index].tolist()
            if own > _RESTRIKE_PROBABILITY and candidate.is_restruck(level_db):
                due.append(index)
                continue
            if candidate.is_refractory(now):
                continue
            if candidate.picked_at is None:
                total = pooled(probabilities, index, poly=options.poly)
            else:
                own = total = min(own, recent)  # the last onset still shows, so only a more recent one counts
            intervals = [abs(note.onset.index - index) for note in held]
            is_semitone = intervals == [1] and not options.poly
            is_same_onset = is_semitone and now - held[0].started_at < ONSET_SECONDS and age > _CORRECTION_AGE
            if is_same_onset and own < thresholds.correction:
                total = 0.0
            odds = self._prior_odds(candidate, intervals, level_db - self._loud_db_at(now), thresholds)
            excess = _with_odds(total, odds) - thresholds.floor
            candidate.evidence = _EVIDENCE_DECAY * candidate.evidence + excess if excess > 0 else 0.0
            is_waiting = age * ONSET_SECONDS < thresholds.wait_seconds and 0 not in intervals
            if not is_waiting and _is_enough(_with_odds(own, odds), candidate.evidence, thresholds, is_semitone):
                due.append(index)
            elif index < _DEEP_NOTES and not held and age > _LATE_AGE and min(own, frame) > _LATE_PROBABILITY:
                due.append(index)  # a deep note is clear only as its onset is about to pass
        if len(due) > 1 and not options.poly:
            due = [max(due, key=probabilities.__getitem__)]
        return [self._pick(index, now, outputs) for index in due]

    def _loud_db_at(self, now: float) -> float:
        return self._loud_db - _LOUD_FALL_DB_PER_SECOND * (now - self._loud_at)

    @staticmethod
    def _prior_odds(
        candidate: _Candidate, intervals: list[int], over_loud_db: float, thresholds: LiveThresholds
    ) -> float:
        """How much likelier an onset is than the network thinks, given its intervals from the held notes."""
        odds = thresholds.faint_odds if over_loud_db < -_FAINT_DB else 1.0
        if candidate.picked_at is not None:
            return odds * thresholds.fast_repeat_odds
        if 0 in intervals:
            return odds * thresholds.repeat_odds
        return odds if intervals else odds * thresholds.first_odds

    def _pick(self, index: int, now: float, outputs: Floats) -> Onset:
        probability, _, level_db, _, age = outputs[:, index].tolist()
        last_at = self._candidates[index].picked_at or 0.0
        self._candidates[index] = _Candidate(level_db=level_db, picked_at=now, picked_db=level_db)
        if level_db > self._loud_db_at(now):
            self._loud_db, self._loud_at = level_db, now
        return Onset(index, max(now - age * ONSET_SECONDS, last_at), probability)


def _is_enough(probability: float, evidence: float, thresholds: LiveThresholds, is_semitone: bool) -> bool:
    """A step of a semitone may be a swing of vibrato or the first fret of a slide, which soon pass. It needs more."""
    if is_semitone:
        is_certain = probability > max(thresholds.immediate, _SEMITONE_IMMEDIATE)
        return is_certain or evidence >= thresholds.evidence * thresholds.semitone_factor
    return probability > thresholds.immediate or evidence >= thresholds.evidence
