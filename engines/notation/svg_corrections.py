"""Corrects what verovio draws wrongly, or in a font that other programs lack. Lengths are in the page's own units."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice
from xml.etree.ElementTree import Element, SubElement

from .fingering.fretboard import Place
from .page_tab_marks import DrawnFret, add_tab_marks
from .sheet import Sheet
from .svg_elements import FONTS, SVG, add_text
from .tab_marks import Marks
from .tablature import Tablature

_MUSIC_FONT = "Leipzig"
_SMUFL_TO_UNICODE = str.maketrans("\uea64\uea65\uea66\ue260\ue261\ue262", "♭♮♯♭♮♯")
_SYMBOL_SCALE = 0.62  # of a text font's symbols, to match those of the music font
_LONGEST_DRAWN_REST_BARS = 999  # verovio prints this for any longer one
_REST_NUMBER_SIZE, _REST_NUMBER_RISE = 480, 150
_FRET_SIZE, _GRACE_FRET_SIZE = 305, 190
_GRACE_HEAD_WIDTH = 150
_DIGIT_HEIGHT_EMS, _DIGIT_WIDTH_EMS = 0.62, 0.55
_TEMPO_ROOM_DIGITS = 8
_TEMPO_SCALE = 8  # a unit of the heading is 10 of the page's own, and a change of tempo is a little smaller


class Corrections:
    """The corrections for one sheet: `prepared` goes before verovio, and then `apply` to each page in turn."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._rest_bars = iter(sheet.multi_bar_rests.values())
        self._frets: dict[str, tuple[Place, Marks]] = {}  # by the id of a note: for a grace note, that on the staff

    def prepared(self, score: Element) -> Element:
        """Return the MusicXML without its directions, which are drawn apart, and with only the struck frets.

        A change of tempo leaves the number of its bar, which keeps room for it.
        """
        parts = score.findall("part")
        for number, measure in enumerate(parts[0]):
            if number and (mark := measure.find("direction/direction-type[metronome]")) is not None:
                mark.clear()
                SubElement(mark, "words").text = f"{number:0{_TEMPO_ROOM_DIGITS}}"
            elif not number:
                measure[:] = [child for child in measure if child.tag != "direction"]
        for note in score.iterfind(".//note[cue]"):  # a slash, which verovio would draw small
            note[:] = [child for child in note if child.tag != "cue"]
        for harmony, (_, symbol) in zip(score.iter("harmony"), sorted(self._sheet.symbols.items()), strict=True):
            harmony.findall("kind")[0].set("text", symbol.suffix + symbol.shape_mark)
            # verovio would print an added tone again, though the text has it.
            harmony[:] = [child for child in harmony if child.tag != "degree"]
        for part, sheet in zip(parts, self._sheet.parts, strict=True):
            if sheet.tablature:
                self._identify_frets(part, sheet, sheet.tablature)
                for measure in part:
                    _keep_struck_frets(measure)
        return score

    def _identify_frets(self, part: Element, sheet: Sheet, tablature: Tablature) -> None:
        """Give an id to each note that will show where a fret is drawn."""
        values = chain.from_iterable(voice for bar in sheet.tab_staff for voice in bar.voices)
        graces, frets = (
            part.iterfind(".//note[staff='1'][grace]"),
            part.iterfind(".//note[staff='2'][pitch][duration]"),
        )
        for value in values:
            for pitch in value.chord.notes:
                grace = None if value.length else next(graces)
                if place := tablature.place(value.chord, pitch):
                    name = f"fret{len(self._frets)}"
                    (next(frets) if grace is None else grace).set("id", name)
                    self._frets[name] = place, tablature.marks(value.chord, pitch)

    def apply(self, page: Element) -> None:
        _use_text_fonts(page)
        for symbol in _groups(page, "harm"):
            for span in symbol.iter():
                span.text = span.text and span.text.replace("b5", "♭5")
        for measure in _groups(page, "measure"):
            if (rest := next(_groups(measure, "multiRest"), None)) is not None:
                self._correct_rest(measure, rest)
        for system in _groups(page, "system"):
            self._correct_tablatures(system)

    def _correct_tablatures(self, system: Element) -> None:
        braces = iter([child for child in system if child.get("class") == "grpSym"])
        top_staff = 0
        for part in self._sheet.parts:
            staff_count = len(part.staves) + bool(part.tablature)
            brace = next(braces, None) if staff_count > 1 else None
            if part.tablature:
                system[:] = [child for child in system if child is not brace]  # it is for keyboards
                bars = _groups(system, "measure")
                add_tab_marks(system, [fret for bar in bars for fret in self._correct_frets(bar, top_staff)])
            top_staff += staff_count

    def _correct_rest(self, measure: Element, rest: Element) -> None:
        """Number a multi-bar rest in full, and repeat it on the lower staff of a grand staff."""
        if (bars := next(self._rest_bars)) > _LONGEST_DRAWN_REST_BARS:
            _renumber(rest, bars)
        if len(self._sheet.staves) > 1:
            upper, lower = _groups(measure, "staff")
            drop = _staff_lines(lower)[0] - _staff_lines(upper)[0]
            SubElement(lower, f"{SVG}g", transform=f"translate(0, {drop:.0f})").extend(rest)

    def _correct_frets(self, measure: Element, top_staff: int) -> list[DrawnFret]:
        """Return where a bar's frets are, once its time signature is off and its grace notes' frets are on."""
        staff, tablature = islice(_groups(measure, "staff"), top_staff, top_staff + 2)
        _remove(tablature, "meterSig")
        lines, drawn = _staff_lines(tablature), []
        for note in [*_groups(staff, "note"), *_groups(tablature, "note")]:
            if note.attrib["id"] not in self._frets:
                continue
            place, marks = self._frets[note.attrib["id"]]
            y = lines[place.string - 1]
            if (number := note.find(f"{SVG}text")) is not None:
                x, size = float(number.attrib["x"]), _FRET_SIZE
            else:
                x, size = _origin(next(note.iter(f"{SVG}use")))[0] + _GRACE_HEAD_WIDTH / 2, _GRACE_FRET_SIZE
                _add_small_fret(tablature, str(place.fret), x, y)
            drawn.append(DrawnFret(x, y, len(str(place.fret)) * size * _DIGIT_WIDTH_EMS / 2, lines[0], marks))
        return drawn


def tempo_rooms(page: Element) -> Iterator[tuple[int, Element]]:
    """Yield each bar with a change of tempo, and an empty group whose origin is on the baseline of the mark."""
    for group in [*_groups(page, "tempo"), *_groups(page, "dir")]:
        words, text = "".join(group.itertext()).strip(), group.find(f"{SVG}text")
        if text is not None and words.isdigit() and len(words) == _TEMPO_ROOM_DIGITS:
            group.remove(text)
            place = f"translate({text.get('x')}, {text.get('y')}) scale({_TEMPO_SCALE})"
            yield int(words), SubElement(group, f"{SVG}g", transform=place)


def bars_per_line(page: Element) -> list[int]:
    return [len(list(_groups(system, "measure"))) for system in _groups(page, "system")]


def _groups(parent: Element, kind: str) -> Iterator[Element]:
    return (group for group in parent.iter(f"{SVG}g") if group.get("class") == kind)


def _remove(parent: Element, kind: str) -> None:
    parent[:] = [child for child in parent if child.get("class") != kind]


def _numbers(text: str) -> list[float]:
    return [float(number) for number in re.findall(r"-?[\d.]+", text)]


def _origin(glyph: Element) -> list[float]:
    """Return where a `use` element puts its glyph. Versions of verovio differ in how they say it."""
    return _numbers(glyph.get("transform") or f"{glyph.get('x')} {glyph.get('y')}")[:2]


def _use_text_fonts(page: Element) -> None:
    for element in page.iter():
        if element.get("font-family") == _MUSIC_FONT:
            del element.attrib["font-family"]
            for span in element.iter():
                span.text = span.text and span.text.translate(_SMUFL_TO_UNICODE)
                if size := _numbers(span.get("font-size", "")):
                    span.set("font-size", f"{size[0] * _SYMBOL_SCALE:.0f}px")
        elif "font-family" in element.attrib:
            element.set("font-family", FONTS)


def _keep_struck_frets(measure: Element) -> None:
    """Take out the tablature's tied frets, which would be struck again, and its grace notes, which would take time."""
    for note in measure.findall("note[staff='2'][pitch]"):
        is_held = note.find("tie[@type='stop']") is not None
        if note.find("grace") is not None or (is_held and note.find("chord") is not None):
            measure.remove(note)
            continue
        note[:] = [child for child in note if child.tag != "tie"]
        for notations in note.iterfind("notations"):
            kept = ("tuplet",) if is_held else ("tuplet", "technical")
            notations[:] = [mark for mark in notations if mark.tag in kept]
        for technical in note.iter("technical"):  # its marks are drawn apart
            technical[:] = [child for child in technical if child.tag in ("string", "fret")]
        if is_held:
            note[0] = Element("rest")
            note.set("print-object", "no")


def _renumber(rest: Element, bars: int) -> None:
    """Give a very long multi-bar rest its true number."""
    _, y = _origin(next(rest.iter(f"{SVG}use")))
    rest[:] = rest.findall(f"{SVG}rect")
    block = rest[0]
    middle = float(block.attrib["x"]) + float(block.attrib["width"]) / 2
    number = add_text(rest, str(bars), x=middle, y=y + _REST_NUMBER_RISE, anchor="middle", size=_REST_NUMBER_SIZE)
    number.set("font-weight", "bold")


def _staff_lines(staff: Element) -> list[float]:
    """Return the height of each line, from the top. A line of tablature may be in pieces, with gaps for the frets."""
    return sorted({_numbers(line.attrib["d"])[1] for line in staff.iterfind(f"{SVG}path")})


def _add_small_fret(tablature: Element, fret: str, x: float, y: float) -> None:
    """Add a fret's number on the line at `y`, on a white ground."""
    width = height = _DIGIT_HEIGHT_EMS * _GRACE_FRET_SIZE
    width *= len(fret)
    box = {"x": x - width / 2, "y": y - height / 2, "width": width, "height": height}
    attributes = {name: f"{value:.0f}" for name, value in box.items()}
    SubElement(tablature, f"{SVG}rect", attributes, fill="white", style="stroke: none")
    add_text(tablature, fret, x=x, y=y + height / 2, anchor="middle", size=_GRACE_FRET_SIZE)
