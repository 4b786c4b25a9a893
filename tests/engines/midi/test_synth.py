"""From sound to MIDI, and back to sound through FluidSynth: the pitch that comes out is the one that went in."""

import shutil
import subprocess
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from helpers.midi import Notebook
from helpers.sounds import RATE, bent_pluck, bowed, held, hz_of, join, mix, pluck, silence
from tonewire import listen
from tonewire.engines.config.midi_settings import MidiSettings
from tonewire.engines.midi.player import MidiPlayer

SOUND_FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
STEADY_PROGRAM = 72  # the clarinet, which has no vibrato
pytestmark = pytest.mark.skipif(
    not (shutil.which("fluidsynth") and SOUND_FONT.exists()), reason="needs fluidsynth and timgm6mb-soundfont"
)


def bending(note, semitones):
    """A pitch for every sample: the note for 0.7 s, a bend of 0.3 s, and 0.8 s there."""
    return join(held(note, 0.7), np.linspace(note, note + semitones, round(0.3 * RATE)), held(note + semitones, 0.8))


def synthesised(midi_path):
    wav_path = midi_path.with_suffix(".synth.wav")
    options = ["-niq", "-R0", "-C0", "-r", str(RATE), "-F", wav_path]
    subprocess.run(["fluidsynth", *options, SOUND_FONT, midi_path], check=True, capture_output=True)
    return soundfile.read(wav_path)[0].mean(axis=1)


@pytest.fixture
def from_file(wav, transcribe):
    def from_file(sound, *options):
        transcribe(path := wav(sound), "--program", STEADY_PROGRAM, *options)
        return synthesised(path.with_suffix(".mid"))

    return from_file


def from_live(sound, folder, *, mpe, bend_range, expression=None):
    """What the live player sends, each message at the time that it is sent."""
    settings = MidiSettings(mpe=mpe, bend_range=bend_range, program=STEADY_PROGRAM, expression=expression)
    player, last_ms = MidiPlayer(port := Notebook(), settings), 0
    player.announce()
    player.finish_setup()
    for event in listen(sound, rate=RATE, poly=mpe, bend_range=bend_range, expression=bool(expression)):
        count = len(port.messages)
        player.play(event)
        if len(port.messages) > count:
            now_ms = round(1000 * event.at)
            port.messages[count].time, last_ms = now_ms - last_ms, now_ms
    mido.MidiFile(ticks_per_beat=500, tracks=[port.messages]).save(folder / "live.mid")
    return synthesised(folder / "live.mid")


def cents_off(sound, start_seconds, midi, seconds=0.3):
    """How far the strongest peak within three semitones of a pitch lies from it."""
    part = sound[round(start_seconds * RATE) : round((start_seconds + seconds) * RATE)]
    spectrum, hz = np.abs(np.fft.rfft(part * np.hanning(len(part)), 8 * RATE)), np.fft.rfftfreq(8 * RATE, 1 / RATE)
    cents = 1200 * np.log2(np.maximum(hz, 1) / hz_of(midi))
    peak = np.argmax(spectrum * (np.abs(cents) < 300))
    assert spectrum[peak] > 0.1 * spectrum.max()
    return cents[peak]


@pytest.mark.parametrize(("live", "bend_range"), [(False, 2), (False, 12), (True, 12)])
def test_a_bend_sounds_at_the_pitch_that_was_played(from_file, tmp_path, live, bend_range):
    sound = join(silence(0.3), bent_pluck(bending(60, 1.5)), silence(0.3))
    if live:
        heard = from_live(sound, tmp_path, mpe=False, bend_range=bend_range)
    else:
        heard = from_file(sound, "--no-poly", "--bend-range", bend_range)
    assert (cents_off(heard, 0.6, 60), cents_off(heard, 1.6, 61.5)) == pytest.approx((0, 0), abs=8)


@pytest.mark.parametrize("live", [False, True])
def test_under_mpe_one_note_bends_while_another_holds_and_every_channel_is_pitched(from_file, tmp_path, live):
    run_up = [55, 57, 59, 60, 62, 64, 65, 67, 69, 71]  # past the drum channel
    pair = mix((0, bent_pluck(held(55, 1.8), peak=0.2)), (0, bent_pluck(bending(64, 1.3), peak=0.2)))
    sound = join(silence(0.3), *(pluck(note, 0.4) for note in run_up), silence(0.3), pair, silence(0.3))
    heard = from_live(sound, tmp_path, mpe=True, bend_range=48) if live else from_file(sound, "--poly", "--bends")
    errors = [cents_off(heard, 0.48 + 0.4 * index, note, 0.2) for index, note in enumerate(run_up)]
    errors += [
        cents_off(heard, 4.9, 55),
        cents_off(heard, 4.9, 64),
        cents_off(heard, 5.9, 55),
        cents_off(heard, 5.9, 65.3),
    ]
    assert errors == pytest.approx([0] * len(errors), abs=8)


@pytest.mark.parametrize("live", [False, True])
def test_a_swell_is_heard_from_the_synth_through_controller_11(from_file, tmp_path, live):
    swell = bowed(held(60, 2)) * np.geomspace(0.05, 1, 2 * RATE)
    sound = join(silence(0.3), swell, silence(0.3))
    if live:
        heard = from_live(sound, tmp_path, mpe=False, bend_range=None, expression="cc11")
    else:
        heard = from_file(sound, "--no-poly", "--expression", "cc11")
    early, late = (heard[round(start * RATE) : round((start + 0.2) * RATE)].std() for start in (0.6, 2.0))
    assert 20 * np.log10(late / early) > 7
