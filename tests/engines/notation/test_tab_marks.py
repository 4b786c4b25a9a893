"""How tablature writes bends, slides, hammer-ons and vibrato."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from helpers.scores import Export, export_of, random_playing, read_notes
from tonewire.engines.config.settings import Settings
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.score import WrittenNote
from tonewire.engines.theory.technique import Technique

HAMMER, SLIDE, BEND = (Technique(legato=legato) for legato in ("hammer", "slide", "bend"))
PLAIN = Technique()


def marked(notes, techniques, strings=()):
    export = export_of(notes, tab=True)
    for note, technique in zip(export.played.notes, techniques, strict=True):
        note.technique = technique
    for note, string in zip(export.played.notes, strings, strict=False):
        note.string = string
    return export


def eighths(*pitches):
    return [WrittenNote(12 * n, 12 * (n + 1), pitch, 80) for n, pitch in enumerate(pitches)]


def strings_of(export):
    return [line[2:].strip("-|") for line in export.to("tab").decode().splitlines() if line[1:2] == "|"]


def lick():
    last = Technique(bend=(0, 1), vibrato=True, slide_in=True, slide_out=-1)
    techniques = [PLAIN, HAMMER, HAMMER, SLIDE, PLAIN, BEND, BEND, last]
    return marked(eighths(60, 62, 60, 64, 62, 64, 62, 62), techniques, [3] * 8)


def test_plain_text_has_the_usual_signs_and_says_what_they_mean():
    export = lick()
    assert strings_of(export)[2] == "5-h7-p5-/9--7b9r7---/7b8~\\"
    legend = export.to("tab").decode().split("\n\n")[-1]
    assert legend.startswith("h  hammer-on\np  pull-off\n/  slide up") and legend.endswith("~  vibrato\n")


def test_musicxml_has_each_technique_on_the_tablature_and_one_slur_on_each_staff():
    root = ElementTree.fromstring(lick().to("musicxml"))
    tags = ("hammer-on", "pull-off", "slide", "slur", "bend-alter", "release", "wavy-line", "scoop", "falloff")
    found = [
        " ".join(f"{each.tag}:{each.get('type') or each.text or ''}" for each in note.iter() if each.tag in tags)
        for note in root.iterfind(".//note[staff='2'][pitch]")
    ]
    assert found == [
        "slur:start hammer-on:start",
        "hammer-on:stop pull-off:start",
        "pull-off:stop slide:start",
        "slur:stop slide:stop",
        "bend-alter:2 bend-alter:-2 release:",
        "bend-alter:1 wavy-line:start wavy-line:stop scoop: falloff:",
    ]
    assert len(root.findall(".//note[staff='1']//slur")) == 2


def test_the_page_labels_hammer_ons_pull_offs_and_bends():
    (marks,) = ElementTree.fromstring(lick().to("svg")).iterfind(".//{*}g[@class='tabMarks']")
    assert [text.text for text in marks.iterfind("{*}text")] == ["H", "P", "full", "½"]


def test_a_bend_is_one_note_at_its_frets_pitch_even_from_a_grace_note_or_from_below():
    notes = [WrittenNote(24, 48, 64, 80, graces=(62,)), WrittenNote(48, 72, 69, 80), *eighths(*[0] * 6, 64, 62)[6:]]
    export = marked(notes, [PLAIN, BEND, Technique(bend=(-2, 0)), PLAIN, BEND], [3] * 5)
    assert re.findall(r"[^-]+", strings_of(export)[2]) == ["7b9", "12b14", "7pb9r7"]
    staff = [(note.pitch, note.length) for note in read_notes(export.to("musicxml")) if note.staff == 1]
    assert staff == [(62, 1), (67, 1), (62, 1)] and not export.warnings


def test_marked_notes_move_to_a_string_that_can_play_them_so():
    tune = eighths(55, 57, 59, 60, 62, 64, 62, 59)
    assert strings_of(marked(tune, [PLAIN] * 8))[1].startswith("0")
    text = "".join(
        strings_of(marked(tune, [PLAIN, PLAIN, HAMMER, PLAIN, PLAIN, Technique(vibrato=True), PLAIN, SLIDE]))
    )
    assert "2-h4" in text and "5~" in text and "7-\\4" in text


def test_a_mark_goes_if_a_given_string_rules_it_out():
    export = marked(eighths(57, 59, 64), [PLAIN, HAMMER, Technique(bend=(0, 2))], [3, 4, 5])
    assert strings_of(export)[:3] == ["0", "0", "2"] and b"slur" not in export.to("musicxml")


@pytest.mark.parametrize("seed", range(12))
def test_any_techniques_give_frets_that_sound_their_notes_and_links_that_pair_up(seed):
    rng = np.random.default_rng(seed)
    played = random_playing(rng, 80, lowest=38 + 2 * seed, highest=44 + 2 * seed)
    choices = [PLAIN, HAMMER, SLIDE, BEND, *(Technique(bend=bend) for bend in ((0, 2), (-2, 0), (2, 0)))]
    for note in played.notes:
        note.technique = choices[rng.integers(len(choices))]
    export = Export(played, ScoreOptions(tab=True), Settings(poly=bool(seed % 2)))
    score = export.to("musicxml")
    fretted = [note for note in read_notes(score) if note.place]
    assert all((64, 59, 55, 50, 45, 40)[note.place[0] - 1] + note.place[1] == note.pitch for note in fretted)
    for tag in ("slur", "slide", "hammer-on", "pull-off"):
        edges = [each.get("type") for each in ElementTree.fromstring(score).iter(tag)]
        assert edges.count("start") == edges.count("stop")
    assert export.to("tab") and (seed > 3 or export.to("svg"))


def test_no_slur_ends_on_a_grace_note():
    notes = [WrittenNote(0, 24, 60, 80), WrittenNote(24, 48, 64, 80, graces=(62,))]
    assert b"slur" not in marked(notes, [PLAIN, HAMMER, PLAIN]).to("musicxml")
    assert marked(notes, [PLAIN, HAMMER, HAMMER]).to("musicxml").count(b"<hammer-on") == 4
