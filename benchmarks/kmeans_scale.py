"""How many windows kmeans gets right in a slow C major scale on a sampled piano: python -m benchmarks.kmeans_scale

Needs FluidSynth, and a General MIDI sound font.
"""

from __future__ import annotations

import argparse
import subprocess
import tempfile

import mido
import soundfile

from tonewire.engines.dsp.resample import RATE
from tonewire.engines.theory.notes import to_midi
from tonewire.plugins import Detector
from tonewire.plugins.registry import Registry

SCALE = [60, 62, 64, 65, 67, 69, 71, 72, 71, 69, 67, 65, 64, 62, 60]  # a second each


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("font", nargs="?", default="/usr/share/sounds/sf2/FluidR3_GM.sf2")
    font = parser.parse_args().font
    kinds = (("note_on", 0), ("note_off", 960))
    track = mido.MidiTrack(
        mido.Message(kind, note=note, velocity=80, time=ticks) for note in SCALE for kind, ticks in kinds
    )
    with tempfile.TemporaryDirectory() as folder:
        mido.MidiFile(tracks=[track]).save(f"{folder}/in.mid")
        command = ["fluidsynth", "-ni", "-r", str(RATE), "-F", f"{folder}/out.wav", font, f"{folder}/in.mid"]
        subprocess.run(command, check=True, capture_output=True)
        sound = soundfile.read(f"{folder}/out.wav", dtype="float32")[0].mean(axis=1)

    for spec in ("kmeans", "kmeans:vote=false", "harmonic-sum", "fft-peak"):
        detector = Registry().make(Detector, spec, rate=RATE)
        right, within = [], []
        length = round(detector.window_seconds * RATE)
        for start in range(0, len(SCALE) * RATE - length + 1, RATE // 20):
            heard = [round(to_midi(tone.hz)) for tone in detector.detect(sound[start : start + length])]
            right.append(heard == [SCALE[(start + length // 2) // RATE]])  # the note at the window's middle
            if start // RATE == (start + length - 1) // RATE:
                within.append(right[-1])
        print(f"{spec}: {sum(right)} of {len(right)} windows; {sum(within)} of the {len(within)} within one note")


if __name__ == "__main__":
    main()
