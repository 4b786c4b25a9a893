"""Which files in a folder are inputs, and where their outputs go."""

import os
from pathlib import Path

import mido
import pytest

import tonewire
from helpers.media import encoded
from helpers.sounds import tune
from tonewire.cli.batch.planning import plan_outputs


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in/old").mkdir(parents=True)
    return Path("in")


def played(path):
    mido.MidiFile(tracks=[[mido.Message("note_on"), mido.Message("note_off", time=480)]]).save(path)


def planned(outputs=(), formats=()):
    """Return the inputs' names in the folder, and what is said to be skipped."""
    warnings = []
    plan = plan_outputs(["in"], outputs, formats, warnings.append)
    return [Path(source).relative_to("in").as_posix() for source in plan], " ".join(warnings)


def test_whatever_holds_sound_is_an_input_and_the_rest_is_named(folder):
    for name in ("a.webm", "b.ts", "voice message"):
        (folder / name).write_bytes(encoded(tune([57]), "webm", "libopus"))
    (folder / "c.ts").write_text("let a = 1")
    (folder / ".DS_Store").write_text("")
    (folder / "loop").symlink_to(".")
    os.mkfifo(folder / "pipe")
    inputs, skipped = planned()
    assert inputs == ["a.webm", "b.ts", "voice message"] and ": c.ts, loop, pipe." in skipped


def test_midi_files_are_inputs_unless_they_may_be_outputs(folder):
    (folder / "memo.wav").touch()
    for name in ("piano.mid", "memo.mid", "memo-v2.mid", "old/other.mid"):
        played(folder / name)
    tonewire.transcribe(folder / "piano.mid").save(folder / "renamed.mid")
    assert planned(["out/"])[0] == planned(formats=["csv"])[0] == ["memo.wav", "old/other.mid", "piano.mid"]
    assert planned(["in/old"])[0] == ["memo.wav", "piano.mid"]
    inputs, skipped = planned()
    assert inputs == ["memo.wav"] and "piano.mid" in skipped


@pytest.mark.parametrize(("sources", "outputs"), [(["a.mid"], []), (["in/b.wav", "a.mid"], ["in/old"])])
def test_no_output_replaces_any_input(folder, sources, outputs):
    played("a.mid")
    os.link("a.mid", "in/old/b.mid")
    with pytest.raises(tonewire.TonewireError, match="is the input"):
        plan_outputs(sources, outputs, [], print)


def test_a_table_is_an_input_only_by_its_name(folder):
    (folder / "memo.wav").touch()
    (folder / "old/earlier.csv").write_text("onset,offset,note\n0,1,60\n")
    inputs, skipped = planned(formats=["pdf"])
    assert inputs == ["memo.wav"] and "earlier.csv" in skipped
    assert list(plan_outputs(["in/old/earlier.csv"], [], [], print)) == ["in/old/earlier.csv"]
