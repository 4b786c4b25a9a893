"""A bank of single notes, rendered once from Debian's openly licensed sound fonts."""

from __future__ import annotations

import pickle
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
import soundfile
from scipy import signal

RATE = 32000  # twice the network's rate, so that linear interpolation can retune a sample
SLOT_SECONDS, HELD_SECONDS = 3.5, 3.0
FONTS = (
    "/usr/share/sounds/sf2/FluidR3_GM.sf2",
    "/usr/share/sounds/sf2/MuseScore_General_Full.sf2",
    "/usr/share/sounds/sf2/TimGM6mb.sf2",
    "/usr/share/sounds/sf2/sf_GMbank.sf2",
    "/etc/timidity/freepats.cfg",
)
# family: {General MIDI program, counted from 0: its lowest and highest note}
PROGRAMS = {
    "piano": {0: (21, 108), 1: (21, 108), 2: (21, 108)},
    "keys": {4: (28, 100), 5: (28, 100), 6: (29, 89), 7: (29, 88), 8: (60, 108), 11: (53, 89), 12: (45, 96)},
    "guitar": {24: (38, 88), 25: (38, 88), 26: (38, 88), 27: (35, 88)},
    "plucked": {28: (40, 80), 29: (38, 88), 30: (38, 88), 45: (28, 90), 46: (23, 103), 105: (48, 84), 107: (50, 86)},
    "bass": {32: (21, 67), 33: (21, 67), 34: (21, 67), 35: (21, 67), 36: (23, 60), 38: (21, 60)},
    "bowed": {40: (55, 103), 41: (48, 88), 42: (36, 84), 43: (21, 69), 110: (55, 96)},
    "brass": {56: (52, 87), 57: (34, 75), 58: (24, 65), 59: (52, 84), 60: (32, 79)},
    "reed": {64: (54, 89), 65: (49, 82), 66: (43, 77), 67: (35, 70), 68: (58, 92), 69: (52, 82), 70: (34, 75),
             71: (50, 92)},
    "flute": {72: (74, 108), 73: (59, 98), 74: (60, 96), 75: (60, 92), 78: (64, 100), 79: (60, 92)},
    "organ": {19: (36, 96), 20: (36, 96), 21: (41, 89), 22: (55, 96), 48: (28, 96), 80: (24, 100), 81: (24, 100)},
    "choir": {52: (40, 81), 53: (38, 81), 54: (43, 81)},
}  # fmt: skip
UNPITCHED_DRUMS = (35, 36, 37, 38, 39, 40, 42, 44, 46, 49, 51, 52, 54, 55, 57, 58, 59, 69, 70, 73, 74, 82, 85)
UNPITCHED_PROGRAMS = (120, 122, 125, 126, 127)


@dataclass
class Sample:
    midi: float  # as measured
    audio: np.ndarray


@dataclass
class Bank:
    instruments: dict[str, list[list[Sample]]]
    unpitched: list[np.ndarray]


def render(font: str, program: int, keys: list[tuple[int, int]], channel: int = 0) -> np.ndarray:
    """One row of audio for each (note, velocity)."""
    track = mido.MidiTrack([mido.Message("program_change", program=program, channel=channel)])
    for note, velocity in keys:  # a tick is a millisecond
        track.append(mido.Message("note_on", note=note, velocity=velocity, channel=channel, time=100))
        track.append(mido.Message("note_off", note=note, channel=channel, time=int(HELD_SECONDS * 1000)))
        track.append(mido.Message("control_change", control=120, channel=channel, time=400))
    with tempfile.TemporaryDirectory() as folder:
        score, wav = f"{folder}/in.mid", f"{folder}/out.wav"
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(score)
        if font.endswith(".cfg"):
            command = f"timidity -c {font} -Ow -s {RATE} -EFreverb=0 -EFchorus=0 --preserve-silence -o {wav} {score}"
        else:
            command = f"fluidsynth -ni -R0 -C0 -O float -r {RATE} -o synth.dynamic-sample-loading=1 -F {wav}"
            command += f" {font} {score}"
        subprocess.run(command.split(), check=True, capture_output=True)
        audio = soundfile.read(wav, dtype="float32", always_2d=True)[0][:, 0]
    size = int(SLOT_SECONDS * RATE) * len(keys)
    audio = signal.sosfilt(signal.butter(8, 7300, fs=RATE, output="sos"), np.pad(audio, (0, size))[:size] + 1e-12)
    return audio.reshape(len(keys), -1)[:, int(0.09 * RATE) : int((0.1 + HELD_SECONDS) * RATE)]


def trimmed(rows: np.ndarray) -> Iterator[np.ndarray | None]:
    for audio in rows:
        peak = np.abs(audio).max()
        start = max(0, np.argmax(np.abs(audio) > 0.003 * peak) - 16)
        yield (audio[start:] / peak).astype(np.float16) if peak > 1e-4 else None


def measured_pitch(audio: np.ndarray, note: int) -> float | None:
    """The sample's true pitch, or None where a font maps the key to another note or octave."""
    part = audio[RATE // 50 : RATE * 3 // 4].astype(float)
    power = np.abs(np.fft.rfft(part * signal.windows.tukey(len(part), 0.2), RATE * 2)) ** 2
    hz = np.arange(len(power)) / 2
    nominal_hz = 440 * 2 ** ((note - 69) / 12)
    near = (hz > 0.4 * nominal_hz) & (hz < 10.5 * nominal_hz)
    power, ratio = power[near], hz[near] / nominal_hz
    shifts = np.linspace(-0.7, 0.7, 29)
    fits = [power @ np.cos(2 * np.pi * ratio / 2 ** (shift / 12)) for shift in shifts]
    shift = shifts[np.argmax(fits)]
    odd_share = power[np.round(ratio) % 2 == 1].sum() / power.sum()
    return note + shift if abs(shift) < 0.55 and max(fits) > 0.6 * power.sum() and odd_share > 0.02 else None


def build() -> Bank:
    bank = Bank({family: [] for family in PROGRAMS}, [])
    for font in FONTS:
        for family, programs in PROGRAMS.items():
            for program, (low, high) in programs.items():
                keys = [(note, (45, 115, 80)[note % 3]) for note in range(low, high + 1)]
                found = zip(keys, trimmed(render(font, program, keys)), strict=True)
                pitched = [(measured_pitch(audio, note), audio) for (note, _), audio in found if audio is not None]
                samples = [Sample(midi, audio) for midi, audio in pitched if midi is not None]
                if len(samples) > len(keys) / 2:
                    bank.instruments[family].append(samples)
        rows = [render(font, 0, [(note, 100) for note in UNPITCHED_DRUMS], channel=9)]
        rows += [render(font, program, [(52, 100), (60, 100), (67, 100)]) for program in UNPITCHED_PROGRAMS]
        bank.unpitched += [audio for audio in trimmed(np.concatenate(rows)) if audio is not None]
    return bank


def load(cache: Path) -> Bank:
    if not cache.exists():
        cache.write_bytes(pickle.dumps(build()))
    return pickle.loads(cache.read_bytes())
