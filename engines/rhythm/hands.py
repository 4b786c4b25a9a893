"""Divides a keyboard's notes between the hands: a beam search for little movement and stretch, led by a network."""

from __future__ import annotations

import math
from itertools import accumulate
from statistics import fmean
from typing import NamedTuple

from ..theory.notes import MIDDLE_C
from ..transcription.performance import PlayedNote
from .hand_features import LEGATO_SECONDS, hand_features
from .networks import left_hand_log_odds

_BETWEEN_HANDS = MIDDLE_C - 0.5  # middle C itself is the right hand's
_GRAND_STAFF_BELOW, _GRAND_STAFF_ABOVE = 55, 62  # polyphony that passes both of these notes takes two staves
_START_NOTES = (MIDDLE_C - 10.0, MIDDLE_C + 9.0)
_FOLLOW_RATE = 0.4  # the share of the way that a hand's position moves to the notes that it takes
_BEAM_WIDTH = 6

# A hand pays 1 for each semitone from its position to the middle of a chord, and these besides.
_EASY_SPAN_SEMITONES, _SPAN_COST = 9, 1.0  # for each semitone beyond that, counting the keys that it still holds
_WIDEST_SPAN_SEMITONES, _OVERSTRETCH_COST = 12, 6.0
_PAST_MIDDLE_C_COST = 0.5  # for each semitone
_CROSSING_COST = 2.0  # for each semitone past a key that the other hand holds
_LEAP_SEMITONES, _LEAP_COST, _LEAP_SECONDS = 5, 1.0, 0.3  # for each semitone more, fading as there is time for it
_CHORD_NOTE_COST = 1.0  # times the square of the number of its other keys
_FORGETTING_SECONDS = 3.0  # an idle hand's position counts less and less
_NETWORK_COST = 12.0  # for each unit of the network's log odds against a note's hand


class _Hand(NamedTuple):
    position: float
    keys: tuple[PlayedNote, ...] = ()  # those that it played last, and any that it still held then
    seconds: float = -math.inf  # when that was


class _Hypothesis(NamedTuple):
    cost: float
    left: _Hand
    right: _Hand
    split: int = 0  # how many notes of the last chord the left hand took
    parent: int = 0


def is_for_two_hands(notes: list[int], instrument: str | None, *, poly: bool) -> bool:
    """Return whether these MIDI notes are written on a grand staff."""
    is_wide = bool(notes) and min(notes) < _GRAND_STAFF_BELOW and max(notes) > _GRAND_STAFF_ABOVE
    return instrument == "piano" or (poly and instrument is None and is_wide)


def left_hand_counts(chords: list[list[PlayedNote]]) -> list[int]:
    """Return how many notes of each chord the left hand plays. A chord's notes are in order from the lowest."""
    beam = [_Hypothesis(0, _Hand(_START_NOTES[0]), _Hand(_START_NOTES[1]))]
    steps = []
    log_odds = iter(left_hand_log_odds(hand_features(chords)).tolist())
    for chord in chords:
        seconds = min(note.onset for note in chord)
        network_costs = list(accumulate((-_NETWORK_COST * next(log_odds) for _ in chord), initial=0.0))
        candidates = []
        for parent, (cost, left, right, *_) in enumerate(beam):
            left_held, right_held = _held(left, seconds), _held(right, seconds)
            for split, network_cost in enumerate(network_costs):
                left_cost, new_left = _play(left, chord[:split], left_held, right_held, seconds, upwards=1)
                right_cost, new_right = _play(right, chord[split:], right_held, left_held, seconds, upwards=-1)
                total = cost + network_cost + left_cost + right_cost
                candidates.append(_Hypothesis(total, new_left, new_right, split, parent))
        candidates.sort(key=lambda each: each.cost, reverse=True)
        by_state = {(each.split, round(each.left.position), round(each.right.position)): each for each in candidates}
        beam = sorted(by_state.values(), key=lambda each: each.cost)[:_BEAM_WIDTH]
        steps.append([(each.split, each.parent) for each in beam])
    splits, index = [], 0
    for step in reversed(steps):
        split, index = step[index]
        splits.append(split)
    return splits[::-1]


def _held(hand: _Hand, seconds: float) -> list[PlayedNote]:
    """Return the keys that a hand is known to hold. In a recording, the pedal may be what holds a note."""
    return [key for key in hand.keys if key.released is not None and key.released > seconds + LEGATO_SECONDS]


def _play(
    hand: _Hand, notes: list[PlayedNote], held: list[PlayedNote], others: list[PlayedNote], seconds: float, upwards: int
) -> tuple[float, _Hand]:
    """Return what it costs a hand to play some notes, and its state then. `upwards` points to the other hand."""
    if not notes:
        return 0, hand
    pitches = [note.note for note in (*notes, *held)]
    lowest, highest = notes[0].note, notes[-1].note
    middle, inner = (lowest + highest) / 2, highest if upwards > 0 else lowest
    span, idle_seconds = max(pitches) - min(pitches), seconds - hand.seconds
    cost = abs(middle - hand.position) * (1 + math.exp(-idle_seconds / _FORGETTING_SECONDS)) / 2
    cost += _SPAN_COST * max(span - _EASY_SPAN_SEMITONES, 0) + _OVERSTRETCH_COST * max(span - _WIDEST_SPAN_SEMITONES, 0)
    cost += _PAST_MIDDLE_C_COST * max((inner - _BETWEEN_HANDS) * upwards, 0)
    cost += _CHORD_NOTE_COST * (len(pitches) - 1) ** 2
    cost += _CROSSING_COST * max([0, *((inner - key.note) * upwards for key in others)])
    if hand.keys:
        leap = abs(middle - fmean([key.note for key in hand.keys]))
        cost += _LEAP_COST * max(leap - _LEAP_SEMITONES, 0) * math.exp(-idle_seconds / _LEAP_SECONDS)
    return cost, _Hand(hand.position + _FOLLOW_RATE * (middle - hand.position), (*notes, *held), seconds)
