"""What is drawn on the page, and the page's size."""

import io
from xml.etree import ElementTree

import music21
import pypdf
import pytest

from helpers.scores import export_of
from tonewire.engines.config.paper import locale_paper
from tonewire.engines.diagnostics.errors import SettingError
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.score import WrittenNote
from tonewire.engines.theory.chords import EXTENDED_QUALITIES, Harmony, read_label
from tonewire.engines.transcription.performance import PlayedChord

BAR = 96
NOTE = WrittenNote(0, BAR, 64, 80)
POINTS_PER_MM = 72 / 25.4


def drawn(notes, **options):
    return ElementTree.fromstring(export_of(notes, **options).to("svg"))


def groups(image, kind):
    return [each for each in image.iterfind(".//{*}g") if kind in each.get("class", "").split()]


def words(element):
    return ["".join(piece.strip() for piece in text.itertext()) for text in element.iterfind(".//{*}text")]


@pytest.mark.parametrize(("paper", "size_mm"), [("a4", (210, 297)), ("letter", (215.9, 279.4))])
def test_the_paper_is_that_of_every_format(paper, size_mm):
    export = export_of([NOTE], paper=paper)
    box = pypdf.PdfReader(io.BytesIO(export.to("pdf"))).pages[0].mediabox
    assert (box.width / POINTS_PER_MM, box.height / POINTS_PER_MM) == pytest.approx(size_mm, abs=0.1)
    assert ElementTree.fromstring(export.to("svg")).get("width") == f"{size_mm[0]}mm"
    root = ElementTree.fromstring(export.to("musicxml"))
    mm, tenths, *size = (
        float(root.findtext(f".//{tag}")) for tag in ("millimeters", "tenths", "page-width", "page-height")
    )
    assert [side * mm / tenths for side in size] == pytest.approx(size_mm, abs=0.1)


@pytest.mark.parametrize(
    ("environment", "paper"),
    [
        ({"LANG": "en_US.UTF-8"}, "letter"),
        ({"LANG": "fr_CA"}, "letter"),
        ({"LANG": "ca_ES.UTF-8"}, "a4"),
        ({"LANG": "C.UTF-8"}, "a4"),
        ({"LANG": "en_US.UTF-8", "LC_PAPER": "de_DE.UTF-8"}, "a4"),
        ({"LC_ALL": "es_MX.UTF-8", "LC_PAPER": "de_DE.UTF-8"}, "letter"),
    ],
)
def test_the_default_paper_is_the_locales(monkeypatch, environment, paper):
    for name in ("LC_ALL", "LC_PAPER", "LANG"):
        monkeypatch.setenv(name, environment.get(name, ""))
    assert locale_paper() == paper and ScoreOptions().paper_mm == ScoreOptions(paper=paper).paper_mm


def test_an_unknown_paper_is_refused_with_the_choices():
    with pytest.raises(SettingError, match="letter"):
        ScoreOptions(paper="folio")


@pytest.mark.parametrize(
    ("bars", "options"),
    [(1200, {}), (20, {"instrument": "piano"}), (20, {"tab": True}), (20, {"chart": True})],
    ids=str,
)
def test_a_long_rest_is_drawn_as_one_bar_with_its_number(bars, options):
    image = drawn([NOTE, WrittenNote((bars + 1) * BAR, (bars + 2) * BAR, 64, 80)], **options)
    (rest,) = groups(image, "multiRest")
    assert len(groups(image, "measure")) == 3
    assert words(rest) == [str(bars)] or len(rest.findall(".//{*}use")) == len(str(bars))  # text, or a glyph a digit


def test_tablature_shows_each_struck_fret_once_with_those_of_grace_notes():
    notes = [WrittenNote(0, BAR + 24, 43, 80, graces=(42,)), WrittenNote(BAR + 24, 2 * BAR, 41, 80)]
    image = drawn(notes, tab=True)
    assert [sorted(words(staff)) for staff in groups(image, "staff")] == [[], ["2", "3"], [], ["1"]]
    assert len(groups(image, "tie")) == 1 and "Tuning: E A D G B E" in words(image)


def test_a_chart_has_its_key_tempo_and_chords_in_text_fonts():
    labels = ("F#:hdim7", "A#:maj")
    harmony = {48 * n: PlayedChord(0, 0, *read_label(label)) for n, label in enumerate(labels)}
    image = drawn([NOTE], key="Gm", harmony=harmony, chart=True)
    assert {"F♯m7♭5", "B♭", "Key: G minor", "= 120"} <= set(words(image))
    assert not [each for each in image.iter() if each.get("font-family") == "Leipzig"]


def test_chords_with_an_added_tone_are_drawn_and_read_back_with_their_notes():
    harmonies = [Harmony(0, quality) for quality in EXTENDED_QUALITIES]
    harmony = {BAR * bar: PlayedChord(0, 0, each, None) for bar, each in enumerate(harmonies)}
    notes = [WrittenNote(0, len(harmonies) * BAR, 64, 80)]
    assert {"C7sus4", "Cadd9", "C6/9", "C9", "Cm9", "Cmaj9"} <= set(words(drawn(notes, harmony=harmony, chart=True)))
    score = music21.converter.parse(export_of(notes, harmony=harmony, chords=True).to("musicxml"), format="musicxml")
    read = [set(symbol.pitchClasses) for symbol in score.recurse().getElementsByClass("ChordSymbol")]
    assert read == [set(each.pitch_classes) for each in harmonies]


def test_no_bar_is_left_alone_on_the_last_line():
    def bars_per_line(bars):
        image = drawn([WrittenNote(tick, tick + 24, 64, 80) for tick in range(0, bars * BAR, 24)], paper="a4")
        return [len(groups(system, "measure")) for system in groups(image, "system")]

    full_line = bars_per_line(10)[0]
    assert full_line < 9 and bars_per_line(full_line + 1)[-1] > 1


def test_later_pages_are_numbered_and_only_the_first_has_the_title():
    export = export_of([WrittenNote(0, 60 * BAR, 64, 80)], chart=True, title="Long", paper="a4")
    first, second = (page.extract_text() for page in pypdf.PdfReader(io.BytesIO(export.to("pdf"))).pages)
    assert "Long" in first and "Long" not in second and second.rstrip().endswith("2")


@pytest.mark.parametrize("field", ["title", "composer"])
def test_a_character_that_no_font_has_is_warned_of_and_the_rest_is_kept(field):
    export = export_of([NOTE], **{field: "Ж \U00030edd ♭"})  # of the latest ideographs
    text = pypdf.PdfReader(io.BytesIO(export.to("pdf"))).pages[0].extract_text()
    (warning,) = export.warnings
    assert "\U00030edd" in warning and "font" in warning and "Ж" in text and "♭" in text


def test_a_heading_that_the_fonts_cover_gives_no_warning():
    export = export_of([NOTE], title="Ноктюрн in E♭", composer="Dvořák")
    assert export.to("pdf") and not export.warnings
