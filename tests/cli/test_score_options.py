"""The flags and config keys of tablature, charts and paper reach the files."""

from xml.etree import ElementTree

import pytest

from helpers.running import assert_refused


def is_letter(score):
    width, height = (float(ElementTree.parse(score).findtext(f".//page-{side}")) for side in ("width", "height"))
    return width / height == pytest.approx(8.5 / 11, abs=0.001)


def test_tablature_takes_the_configs_tuning_and_paper_and_reports_a_note_under_the_capo(take, config, run_here):
    config('tuning = "ukulele"\npaper = "Letter"')
    score, tab = take.with_suffix(".musicxml"), take.with_suffix(".tab")
    done = run_here("transcribe", take, "--tab", "--capo", "1", "-o", score, "-o", tab)
    assert done.returncode == 0 and "2 notes cannot be played" in done.stderr and "A3 in bar" in done.stderr
    assert "Tuning: G C E A, capo 1" in tab.read_text() and is_letter(score)
    assert [fret.text for fret in ElementTree.parse(score).iter("fret")][:1] == ["3"]


def test_a_chart_goes_on_the_paper_that_the_flag_names(take, config, run_here):
    config('paper = "letter"')
    score, text = take.with_suffix(".musicxml"), take.with_suffix(".txt")
    assert run_here("transcribe", take, "--chart", "--paper", "A4", "-o", score, "-o", text).returncode == 0
    assert {head.text for head in ElementTree.parse(score).iter("notehead")} == {"slash"} and not is_letter(score)
    assert text.read_text().endswith("||\n")


def test_strums_give_a_chart_its_rhythm_and_tuning(take, run_here):
    score, text = take.with_suffix(".musicxml"), take.with_suffix(".txt")
    assert run_here("transcribe", take, "--chart", "--strums", "-o", score, "-o", text).returncode == 0
    assert {stem.text for stem in ElementTree.parse(score).iter("stem")} == {"up"}
    assert "Tuning: E A D G B E" in text.read_text() and "is a stroke" in text.read_text()


@pytest.mark.parametrize(
    ("options", "word"), [("--tab --chart", "not both"), ("--paper b5", "letter"), ("--tab --capo 13", "12")]
)
def test_wrong_usage_gets_one_line(take, run_here, options, word):
    assert_refused(run_here("transcribe", take, *options.split()), 2, word)
