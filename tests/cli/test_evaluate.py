import json

import pytest

from helpers.running import install_plugins, run
from tonewire import TonewireError
from tonewire.cli.evaluation.labels import labelled_clips, read_labels

LABELS = "onset,offset,midi\n0.3,0.7,57\n0.7,1.1,60\n1.1,1.5,64\n"


def test_hits_misses_and_false_notes_are_counted(take):
    take.with_suffix(".notes.csv").write_text(LABELS.replace("64", "65") + "1.6,1.7,40\n")
    figures = json.loads(run("evaluate", take.parent, "--json").stdout)
    assert [figures[name] for name in ("precision", "recall", "f")] == pytest.approx([2 / 3, 2 / 4, 4 / 7], abs=1e-3)
    assert 0 < figures["median_ms"] < 60


def test_a_third_party_detector_is_scored_and_one_that_fails_is_not(take, tmp_path):
    take.with_suffix(".notes.csv").write_text(LABELS)
    source = "print(1)\nclass A(Detector):\n def detect(self, window): return [Tone(220)]\nclass B(Detector): pass"
    env = install_plugins(tmp_path, source, detectors={"always-a": "A", "broken": "B"})
    figures = json.loads(run("evaluate", tmp_path, "--json", "--detector", "always-a", env=env).stdout)
    assert figures["recall"] == pytest.approx(1 / 3, abs=1e-3)
    done = run("evaluate", tmp_path, "--detector", "broken", env=env)
    assert (done.returncode, done.stdout) == (1, "") and "'broken'" in done.stderr


@pytest.mark.parametrize(
    "data",
    [
        LABELS.encode("utf-8-sig"),
        LABELS.replace("\n", "\r\n").encode("utf-16"),
        LABELS.replace(",", ";").replace(".", ",").encode(),
        LABELS.replace(",", "\t").upper().encode(),
        ("Étude\n\n" + LABELS + ",,\n").encode("cp1252"),
        b'"midi","note","onset","offset"\n57,"A3, open",0.3,0.7\n60,C4,"0,7",1.1\n 64 ,E4,1.1,1.5',
    ],
)
def test_labels_are_read_as_people_save_them(take, data):
    take.with_suffix(".notes.csv").write_bytes(data)
    assert read_labels(take).notes == [[0.3, 0.7, 57], [0.7, 1.1, 60], [1.1, 1.5, 64]]


def test_a_label_files_suffix_is_taken_in_any_case(tmp_path):
    (clip := tmp_path / "take [1].WAV").touch()
    clip.with_suffix(".Notes.CSV").write_text(LABELS)
    assert labelled_clips(tmp_path) == [clip] and len(read_labels(clip).notes) == 3


def test_a_bad_label_file_is_named_and_the_rest_are_scored(take):
    take.with_suffix(".notes.csv").write_text(LABELS)
    take.with_name("other.wav").write_bytes(take.read_bytes())
    take.with_name("other.notes.csv").write_text(LABELS.replace("60", "C4"))
    done = run("evaluate", take.parent, "--json")
    assert done.returncode == 1 and "other.notes.csv, line 3" in done.stderr
    assert json.loads(done.stdout)["clips"] == 1


@pytest.mark.parametrize(
    ("suffix", "row", "words"),
    [
        (".notes.csv", "#N/A,2.0,57", "onset as seconds"),
        (".notes.csv", "#DIV/0!,2.0,57", "onset as seconds"),
        (".notes.csv", "####,2.0,57", "onset as seconds"),
        (".notes.csv", "1,5,2,0,57", "5 cells"),
        (".notes.csv", "1.5,2.0", "midi as"),
        (".notes.csv", "1.5,2.0,5700", "0 to 127"),
        (".notes.csv", "1.5,2.0,nan", "0 to 127"),
        (".notes.csv", "2.0,1.5,57", "after the onset"),
        (".f0.csv", "0.1,2200000", "hz as"),
        (".chords.lab", "#N/A 2 A:min", "start as seconds"),
        (".chords.lab", "2 1 A:min", "after the start"),
    ],
)
def test_a_bad_row_is_named_and_a_comment_is_passed_over(tmp_path, suffix, row, words):
    first = {".notes.csv": "onset,offset,midi", ".f0.csv": "time,hz", ".chords.lab": "0 1 N"}[suffix]
    (tmp_path / f"a{suffix}").write_text(f"{first}\n# NB, a comment\n{row}\n")
    with pytest.raises(TonewireError, match=f"line 3: .*{words}"):
        read_labels(tmp_path / "a.wav")
