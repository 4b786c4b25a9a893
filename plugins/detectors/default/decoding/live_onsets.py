"""Picks onsets from the causal network's outputs, as soon as there is enough evidence for each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .....engines.dsp.arrays import Floats
from ..networks.layout import ONSET_SECONDS, Head
from .thresholds import LiveThresholds
from .tracker import Active, Onset, TrackedNote, TrackerOptions, active, pooled

_EVIDENCE_DECAY = 0.9  # at each step
_SHORTEST_REPEAT_SECONDS = 0.055
_RESTRIKE_DB, _RESTRIKE_JUMP_DB = 15.0, 11.0  # over the level at the last onset, and over the last one heard
_RESTRIKE_PROBABILITY = 0.3
_NEGLIGIBLE_PROBABILITY = 0.05  # no prior odds bring it up to the floor, so it need not be weighed
_SEMITONE_IMMEDIATE = 0.993
_CORRECTION_AGE = 0.65  # of ONSET_SECONDS: so old an onset beside a new note is that note's own
_DEEP_NOTES = 15  # from A0 to B1
_LATE_AGE, _LATE_PROBABILITY = 0.8, 0.65
_FAINT_DB = 15.0  # under the loud notes
_LOUD_FALL_DB_PER_SECOND = 2.0
_ONSET, _LEVEL = int(Head.ONSET), int(Head.LEVEL)  # an enum's members are slow to look up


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
        has_grown = self.picked_at is not None and level_db > self.picked_db + _RESTRIKE_DB
        return has_grown and level_db > self.level_db + _RESTRIKE_JUMP_DB


class LiveOnsetPicker:
    _thresholds: LiveThresholds  # of this step
    _poly: bool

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
        self._thresholds, self._poly = thresholds, options.poly
        self._candidates, due = {}, []
        for index in probabilities:
            if index in options.allowed:
                candidate = self._candidates[index] = before.pop(index) if index in before else _Candidate()
                heads = outputs[:, index].tolist()
                if heads[_ONSET] > _RESTRIKE_PROBABILITY:
                    if candidate.is_restruck(heads[_LEVEL]):
                        due.append(index)
                        continue
                    candidate.level_db = heads[_LEVEL]
                if not candidate.is_refractory(now) and self._weigh(index, now, heads, probabilities, held):
                    due.append(index)
        for index, faded in before.items():
            if faded.is_refractory(now):
                self._candidates[index] = faded
        if len(due) > 1 and not options.poly:
            due = [max(due, key=probabilities.__getitem__)]
        return [self._pick(index, now, outputs) for index in due] if due else []

    def _weigh(
        self, index: int, now: float, heads: list[float], probabilities: Active, held: Sequence[TrackedNote]
    ) -> bool:
        """Add this step to a candidate's evidence, and return whether its onset is due."""
        candidate, thresholds, poly = self._candidates[index], self._thresholds, self._poly
        own, frame, level_db, recent, age = heads
        if candidate.picked_at is None:
            total = pooled(probabilities, index, poly=poly)
        else:  # the last onset still shows, so only a more recent one counts
            own = total = recent if recent < own else own
            if own < _NEGLIGIBLE_PROBABILITY:
                candidate.evidence = 0.0
                return False
        is_semitone = not poly and len(held) == 1 and abs(held[0].onset.index - index) == 1
        is_same_onset = is_semitone and now - held[0].started_at < ONSET_SECONDS and age > _CORRECTION_AGE
        if is_same_onset and own < thresholds.correction:
            total = 0.0
        odds = self._prior_odds(index, level_db - self._loud_db_at(now), held)
        excess = _with_odds(total, odds) - thresholds.floor
        candidate.evidence = _EVIDENCE_DECAY * candidate.evidence + excess if excess > 0 else 0.0
        is_waiting = age * ONSET_SECONDS < thresholds.wait_seconds and not _is_held(index, held)
        if not is_waiting and _is_enough(_with_odds(own, odds), candidate.evidence, thresholds, is_semitone):
            return True
        # A deep note is clear only as its onset is about to pass.
        return index < _DEEP_NOTES and not held and age > _LATE_AGE and min(own, frame) > _LATE_PROBABILITY

    def _loud_db_at(self, now: float) -> float:
        return self._loud_db - _LOUD_FALL_DB_PER_SECOND * (now - self._loud_at)

    def _prior_odds(self, index: int, over_loud_db: float, held: Sequence[TrackedNote]) -> float:
        """How much likelier an onset is than the network thinks, given the held notes."""
        thresholds = self._thresholds
        odds = thresholds.faint_odds if over_loud_db < -_FAINT_DB else 1.0
        if self._candidates[index].picked_at is not None:
            return odds * thresholds.fast_repeat_odds
        if _is_held(index, held):
            return odds * thresholds.repeat_odds
        return odds if held else odds * thresholds.first_odds

    def _pick(self, index: int, now: float, outputs: Floats) -> Onset:
        probability, _, level_db, _, age = outputs[:, index].tolist()
        last_at = self._candidates[index].picked_at or 0.0
        self._candidates[index] = _Candidate(level_db=level_db, picked_at=now, picked_db=level_db)
        if level_db > self._loud_db_at(now):
            self._loud_db, self._loud_at = level_db, now
        return Onset(index, max(now - age * ONSET_SECONDS, last_at), probability)


def _is_held(index: int, held: Sequence[TrackedNote]) -> bool:
    for note in held:  # noqa: SIM110 - `any` takes three times as long
        if note.onset.index == index:
            return True
    return False


def _with_odds(probability: float, odds: float) -> float:
    """Bayes' rule, for an onset that is `odds` times as likely beforehand."""
    return probability * odds / (1 + probability * (odds - 1))


def _is_enough(probability: float, evidence: float, thresholds: LiveThresholds, is_semitone: bool) -> bool:
    """A step of a semitone may be a swing of vibrato or the first fret of a slide, which soon pass. It needs more."""
    if is_semitone:
        is_certain = probability > max(thresholds.immediate, _SEMITONE_IMMEDIATE)
        return is_certain or evidence >= thresholds.evidence * thresholds.semitone_factor
    return probability > thresholds.immediate or evidence >= thresholds.evidence
