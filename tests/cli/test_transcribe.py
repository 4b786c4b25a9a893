"""`tonewire transcribe`, from sound to files."""

import csv
import io
import signal
import subprocess

import mido
import numpy as np
import pytest

from helpers.running import (
    TONEWIRE,
    Terminal,
    assert_refused,
    descendants,
    importing_from,
    is_running,
    little_room,
    run,
    transcribed,
    wait_for,
)
from helpers.scores import Export
from helpers.sounds import RATE, bowed, clatter, held, hiss, hum, join, over, pluck, silence, strum, sung, tune
from tonewire.engines.config.settings import Settings
from tonewire.engines.rhythm.options import ScoreOptions

TUNE = [57, 60, 64]


def notes_in(sound, **settings):
    return [note.note for note in transcribed(sound, **settings).notes]


def rows(path):
    with path.open() as table:
        return list(csv.DictReader(table))


def test_it_needs_no_other_word(take, tmp_path):
    outputs = [tmp_path / f"out.{suffix}" for suffix in ("mid", "PDF", "svg", "musicxml", "csv", "lab")]
    done = run("transcribe", take, *(f"--output={path}" for path in outputs), env={"PATH": ""})
    assert (done.returncode, done.stderr) == (0, "") and "3 notes" in done.stdout
    assert [path.read_bytes()[:4] for path in outputs] == [b"MThd", b"%PDF", b"<svg", b"<?xm", b"onse", b"0.00"]
    assert [message.note for message in mido.MidiFile(outputs[0]) if message.type == "note_on"] == TUNE
    table = [[float(row[key]) for key in ("onset", "offset", "midi")] for row in rows(outputs[4])]
    assert np.abs(np.array(table) - [(0.3, 0.7, 57), (0.7, 1.1, 60), (1.1, 1.5, 64)]).max() < 0.04


def test_notes_over_the_whole_range_are_right_and_on_time_across_the_windows():
    notes = np.random.default_rng(0).permutation(np.arange(26, 104, 2)).tolist()
    played = transcribed(over(tune(notes, 0.55, lambda note, _: join(pluck(note, 0.4), silence(0.15))), hiss, -60))
    assert [note.note for note in played.notes] == notes
    assert [note.onset for note in played.notes] == pytest.approx(0.3 + 0.55 * np.arange(len(notes)), abs=0.02)


@pytest.mark.parametrize("cents", [-32, 44])
def test_the_recordings_own_tuning_is_found(cents):
    wanted = [57, 59, 61, 62, 64, 66, 68, 69]
    pitches = np.array(wanted) + cents / 100 + np.sign(cents) * np.array([0, -0.1, 0.12, 0, -0.1, 0.1, 0, -0.12])
    played = transcribed(tune(pitches))
    assert played.tuning_cents == pytest.approx(cents, abs=5) and [note.note for note in played.notes] == wanted
    assert [note.pitch for note in played.notes] == pytest.approx(pitches, abs=0.02)


@pytest.mark.parametrize("cents", [(-35, 30, -35, 30), (-32, -32, -32, 28)], ids=["half and half", "one in four"])
def test_guitars_in_different_tunings_are_each_named_from_the_nearest_semitone(cents):
    chords = {
        "E:min": [40, 47, 52, 55, 59],
        "C:maj": [48, 52, 55, 60],
        "D:maj": [50, 57, 62, 66],
        "G:maj": [43, 47, 50, 55],
    }
    sound = join(*(strum(np.array(notes) + off / 100, 3) for notes, off in zip(chords.values(), cents, strict=True)))
    assert [chord.harmony.spell().label for chord in transcribed(sound).chords] == list(chords)


def test_a_singer_a_slur_and_repeats():
    assert notes_in(
        tune([55, 55, 57, 62], 0.6, lambda n, _: join(sung(n, 0.5)[0], silence(0.1))), instrument="voice"
    ) == [55, 55, 57, 62]
    assert notes_in(join(silence(0.2), bowed(join(*(held(note, 0.3) for note in (60, 61, 65, 64)))))) == [
        60,
        61,
        65,
        64,
    ]
    assert notes_in(join(*[pluck(52, 0.15)] * 8)) == [52] * 8


def test_chords_and_their_notes():
    chords = {"E:min": [40, 47, 52, 55, 59, 64], "C:maj": [48, 52, 55, 60, 64], "D:7": [50, 57, 60, 66]}
    played = transcribed(tune(chords.values(), 1.5, strum), poly=True)
    lab = [line.split("\t") for line in Export(played, ScoreOptions(), Settings()).to("lab").decode().splitlines()]
    assert [label for *_, label in lab if label != "N"] == list(chords)
    assert [float(start) for start, _, label in lab if label != "N"] == pytest.approx([0.3, 1.8, 3.3], abs=0.1)
    found = {(int(note.onset / 1.5), note.note) for note in played.notes}
    true = {(bar, note) for bar, notes in enumerate(chords.values()) for note in notes}
    assert 2 * len(found & true) / (len(found) + len(true)) > 0.85


def test_a_chord_begins_with_its_strum_and_not_when_the_hand_lifts():
    chords = [[40, 47, 52, 55, 59, 64], [48, 52, 55, 60, 64], [50, 57, 62, 66], [43, 47, 50, 55, 59, 67]]
    sound = join(silence(0.3), *(join(strum(chord, 0.6), strum(chord, 0.6), silence(0.3)) for chord in chords))
    starts = [chord.start for chord in transcribed(sound).chords]
    assert starts == pytest.approx([0.3, 1.8, 3.3, 4.8], abs=0.05)


def test_a_sung_note_begins_with_its_vowel():
    vowel, _ = sung(57, 0.6)
    hummed = vowel * np.interp(np.arange(len(vowel)) / RATE, [0.025, 0.035], [0.25, 1])
    plain, late = (
        transcribed(join(silence(0.3), sound, silence(0.3)), instrument="voice").notes[0].onset
        for sound in (vowel, hummed)
    )
    assert plain == pytest.approx(0.3, abs=0.015) and late == pytest.approx(0.33, abs=0.016) and late > plain + 0.008


def test_velocity_follows_each_notes_own_level():
    sound = tune(
        [[48, 67]],
        1,
        lambda notes, seconds: pluck(notes[0], seconds, peak=0.5) + pluck(notes[1] - 1, seconds, peak=0.1),
    )
    loud, soft = sorted(transcribed(sound, poly=True).notes, key=lambda note: note.note)
    assert 15 < loud.velocity - soft.velocity < 40


@pytest.mark.parametrize(
    "noise", [lambda: clatter(10, seed=2), lambda: hum(4, 50, -30), lambda: hum(4, 60, -30), lambda: silence(0)]
)
def test_noise_gives_no_notes(noise):
    assert notes_in(noise()) == []


def test_the_instrument_is_found_on_any_channel_either_way_up():
    sound = tune(TUNE)
    assert notes_in(np.column_stack([over(0 * sound, hum, 50, -12), sound / 10])) == TUNE
    assert notes_in(np.column_stack([sound, -sound])) == TUNE
    assert notes_in(np.column_stack([sound, tune([45, 45, 45])]), channel=2) == [45] * 3


def test_detectors_filters_and_the_rest_work_as_they_do_live():
    assert notes_in(tune(TUNE), detector="yin") == TUNE
    assert notes_in(tune([57, 61.2]), scale="C major") == [57, 62]
    assert notes_in(tune(TUNE), gate_dbfs=-40, filters=("gain:db=-30",)) == []
    late = transcribed(tune(TUNE), filters=("lowpass:hz=9000,shape=brickwall",))
    assert [note.onset for note in late.notes] == pytest.approx([0.3, 0.7, 1.1], abs=0.02)


def test_bends_are_kept_on_request():
    curve = 60 + 0.4 * np.sin(2 * np.pi * 5 * np.arange(RATE) / RATE)
    for bend in (False, True):
        played = transcribed(join(silence(0.2), bowed(curve)), bend=bend)
        data = Export(played, ScoreOptions(), Settings(bend=bend)).to("mid")
        wheel = [message.pitch for message in mido.MidiFile(file=io.BytesIO(data)) if message.type == "pitchwheel"]
        assert (max(wheel), min(wheel)) == pytest.approx((1640, -1640), rel=0.2) if bend else not wheel


def test_a_folder_is_done_though_one_file_is_bad_and_nothing_is_overwritten(wav, tmp_path):
    (tmp_path / "in" / "more").mkdir(parents=True)
    for name, form in (("a.wav", "WAV"), ("a.FLAC", "FLAC"), ("more/Ñu 2.dat", "OGG")):
        wav(tune(TUNE), f"in/{name}", subtype=None, format=form)
    for name in ("bad.mp3", "notes.txt", "._a.wav"):
        (tmp_path / "in" / name).write_text("words")
    options = ["transcribe", tmp_path / "in", "-o", tmp_path / "out", "--format", "csv"]
    done = run(*options)
    outputs = sorted(path for path in (tmp_path / "out").rglob("*") if path.is_file())
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 2) and "bad.mp3" in done.stderr
    assert "Skipped" in done.stderr and "notes.txt" in done.stderr and "._a" not in done.stderr
    assert [path.name for path in outputs] == ["a.FLAC.csv", "a.wav.csv", "Ñu 2.csv"]
    assert [[int(row["note"]) for row in rows(path)] for path in outputs] == [TUNE] * 3
    outputs[0].write_text("mine")
    assert run(*options).stderr.count("--force") == 3 and outputs[0].read_text() == "mine"
    with Terminal(*options, "--force") as terminal:
        assert terminal.process.wait(60) == 1 and wait_for(lambda: b"100%" in terminal.output)
    assert outputs[0].read_text() != "mine"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-o a.docx", ["mid, csv, lab, musicxml"]),
        ("-o a.mid --format pdf", ["once for each"]),
        ("-o -", ["standard output"]),
        ("--tempo 5", ["20 to 400"]),
        ("--key H", ["'Bb major'"]),
        ("--meter 4/5", ["6/8"]),
        ("--grid 5", ["8t"]),
        ("--written-for G", ["Bb, Eb"]),
        ("--channel 2", ["no channel 2"]),
    ],
)
def test_wrong_usage_gets_one_line(run_here, monkeypatch, take, options, words):
    monkeypatch.chdir(take.parent)
    assert_refused(run_here("transcribe", take, *options.split()), 2, *words)


def test_without_the_extra_the_command_is_given_and_midi_still_works(take, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['music21'] = sys.modules['verovio'] = None")
    env = importing_from(tmp_path)
    assert_refused(run("transcribe", take, "-o", tmp_path / "a.pdf", env=env), 1, "tonewire[score]", "pip install")
    assert run("transcribe", take, env=env).returncode == 0 and take.with_suffix(".mid").exists()


def test_a_full_disk_or_a_signal_leaves_nothing_behind(wav, tmp_path):
    take = wav(pluck(57, 0.2))
    done = run("transcribe", take, "-o", tmp_path / "a.mid", "-o", tmp_path / "a.svg", **little_room(3000))
    assert_refused(done, 1, "Cannot write")
    long = [wav(np.tile(tune(TUNE)[::6], 300), name, 8000, "PCM_U8") for name in ("b.wav", "c.wav")]
    with subprocess.Popen([TONEWIRE, "transcribe", *long], stderr=subprocess.PIPE) as process:
        workers = wait_for(lambda: descendants(process.pid))
        process.send_signal(signal.SIGTERM)
        assert process.wait(20) == 130 and not process.stderr.read().strip()
    wait_for(lambda: not any(map(is_running, workers)))
    assert sorted(tmp_path.iterdir()) == sorted([take, *long])


def test_silence_gives_an_empty_result_and_says_so(wav, tmp_path):
    quiet = wav(silence(1))
    done = run("transcribe", quiet, *(f"-o{tmp_path}/a.{suffix}" for suffix in ("csv", "mid", "pdf")))
    assert done.returncode == 0 and "No notes" in done.stderr and rows(tmp_path / "a.csv") == []
    assert "No notes" in run("listen", quiet).stderr


def test_filters_from_the_config_are_named_and_can_be_turned_off(take, tmp_path, transcribe):
    (tmp_path / "saved.toml").write_text('filters = ["delay:ms=250,mix=0.8"]')
    options = [take, "--format=csv", "--force", "--config", tmp_path / "saved.toml"]
    said = transcribe(*options).stderr
    assert "delay:ms=250" in said and "saved.toml" in said and "--no-filter" in said
    assert run("listen", take, *options[-2:]).stderr == said
    assert transcribe(*options, "--no-filter").stderr == ""
    assert [int(row["note"]) for row in rows(take.with_suffix(".csv"))] == TUNE
