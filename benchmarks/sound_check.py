"""How often the sound check names the fault that was put into real recordings, and what its gate costs in notes.

python -m benchmarks.sound_check CORPUS
"""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from tonewire.engines.config.settings import Settings
from tonewire.engines.dsp.arrays import Floats
from tonewire.engines.live.pipeline import Pipeline
from tonewire.engines.live.sound_check import SoundCheck
from tonewire.engines.protocol.events import NoteOn
from tonewire.engines.protocol.sound_check import CheckSound, SoundCheckStatus
from tonewire.plugins.registry import Registry

SETS = ("guitar-solo", "guitar-comp", "piano", "voice", "winds-strings")
QUIET_SECONDS, PLAYING_SECONDS = 4.5, 8
HARD_PEAK_DB, SOFT_PEAK_DB, HISS_DB = -9, -27, -78
FAULT_WORDS = {"clips": "clips", "weak": "too weak", "50 Hz": "50 Hz hum", "60 Hz": "60 Hz hum"}


def gain(db: float) -> float:
    return float(10 ** (db / 20))


def hum(frames: int, rate: int, hz: float, level_db: float) -> Floats:
    """Return mains hum that is a little off its frequency, with falling harmonics."""
    phases = 2 * np.pi * 1.001 * hz * np.arange(frames) / rate
    sound = sum(np.sin(harmonic * phases) / harmonic for harmonic in range(1, 8))
    return np.asarray(sound * gain(level_db) / np.std(sound))


def with_noise(path: Path, level_db: float, sound: Floats, rate: int) -> Floats:
    noise, noise_rate = soundfile.read(path, always_2d=True)
    noise = np.interp(np.arange(0, len(noise), noise_rate / rate), np.arange(len(noise)), noise[:, 0])
    return np.asarray(sound + np.resize(noise, len(sound)) * gain(level_db) / np.std(noise))


# What is done to the sound, and the faults that should be named.
CONDITIONS: dict[str, tuple[Callable[[Floats, int], Floats], set[str]]] = {
    "as recorded": (lambda sound, rate: sound, set()),
    "25 dB down": (lambda sound, rate: sound * gain(-25), {"weak"}),
    "15 dB up, clipped": (lambda sound, rate: np.clip(sound * gain(15), -1, 1), {"clips"}),
    "20 dB up, clipped, 10 dB down": (lambda sound, rate: np.clip(sound * gain(20), -1, 1) * gain(-10), {"clips"}),
    "50 Hz at -50 dBFS": (lambda sound, rate: sound + hum(len(sound), rate, 50, -50), {"50 Hz"}),
    "60 Hz at -65 dBFS": (lambda sound, rate: sound + hum(len(sound), rate, 60, -65), {"60 Hz"}),
}


def session(path: Path) -> tuple[Floats, int]:
    """Return quiet, and then an excerpt twice: turned down as soft playing, and as hard playing. All have hiss."""
    sound, rate = soundfile.read(path, always_2d=True)
    sound = sound.mean(axis=1)
    start = int(np.argmax(np.abs(sound) > 0.1 * np.abs(sound).max()))
    excerpt = sound[start : start + PLAYING_SECONDS * rate]
    soft, hard = (excerpt * gain(db) / np.abs(excerpt).max() for db in (SOFT_PEAK_DB, HARD_PEAK_DB))
    whole = np.concatenate([np.zeros(round(QUIET_SECONDS * rate)), soft, hard, hard])
    return whole + gain(HISS_DB) * np.random.default_rng(0).standard_normal(len(whole)), rate


def checked(sound: Floats, rate: int, settings: Settings) -> SoundCheckStatus:
    check = SoundCheck(CheckSound(), rate, 1, settings, Registry())
    for start in range(0, len(sound), rate):
        statuses = check.process(sound[start : start + rate, None].astype(np.float32))
        if check.is_done:
            break
    assert isinstance(statuses[-1], SoundCheckStatus)
    return statuses[-1]


def soft_notes(sound: Floats, rate: int, settings: Settings) -> int:
    soft = sound[: round((QUIET_SECONDS + PLAYING_SECONDS) * rate), None].astype(np.float32)
    return sum(isinstance(event, NoteOn) for event in Pipeline(rate, 1, settings, Registry()).process(soft))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--each", type=int, default=2, help="how many recordings of each set")
    parser.add_argument("--verbose", action="store_true")
    args = parser.parse_args()
    folders = [
        sorted(p for p in (args.corpus / "dev" / name).iterdir() if p.suffix in (".flac", ".ogg")) for name in SETS
    ]
    sessions = {path: session(path) for paths in folders for path in paths[: args.each]}
    rain = {"in rain at -60 dBFS": (partial(with_noise, args.corpus / "dev" / "noise" / "rain.ogg", -60), set())}
    for name, (spoil, faults) in (CONDITIONS | rain).items():
        counts: Counter[str] = Counter()
        for path, (clean, rate) in sessions.items():
            sound, settings = spoil(clean, rate), Settings()
            result = checked(sound, rate, settings)
            said = " ".join(text for _, text in result.findings)
            counts["right"] += {fault for fault, words in FAULT_WORDS.items() if words in said} == faults
            counts["dynamics"] += "dynamics" in result.values
            if (gate_dbfs := result.values.get("gate")) is not None:
                counts["gate"] += 1
                counts["auto"] += soft_notes(sound, rate, settings)
                counts["fixed"] += soft_notes(sound, rate, replace(settings, gate_dbfs=gate_dbfs))
            if args.verbose:
                print(f"  {path.stem}: {result.values} {said}")
        print(
            f"{name}: the right faults in {counts['right']} of {len(sessions)}, dynamics in {counts['dynamics']}, "
            f"a gate in {counts['gate']}, with {counts['fixed']} soft notes to the automatic gate's {counts['auto']}",
            flush=True,
        )


if __name__ == "__main__":
    main()
