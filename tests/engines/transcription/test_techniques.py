"""Bends, slides, hammer-ons and vibrato: from a string's sound, or a pitch wheel, to tablature."""

import re
from xml.etree import ElementTree

import mido
import numpy as np
import pytest
import soundfile

import tonewire
from helpers.scores import read_notes
from tonewire.engines.dsp.resample import RATE
from tonewire.engines.theory.technique import Technique
from tonewire.engines.transcription.audio_cache import Audio
from tonewire.engines.transcription.performance import PlayedNote
from tonewire.engines.transcription.techniques import add_techniques

PLAIN = Technique()


def plucked(note, seconds, path=((0, 0),), vibrato=0.0):
    """One pluck of a string, which is damped at its end. `path` has seconds, and semitones from the note."""
    times = np.arange(round(seconds * RATE)) / RATE
    semitones = np.interp(times, *zip(*path, strict=True)) + vibrato * np.sin(2 * np.pi * 5.5 * times) * (times > 0.4)
    phases = 2 * np.pi * np.cumsum(440 * 2 ** ((note + semitones - 69) / 12)) / RATE
    partials = sum(np.sin(number * phases) * np.exp(-times * (1 + 0.5 * number)) / number for number in range(1, 11))
    pick = np.random.default_rng(note).normal(0, 0.3, len(times)) * np.exp(-times / 0.004)
    return (0.2 * (partials + pick) * np.clip((seconds - 0.02 - times) / 0.02, 0, 1)).astype(np.float32)


def steps(*frets, start=0.5, seconds=0.03):
    """A path that begins at 0, and jumps to each fret in turn."""
    path = [(0, 0)]
    for index, fret in enumerate(frets):
        path += [(start + index * seconds, path[-1][1]), (start + index * seconds + 0.002, fret)]
    return path


def techniques(sound, *notes):
    played = [PlayedNote(*note) for note in notes]
    add_techniques(Audio(sound), played, 440)
    return [note.technique for note in played]


@pytest.mark.parametrize("note", [45, 57, 69])
@pytest.mark.parametrize(
    ("path", "semitones", "legato"),
    [
        (steps(2), 2, "hammer"),
        (steps(-3), -3, "hammer"),
        (steps(1, 2, 3), 3, "slide"),
        (steps(-1, -2, seconds=0.04), -2, "slide"),
        ([(0.5, 0), (0.7, 2)], 2, "bend"),
        ([(0.5, 0), (0.65, 1)], 1, "bend"),
    ],
)
def test_a_note_that_is_reached_with_no_pluck_says_how(note, path, semitones, legato):
    sound = np.concatenate([plucked(note, 1, path), plucked(note, 0.5), plucked(note + 2, 0.5)])
    found = techniques(sound, (0, 0.52, note), (0.52, 0.96, note + semitones), (1, 1.48, note), (1.5, 1.96, note + 2))
    assert found == [PLAIN, Technique(legato=legato), PLAIN, PLAIN]


@pytest.mark.parametrize(
    ("path", "vibrato", "expected"),
    [
        ([(0.2, 0), (0.4, 2)], 0, Technique(bend=(0, 2))),
        ([(0.2, 0), (0.4, 1), (0.7, 1), (0.9, 0)], 0, Technique(bend=(0, 1, 0))),
        ([(0.02, -2), (0.16, 0)], 0, Technique(bend=(-2, 0))),
        ([(0.1, 0), (0.3, 2)], 0.2, Technique(bend=(0, 2), vibrato=True)),
        ([(0, 0)], 0.15, Technique(vibrato=True)),
        ([(0, 0)], 0.45, Technique(vibrato=True)),
        ([(seconds, fret - 3) for seconds, fret in steps(1, 2, 3, start=0.06)], 0, Technique(slide_in=True)),
        (steps(-1, -2, -3, start=1.0), 0, Technique(slide_out=-1)),
        ([(0, 0.25), (0.4, 0)], 0.03, PLAIN),  # a hard pluck begins sharp
        ([(1.1, 0), (1.18, -1)], 0, PLAIN),  # a finger lifts
    ],
)
def test_what_the_hand_does_within_a_note_is_found(path, vibrato, expected):
    assert techniques(plucked(62, 1.25, path, vibrato), (0, 1.2, 62)) == [expected]


def test_a_soft_pluck_under_a_string_that_rings_on_is_no_hammer_on():
    sound = plucked(59, 1.5)
    sound[RATE // 2 :] += 0.4 * plucked(62, 1)
    assert techniques(sound, (0, 0.5, 59), (0.5, 1.4, 62)) == [PLAIN, PLAIN]


def test_silence_noise_and_the_shortest_notes_have_no_technique():
    notes = [(0, 0.005, 60), (0.04, 0.045, 62), (0.1, 0.6, 0), (0.6, 1, 2), (1, 1.4, 127), (1.4, 9, 125)]
    for level in (0, 0.1):
        sound = np.random.default_rng(0).normal(0, level, 2 * RATE).astype(np.float32)
        assert set(techniques(sound, *notes)) == {PLAIN} and techniques(sound) == []


def lick():
    plucks = [
        plucked(57, 0.5),
        plucked(60, 1, steps(2)),
        plucked(64, 0.5),
        plucked(62, 1.5, [(0.4, 0), (0.6, 2), (1.0, 2), (1.2, 0)]),
        plucked(60, 0.5),
        plucked(57, 1, steps(1, 2, 3)),
        plucked(64, 1.5, vibrato=0.25),
        plucked(57, 0.5),
    ]
    return np.concatenate([np.zeros(RATE // 4, np.float32), *plucks])


def written(transcription):
    """Each string of the plain text, without its dashes and bar lines."""
    lines = [line[2:] for line in transcription.to_bytes("tab").decode().splitlines() if line[1:2] == "|"]
    return " ".join(re.sub(r"[-|]+(?=[hp/\\])", "", "".join(lines[string::6])) for string in range(6))


@pytest.mark.parametrize("options", [{}, {"detector": "yin"}], ids=str)
def test_a_recorded_lick_is_marked_whatever_the_detector(options):
    text = written(tonewire.transcribe(lick(), rate=RATE, instrument="guitar", tempo=120, **options))
    marks = {
        "hammer-on": [int(to) - int(at) for at, to in re.findall(r"(\d+)h(\d+)", text)],
        "bend": [(int(to) - int(at), back == at) for at, to, back in re.findall(r"(\d+)b(\d+)r(\d+)", text)],
        "slide": [int(to) - int(at) for at, to in re.findall(r"(\d+)/(\d+)", text)],
        "vibrato": text.count("~"),
    }
    assert marks == {"hammer-on": [2], "bend": [(2, True)], "slide": [3], "vibrato": 1}, text


def test_a_singer_gets_no_marks():
    assert not re.search("[hb/~]", written(tonewire.transcribe(lick(), rate=RATE, instrument="voice")))


def test_a_midi_files_wheel_is_marked_but_not_kept_unless_bends_are_asked_for(tmp_path):
    shake = [round(900 * np.sin(step * np.pi / 8)) for step in range(80)]
    courses = [[0], [0] * 20 + [8191], [8191] * 30 + [0], shake, [0] * 60 + [-4096, -8192], [200]]
    track = mido.MidiTrack()
    for course in courses:
        track += [mido.Message("pitchwheel", pitch=course[0]), mido.Message("note_on", note=62, velocity=80)]
        track += [mido.Message("pitchwheel", pitch=pitch, time=10) for pitch in course[1:]]
        track += [mido.Message("note_off", note=62, time=970 - 10 * len(course))]
    mido.MidiFile(tracks=[track]).save(path := tmp_path / "lick.mid")
    for bends in (False, True):
        transcription = tonewire.transcribe(path, tab=True, bends=bends)
        signs = [re.sub(r"\d", "", each) for each in re.findall(r"\d[^-| ]*", written(transcription))]
        assert signs == ["", "b", "pbr", "~", "\\", ""] and any(note.bends for note in transcription.notes) == bends
        score = transcription.to_bytes("musicxml")
        assert [alter.text for alter in ElementTree.fromstring(score).iter("bend-alter")] == ["2", "2", "-2"]
        assert {note.pitch for note in read_notes(score)} == {62}


def test_the_command_marks_a_plain_text_tablature_with_no_option(tmp_path, run_here):
    soundfile.write(take := tmp_path / "lick.wav", lick(), RATE)
    assert run_here("transcribe", take, "-o", tab := tmp_path / "lick.tab").returncode == 0
    assert "hammer-on" in tab.read_text() and "vibrato" in tab.read_text()
