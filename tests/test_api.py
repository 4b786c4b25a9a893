import inspect
import os
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import tonewire
import tonewire.plugins
from helpers.running import ROOT, notes_in
from helpers.scores import FORMATS
from helpers.sounds import RATE, tune
from tonewire.cli.transcribe import transcribe as command


def test_a_file_and_its_samples_give_the_same_events(take):
    assert list(tonewire.listen(take))[1:] == list(tonewire.listen(tune([57, 60, 64]), rate=RATE))[1:]


@pytest.mark.parametrize(("kind", "scale", "middle"), [("int16", 2**15, 0), ("int32", 2**31, 0), ("uint8", 128, 128)])
def test_whole_numbers_are_pcm(kind, scale, middle):
    events = tonewire.listen((tune([57]) * scale + middle).round().astype(kind), rate=RATE)
    assert [(e.note, e.velocity) for e in events if isinstance(e, tonewire.NoteOn)] == [(57, pytest.approx(102, abs=4))]


def test_an_empty_array_has_no_notes():
    assert notes_in(np.zeros(0)) == []


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (np.zeros(10), {}, "rate=48000"),
        (np.zeros(10), {"rate": 100}, "8 to 384 kHz"),
        (np.zeros((2, 1000)), {"rate": RATE}, "transpose"),
        ([1, 2, 3], {"rate": RATE}, "64-bit"),
        (["a"], {"rate": RATE}, "not audio"),
        ("absent.wav", {}, "absent.wav"),
        ("absent.wav", {"device": "USB"}, "Give one"),
        (np.zeros(10), {"rate": RATE, "a4_hz": 44}, "400 to 480"),
        (np.zeros(10), {"rate": RATE, "a4_hz": "442"}, "400 to 480"),
        (np.zeros(10), {"rate": RATE, "filters": [int]}, "list of texts"),
        (np.zeros(10), {"rate": RATE, "detector": int}, "text"),
    ],
)
def test_bad_arguments_raise_one_kind_of_error(source, options, words):
    with pytest.raises(tonewire.TonewireError, match=words):
        list(tonewire.listen(source, **options))


def test_the_readme_example_runs(take):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    assert len(example.splitlines()) <= 5
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=take.parent, text=True)
    assert re.findall(r"[A-G]\d", printed) == ["A3", "C4", "E4"]


@pytest.mark.parametrize(("module", "page"), [(tonewire, "python.md"), (tonewire.plugins, "plugins.md")])
def test_every_public_name_exists_and_is_documented(module, page):
    text = (ROOT / "docs" / "reference" / page).read_text()
    assert [name for name in module.__all__ if not getattr(module, name) or f"`{name}" not in text] == []


def test_a_device_streams_through_the_api(rig):
    from helpers.rig import ENV

    program = "import tonewire\nprint(next(e.name for e in tonewire.listen(device='instr') if e.type == 'note_on'))"
    with subprocess.Popen(
        [sys.executable, "-P", "-c", program], env=os.environ | ENV, stdout=subprocess.PIPE
    ) as process:
        rig.connect(virtual_port=False)
        rig.play(tune([57]))
        assert process.communicate(timeout=30)[0] == b"A3\n"


def test_a_transcription_has_plain_values_and_takes_hints(take):
    hints = {"tempo": 150, "meter": "3/4", "key": "am", "instrument": "Guitar", "capo": np.int64(2)}
    result = tonewire.transcribe(tune([57, 60, 64]), rate=RATE, **hints)
    assert [note.name for note in result.notes] == ["A3", "C4", "E4"]
    assert [note.onset for note in result.notes] == pytest.approx([0.3, 0.7, 1.1], abs=0.02)
    assert (result.tempo, result.meter, result.key) == (pytest.approx(150, rel=0.03), "3/4", "A minor")


def test_save_writes_what_the_command_does_in_every_format(take, tmp_path, transcribe):
    result = tonewire.transcribe(take, composer="Me", chords=True)
    formats = [f"--format={suffix}" for suffix in FORMATS]
    transcribe(take, "--composer=Me", "--chords", *formats)
    for suffix in FORMATS:
        result.save(saved := tmp_path / "new" / f"a.{suffix.upper()}")
        compared = slice(4 if suffix in ("pdf", "svg") else None)  # these have dates and random ids
        assert saved.read_bytes()[compared] == take.with_suffix(f".{suffix}").read_bytes()[compared]


def test_save_replaces_a_file_only_by_force_and_never_the_input(take):
    tonewire.transcribe(take).save(midi := take.with_suffix(".mid"))
    result = tonewire.transcribe(midi)
    result.save(table := take.with_suffix(".csv"))
    result.save(table, force=True)
    for path, force, words in ((table, False, "exists"), (midi, True, "is the input"), ("a.doc", False, "no output")):
        with pytest.raises(tonewire.TonewireError, match=words):
            result.save(path, force=force)


@pytest.mark.parametrize("options", [{"meter": 3}, {"tempo": "fast"}, {"capo": 40}, {"grid": 5}, {"rate": RATE}])
def test_transcribe_refuses_bad_options(take, options):
    with pytest.raises(tonewire.TonewireError):
        tonewire.transcribe(take, **options)


def test_transcribe_has_a_documented_keyword_for_each_option_of_the_command():
    renamed = {
        "tempo_bpm": "tempo",
        "downbeat_seconds": "downbeat",
        "a4": "a4_hz",
        "gate": "gate_dbfs",
        "part_specs": "parts",
        "no_parts": "parts",
    }
    of_files = {"sources", "outputs", "formats", "force", "config", "no_filter", "preset", "debug"}
    options = {renamed.get(each.name, each.name) for each in command.params if each.name not in of_files}
    assert options == set(inspect.signature(tonewire.transcribe).parameters) - {"source", "rate", "bends"}
    assert [
        name for name in options if f"`{name}`" not in (ROOT / "docs" / "reference" / "python.md").read_text()
    ] == []


def test_notes_that_are_given_back_are_written_as_they_were(take):
    heard = tonewire.transcribe(take, bend=True, expression=True, chords=True)
    again = heard.with_notes(reversed(heard.notes))
    assert again.notes == heard.notes and heard.notes[0].bends and heard.notes[0].expression
    assert [again.to_bytes(each) for each in ("mid", "xml", "lab")] == [
        heard.to_bytes(each) for each in ("mid", "xml", "lab")
    ]


def test_an_edited_note_gets_its_name_and_pitch_and_leaves_the_first_transcription_alone(take):
    heard = tonewire.transcribe(take, title="Mine")
    first, second, third = heard.notes
    edited = heard.with_notes([replace(first, note=58, offset=third.offset), third, replace(third, onset=9, offset=10)])
    assert [(note.name, round(note.pitch)) for note in edited.notes] == [("A#3", 58), ("E4", 64), ("E4", 64)]
    assert (edited.poly, edited.seconds, edited.title) == (True, 10, "Mine")
    assert heard.with_notes(heard.notes).notes == [first, second, third]


def test_a_programs_own_notes_are_engraved_with_their_chords():
    notes = [tonewire.TranscribedNote(onset=0, offset=1.5, note=note) for note in (48, 55, 64)]
    notes += [tonewire.plugins.Note(1.5, 3, midi) for midi in (45, 52, 60.2)]
    made = tonewire.transcribe(notes, tempo=120, meter="3/4")
    assert [chord.name for chord in made.chords] == ["C", "Am"] and made.notes[-1].pitch == 60.2
    assert made.to_bytes("musicxml").count(b"<measure ") == 2
    assert tonewire.transcribe([]).notes == []


@pytest.mark.parametrize("fault", [{"offset": -1}, {"note": 128}, {"onset": "x"}, {"velocity": float("nan")}])
def test_a_note_that_cannot_be_played_is_refused(fault):
    with pytest.raises(tonewire.TonewireError, match="A note's"):
        tonewire.transcribe([tonewire.TranscribedNote(**{"onset": 0, "offset": 1, "note": 60} | fault)])
