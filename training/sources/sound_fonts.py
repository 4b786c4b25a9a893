"""Sampled instruments and unpitched sounds, rendered from Debian's openly licensed sound fonts."""

from __future__ import annotations

import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile
from scipy import signal

from tonewire.engines.theory.notes import HIGHEST, to_midi

from .samples import SAMPLE_RATE, Instrument, Sample, band_limited, normalised

FONTS = (
    Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"),
    Path("/usr/share/sounds/sf2/MuseScore_General_Full.sf2"),
    Path("/usr/share/sounds/sf2/TimGM6mb.sf2"),
    Path("/usr/share/sounds/sf2/sf_GMbank.sf2"),
    Path("/etc/timidity/freepats.cfg"),
)
# family: {General MIDI program, counted from 0: its lowest and highest note}
_PROGRAMS = {
    "piano": {0: (21, 108), 1: (21, 108), 3: (21, 108)},
    "keys": {2: (21, 108), 4: (28, 100), 5: (28, 100), 6: (29, 89), 7: (29, 88)},
    "bars": {8: (60, 108), 9: (67, 108), 10: (60, 100), 11: (53, 89), 12: (45, 96), 13: (65, 105), 108: (53, 91),
             114: (50, 88)},
    "harp": {15: (48, 86), 46: (23, 103), 107: (50, 86)},
    "guitar": {24: (38, 88), 25: (38, 88), 26: (38, 88), 27: (35, 88)},
    "distorted": {29: (36, 88), 30: (36, 88)},
    "plucked": {28: (40, 80), 45: (28, 90), 105: (48, 84), 106: (50, 79)},
    "bass": {32: (21, 67), 33: (21, 67), 34: (21, 67), 35: (21, 67), 36: (23, 60), 38: (21, 60)},
    "bowed": {40: (55, 105), 41: (48, 88), 42: (36, 84), 43: (21, 69), 110: (55, 96)},
    "brass": {56: (52, 87), 57: (34, 75), 58: (24, 65), 59: (52, 84), 60: (32, 79)},
    "reed": {64: (54, 89), 65: (49, 82), 66: (43, 77), 67: (35, 70), 68: (58, 92), 69: (52, 82), 70: (34, 75),
             71: (50, 92)},
    "flute": {72: (74, 108), 73: (59, 98), 74: (60, 96), 75: (60, 92), 78: (64, 100), 79: (60, 92)},
    "organ": {19: (36, 96), 20: (36, 96), 21: (41, 89), 22: (55, 96), 48: (28, 96), 80: (24, 100), 81: (24, 100)},
    "choir": {52: (40, 81), 53: (38, 81), 54: (43, 81)},
}  # fmt: skip
_UNPITCHED_DRUMS = (*range(35, 41), 42, 44, 46, 49, 51, 52, 54, 55, 57, 58, 59, 69, 70, *range(73, 78), 82, 85)
_UNPITCHED_PROGRAMS = (120, 122, 125, 126, 127)
_DRUM_CHANNEL, _ALL_SOUND_OFF = 9, 120
_VELOCITIES = (45, 115, 80)  # successive notes take turns
_STRONG_MODE_SHARE = 0.15  # of the strongest one's amplitude
_LEAD_MS, _HELD_MS, _TAIL_MS = 100, 3500, 400


def _render(font: Path, keys: list[tuple[int, int]], *, program: int, channel: int = 0) -> list[np.ndarray | None]:
    """The sound of each (note, velocity) from its attack, or None where the font is silent."""
    track = mido.MidiTrack([mido.Message("program_change", program=program, channel=channel)])
    for note, velocity in keys:  # a tick is a millisecond
        track.append(mido.Message("note_on", note=note, velocity=velocity, channel=channel, time=_LEAD_MS))
        track.append(mido.Message("note_off", note=note, channel=channel, time=_HELD_MS))
        track.append(mido.Message("control_change", control=_ALL_SOUND_OFF, channel=channel, time=_TAIL_MS))
    with tempfile.TemporaryDirectory() as folder:
        score, wav, rate = f"{folder}/in.mid", f"{folder}/out.wav", str(SAMPLE_RATE)
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(score)
        if font.suffix == ".cfg":
            command = ["timidity", "-c", font, "-Ow", "-s", rate, "-EFreverb=0", "-EFchorus=0", "--preserve-silence"]
            command += ["-o", wav, score]
        else:
            command = ["fluidsynth", "-ni", "-R0", "-C0", "-O", "float", "-r", rate, "-F", wav]
            command += ["-o", "synth.dynamic-sample-loading=1", font, score]
        subprocess.run(command, check=True, capture_output=True)
        audio = soundfile.read(wav, dtype="float32", always_2d=True)[0][:, 0]
    per_ms = SAMPLE_RATE // 1000
    length = (_LEAD_MS + _HELD_MS + _TAIL_MS) * per_ms * len(keys)
    rows = band_limited(np.pad(audio, (0, length))[:length]).reshape(len(keys), -1)
    return [_from_attack(row) for row in rows[:, (_LEAD_MS - 10) * per_ms : (_LEAD_MS + _HELD_MS) * per_ms]]


def _from_attack(audio: np.ndarray) -> np.ndarray | None:
    peak = np.abs(audio).max()
    start = max(0, np.argmax(np.abs(audio) > 0.003 * peak) - 16)
    return normalised(audio[start:]) if peak > 1e-4 else None


def _measured_pitch(audio: np.ndarray, note: int) -> float | None:
    """The sample's true pitch by a harmonic comb, or None where a font maps the key to another note or octave."""
    part = audio[SAMPLE_RATE // 50 : SAMPLE_RATE * 3 // 4].astype(float)
    power = np.abs(np.fft.rfft(part * signal.windows.tukey(len(part), 0.2), SAMPLE_RATE * 2)) ** 2
    ratios = np.arange(len(power)) / 2 / (440 * 2 ** ((note - 69) / 12))
    near = (ratios > 0.4) & (ratios < 10.5)
    power, ratios = power[near], ratios[near]
    shifts = np.linspace(-0.7, 0.7, 29)
    fits = [power @ np.cos(2 * np.pi * ratios / 2 ** (shift / 12)) for shift in shifts]
    shift = shifts[np.argmax(fits)]
    odd_share = power[np.round(ratios) % 2 == 1].sum() / power.sum()
    return note + shift if abs(shift) < 0.55 and max(fits) > 0.6 * power.sum() and odd_share > 0.02 else None


def _lowest_mode(audio: np.ndarray, note: int) -> float | None:
    """The pitch of a bar, a tine or a pan: its lowest strong mode. None if that is not the note or its octave."""
    part = audio[SAMPLE_RATE // 50 : SAMPLE_RATE // 2].astype(float)
    spectrum = np.abs(np.fft.rfft(part * signal.windows.tukey(len(part), 0.2), SAMPLE_RATE))
    modes_hz, _ = signal.find_peaks(spectrum, height=_STRONG_MODE_SHARE * spectrum.max(), distance=30)
    midi = to_midi(float(modes_hz[0]), 440)
    return midi if min(abs(midi - note), abs(midi - note - 12)) < 0.55 and midi < HIGHEST else None


def render_instruments(font: Path) -> list[Instrument]:
    instruments = []
    for family, programs in _PROGRAMS.items():
        pitch_of = _lowest_mode if family == "bars" else _measured_pitch
        for program, (lowest, highest) in programs.items():
            keys = [(note, _VELOCITIES[note % len(_VELOCITIES)]) for note in range(lowest, highest + 1)]
            samples = [
                Sample(midi, dynamic=velocity / 127, audio=audio)
                for (note, velocity), audio in zip(keys, _render(font, keys, program=program), strict=True)
                if audio is not None and (midi := pitch_of(audio, note)) is not None
            ]
            if len(samples) > len(keys) / 2:
                instruments.append(Instrument(font.stem, family, samples, real=False))
    return instruments


def render_unpitched(font: Path) -> list[np.ndarray]:
    """Drums and sound effects, at the networks' rate."""
    sounds = _render(font, [(note, 100) for note in _UNPITCHED_DRUMS], program=0, channel=_DRUM_CHANNEL)
    for program in _UNPITCHED_PROGRAMS:
        sounds += _render(font, [(52, 100), (60, 100), (67, 100)], program=program)
    return [sound[::2].copy() for sound in sounds if sound is not None]
