"""`tonewire review`, on a pseudo-terminal."""

import csv
import signal

import numpy as np
import pytest

from helpers.rig import ENV
from helpers.running import Terminal, assert_refused, descendants, is_running, run, wait_for
from helpers.sounds import RATE, hz_of, sine, tune

RIGHT, UP, DOWN = "\x1b[C", "\x1b[A", "\x1b[B"


def test_with_no_sound_card_a_recording_is_edited_and_the_edits_are_back_after_kill_9(wav, home):
    path = wav(tune([57, 60, 64, 59, 57], 0.4))
    sound = path.read_bytes()
    with Terminal("review", path) as app:
        app.wait_for("5 notes in", seconds=60)
        app.press(f"{RIGHT}{UP}{RIGHT}x")
        app.wait_for("4 notes in")
        children = descendants(app.process.pid)
        app.process.send_signal(signal.SIGKILL)
        wait_for(lambda: not any(map(is_running, children)))
    with Terminal("review", path) as app:
        app.wait_for("bpm", seconds=60)
        app.press("u")
        app.wait_for("Undone: delete")
        app.press("k")
        app.wait_for("A table of the notes")
        app.press(DOWN * app.text().partition("│ .csv")[0].count("│ .") + "\r")
        app.wait_for("A table of the notes", shown=False)
        app.press("q")
        assert app.process.wait(20) == 0
    wait_for(path.with_suffix(".csv").exists)
    rows = csv.DictReader(path.with_suffix(".csv").read_text().splitlines())
    assert [row["name"] for row in rows] == ["A3", "C#4", "E4", "B3", "A3"]
    assert path.read_bytes() == sound and not list(home.rglob("errors.log"))


def test_a_table_opens_and_a_file_that_cannot_is_refused_in_one_line(tmp_path):
    (table := tmp_path / "notes.csv").write_text("onset,offset,name\n0,1,C4\n1,2,G4\n")
    with Terminal("review", table, size=(60, 16)) as app:
        app.wait_for("2 notes in", seconds=60)
        app.press("h")
        app.wait_for("no sound")
        app.press("t")
        app.wait_for("klapuri")
        app.press(f"{DOWN}\r")
        app.wait_for("filter,", seconds=60)  # in the warning that no detector is used on notes: so it was opened again
    assert_refused(run("review", tmp_path / "gone.wav"), 1, "Cannot open")
    assert_refused(run("review", "-"), 2, "pipe")


@pytest.mark.slow
def test_a_slowed_loop_comes_out_of_the_speaker_with_the_recording_in_one_ear_and_the_notes_in_the_other(rig, wav):
    heard = []
    ears = rig.client("ears", idle=False)
    inputs = [ears.inports.register(name) for name in ("left", "right")]
    ears.set_process_callback(lambda frames: heard.append([each.get_array().copy() for each in inputs]))
    with ears, Terminal("review", wav(sine(69, 1)), env=ENV) as app:
        app.wait_for("bpm", seconds=60)
        app.press(f"{UP * 3}yyyyyo")
        app.wait_for("loop ●")
        outputs = wait_for(lambda: (ports := ears.get_ports("PortAudio", is_output=True))[1:] and ports)
        for output, ear in zip(outputs, inputs, strict=True):
            ears.connect(output, ear)
        heard.clear()
        wait_for(lambda: len(heard) * 256 > 5 * RATE)
        assert "▸ 0:0" in app.text()
    for ear, note in zip(np.concatenate(heard, axis=1), (69, 72), strict=True):
        assert np.abs(np.fft.rfft(ear[-2 * RATE :])).argmax() / 2 == pytest.approx(hz_of(note), abs=2)


@pytest.mark.slow
def test_parts_are_edited_one_at_a_time_and_saved_together(tmp_path, home):
    rows = [
        f"{beat},{beat + 1},{name},{part}\n" for part, name in (("horn", "G4"), ("bass", "C2")) for beat in range(4)
    ]
    (table := tmp_path / "duo.csv").write_text("".join(["onset,offset,name,part\n", *rows]))
    with Terminal("review", table) as app:
        app.wait_for("horn: 4 notes in", seconds=60)
        app.wait_for("bpm")
        app.press("xK")
        app.wait_for("As it sounds")
        app.press("Eb major\r")
        app.wait_for("major ✓")
        app.press(",")
        app.wait_for("bass: 4 notes in")
        app.wait_for("major ✓")
        app.press(f"{UP}k")
        app.wait_for("A table of the notes")
        app.press(DOWN * app.text().partition("│ .csv")[0].count("│ .") + "\r")
        app.wait_for("A table of the notes", shown=False)
        app.press("q")
        assert app.process.wait(20) == 0
    wait_for((saved := tmp_path / "duo-v2.csv").exists)
    rows = csv.DictReader(saved.read_text().splitlines())
    assert [row["name"] + row["part"] for row in rows] == ["C2bass", "G4horn", "C#2bass", *["G4horn", "C2bass"] * 2]
    done = run("transcribe", table, "-o", tmp_path / "again.csv", "-o", tmp_path / "again.mid")
    assert "Eb major" in done.stdout and (tmp_path / "again.csv").read_text() == saved.read_text()
    assert not list(home.rglob("errors.log"))


@pytest.mark.slow
def test_a_setting_that_is_changed_in_the_editor_is_for_the_part_that_is_shown(wav):
    path = wav(np.stack([tune([57, 45, 64], 0.4)] * 2, axis=1))
    with Terminal("review", path, "--part", "one:channel=1", "--part", "two:channel=2") as app:
        app.wait_for("one: 3 notes in", seconds=60)
        app.press(",")
        app.wait_for("two: 3 notes in")
        app.press("i")
        app.wait_for("violin")
        app.press(f"{DOWN * 4}\r")
        app.wait_for("two: 2 notes in", seconds=60)
        app.press(",")
        app.wait_for("one: 3 notes in")
