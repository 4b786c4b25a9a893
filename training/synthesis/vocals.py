"""Talk and song from the same speakers, so that only how the pitch moves tells the two apart."""

from __future__ import annotations

import numpy as np
import pyworld
from numpy.random import Generator
from scipy import ndimage

from tonewire.engines.dsp.resample import HOP, HOP_SECONDS, RATE

from ..music.notes import Note
from ..sampling import bernoulli, categorical, log_uniform, one_of, smooth_noise
from ..sources.speech import Speaker, Syllable, Utterance, analyse
from .labels import Labelled, measured_label
from .signals import amplitude, midi_to_hz, mix_in, resampled

_BINS = 513
_SILENT_LOG_POWER = -22.0
_NATURAL_VOWEL_HOPS = 4  # the start of a vowel keeps its own speed, and the rest is stretched
_VOWEL_SECONDS = 0.012  # a sung note is heard to start when its vowel has opened
_LOG_POWER_PER_DB = np.log(10) / 10


def _synthesise(f0_hz: np.ndarray, envelope: np.ndarray, aperiodicity: np.ndarray) -> np.ndarray:
    parts = (np.ascontiguousarray(part, float) for part in (f0_hz, envelope, aperiodicity))
    return pyworld.synthesize(*parts, RATE, 1000 * HOP_SECONDS)


def _vocoded(rng: Generator, utterance: Utterance, median_hz: float) -> Utterance:
    """At another pitch, and with flatter or livelier intonation."""
    f0_hz = utterance.f0_hz
    moved_hz = log_uniform(rng, 85, 230) * (f0_hz / median_hz) ** rng.uniform(0.5, 1.1)
    return Utterance(_synthesise(moved_hz, *analyse(utterance.audio.astype(float), f0_hz)), moved_hz)


def talk(rng: Generator, speakers: list[Speaker], *, length: int) -> Labelled:
    fluent = bernoulli(rng, 0.65)
    speaker = one_of(rng, [speaker for speaker in speakers if speaker.fluent == fluent])
    # A slower voice is a deeper one. Single words are drawled, so they are never slowed much.
    speed = float(np.clip(log_uniform(rng, 95, 260) / speaker.median_hz, 0.75 if fluent else 0.95, 1.25))
    vocoded, audio, speech_hz = bernoulli(rng, 0.35), np.zeros(length), np.zeros(length // HOP)
    now = rng.uniform(0, 0.4)
    while now < length / RATE:
        utterance = one_of(rng, speaker.utterances)
        if vocoded:
            utterance = _vocoded(rng, utterance, speaker.median_hz)
        sound = resampled(utterance.audio, speed=speed)
        mix_in(audio, sound * amplitude(rng.normal(0, 2)), at=now)
        own_hz = speech_hz[round(now / HOP_SECONDS) :][: int((len(utterance.f0_hz) - 1) / speed)]
        own_hz[:] = speed * utterance.f0_hz[np.round(np.arange(len(own_hz)) * speed).astype(int)]
        now += len(sound) / RATE + log_uniform(rng, 0.02, 0.5)
    return Labelled(audio, speech_hz=speech_hz)


def _sung_pitch(rng: Generator, notes: list[Note], hops: int) -> np.ndarray:
    """The MIDI pitch at each hop: with scoops, portamento, overshoot, drift, vibrato and an amateur's tuning."""
    times, looseness = np.arange(hops) * HOP_SECONDS, log_uniform(rng, 0.4, 1.6)
    tuning = rng.normal(0, 0.12)
    vibrato_depth = categorical(rng, {0: 5, log_uniform(rng, 0.08, 0.6): 4, rng.uniform(0.6, 1.15): 1})
    targets, deviations, previous_offset = np.full(hops, float(notes[0].midi)), np.zeros(hops), -1.0
    for note in notes:
        ages, slurred = np.maximum(times - note.onset, 0), note.slurred_from is not None
        lead_seconds = 0 if slurred else max(0, min(note.onset - previous_offset, 0.15)) * rng.uniform(0.1, 1)
        first = max(0, round((note.onset - lead_seconds) / HOP_SECONDS))
        targets[first:] = note.midi + (tuning + rng.normal(0, 0.2 * looseness) + 0.5) % 1 - 0.5
        growth = np.clip((ages - rng.uniform(0, 0.2)) / 0.3, 0, 1)
        own = vibrato_depth * np.sin(2 * np.pi * rng.uniform(4.5, 6.8) * ages) * growth
        if not slurred:
            scoop_seconds = min(log_uniform(rng, 0.02, 0.1), (note.offset - note.onset) / 4)
            scoop = rng.normal(-0.6, 0.8) * looseness * np.exp(-ages / scoop_seconds) * categorical(rng, {1: 7, 2.2: 1})
            consonant_jump = rng.normal(0.2, 0.6) * looseness * np.exp(-ages / log_uniform(rng, 0.01, 0.03))
            own += consonant_jump + (scoop if bernoulli(rng, 0.65) else 0)
        fall = rng.normal(-0.5, 0.7) * looseness * np.exp(np.minimum(times - note.offset, 0) / 0.035)
        deviations[first:] = (own + fall)[first:]
        previous_offset = note.offset
    glided = ndimage.gaussian_filter1d(targets, log_uniform(rng, 0.01, 0.035) / HOP_SECONDS)
    overshoot = (glided - ndimage.gaussian_filter1d(glided, 0.05 / HOP_SECONDS)) * rng.uniform(0, 0.5)
    drift = sum(
        depth * smooth_noise(rng, hops, period=period) for depth, period in ((0.13, 18), (0.08, 5), (0.04, 1.2))
    )
    return glided + overshoot + ndimage.gaussian_filter1d(deviations, 0.9) + looseness * drift


def _time_map(rng: Generator, syllable: Syllable, *, consonant_hops: int, vowel_hops: int) -> np.ndarray:
    """For each hop from the consonant's start to the end of the coda, the position in the spoken syllable."""
    start, end, last = syllable.vowel_start, syllable.vowel_end - 1, len(syllable.voiced) - 1
    natural = min(_NATURAL_VOWEL_HOPS, vowel_hops // 3, (end - start) // 2)
    nucleus_end = start + natural + (end - start - natural) * rng.uniform(0.2, 0.7)
    sung = [-consonant_hops, 0, natural, max(natural + 1, vowel_hops - 4), vowel_hops + 1, vowel_hops + 2 + last - end]
    spoken = [max(0, start - consonant_hops), start, start + natural, nucleus_end, end, last]
    return np.interp(np.arange(sung[0], sung[-1]), sung, spoken)


def sing(rng: Generator, notes: list[Note], speakers: list[Speaker], *, length: int) -> Labelled:
    """A syllable for each note or melisma, stretched and given the tune's pitch by the WORLD vocoder."""
    hops = length // HOP + 1
    notes = [note for note in notes if note.onset < length / RATE - 0.05]
    middle_hz = midi_to_hz(np.median([note.midi for note in notes]))
    candidates = [one_of(rng, [speaker for speaker in speakers if speaker.syllables]) for _ in range(3)]
    speaker = min(candidates, key=lambda speaker: abs(np.log(1.2 * speaker.median_hz / middle_hz)))
    envelope, aperiodicity = np.full((hops, _BINS), _SILENT_LOG_POWER), np.ones((hops, _BINS))
    voiced, breathiness = np.zeros(hops, bool), log_uniform(rng, 0.6, 1.6)
    sung_to = 0
    for number, note in enumerate(notes):
        if note.slurred_from is not None:
            continue
        ends = (other.offset for other, after in zip(notes[number:], [*notes[number + 1 :], None], strict=True)
                if after is None or after.slurred_from is None)  # fmt: skip
        syllable, onset_hop, offset_hop = (
            one_of(rng, speaker.syllables),
            *(round(t / HOP_SECONDS) for t in (note.onset, next(ends))),
        )
        consonant_hops = min(syllable.vowel_start, max(onset_hop - sung_to, 0))
        positions = _time_map(rng, syllable, consonant_hops=consonant_hops, vowel_hops=offset_hop - onset_hop)
        first = onset_hop - consonant_hops
        positions = positions[: hops - first]
        span, below = slice(first, first + len(positions)), positions.astype(int)
        above, fraction = np.minimum(below + 1, len(syllable.voiced) - 1), (positions - below)[:, None]
        own = syllable.envelope[below] * (1 - fraction) + syllable.envelope[above] * fraction
        edges_db = np.minimum(np.minimum(np.arange(len(own)), np.arange(len(own))[::-1]) - 2, 0) * rng.uniform(0, 7)
        swell_db = rng.normal(0, 3) * np.minimum(np.arange(len(own)) * HOP_SECONDS, 1.5)
        envelope[span] = own + (_LOG_POWER_PER_DB * (note.gain_db + edges_db + swell_db))[:, None]
        aperiodicity[span] = syllable.aperiodicity[below].astype(float) ** breathiness
        voiced[span], sung_to = syllable.voiced[np.round(positions).astype(int)], offset_hop
        voiced[onset_hop:offset_hop] = True
    envelope += 0.25 * smooth_noise(rng, hops, period=6)[:, None]
    formant_bins = np.minimum(np.arange(_BINS) * log_uniform(rng, 0.88, 1.14), _BINS - 1).astype(int)
    f0_hz = np.where(voiced, midi_to_hz(_sung_pitch(rng, notes, hops)), 0)
    audio = _synthesise(f0_hz, np.exp(envelope[:, formant_bins]), aperiodicity)[:length]
    labels = [
        measured_label(audio, onset=note.onset + _VOWEL_SECONDS, offset=note.offset, midi=note.midi) for note in notes
    ]
    return Labelled(audio, labels)
