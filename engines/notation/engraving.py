"""Engraves a sheet: verovio draws the pages as SVG, and Typst binds those into a PDF."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from xml.etree import ElementTree

import verovio

from ..diagnostics.errors import TonewireError
from ..diagnostics.text import plain
from ..rhythm.options import ScoreOptions
from .musicxml import score_element
from .page_diagrams import DiagramRows
from .page_heading import TextLine, add_page_number, add_tempo, add_tempo_changes, heading_height, heading_lines
from .sheet import Sheet
from .svg_corrections import Corrections, bars_per_line
from .svg_elements import SVG, add_text

_UNITS_PER_MM = 10  # of every length here
_SIDE_MARGIN = 150
_MARGINS = {"pageMarginLeft": _SIDE_MARGIN, "pageMarginRight": _SIDE_MARGIN, "pageMarginBottom": 120}
_ENSEMBLE_SCALE, _SMALLEST_SCALE = 0.78, 0.3  # of the staves; under the least, verovio's margins would be too narrow
_STAFF_ROOM = 240  # the height that a staff may need, with its ledger lines and marks
_LAYOUT = {
    "header": "none", "footer": "none", "unit": 8.5, "minLastJustification": 0.5, "breaksNoWidow": True,
    "spacingSystem": 8, "smuflTextFont": "none", "svgViewBox": True, "xmlIdSeed": 1,
}  # fmt: skip
_TABLATURE_LAYOUT = {"spacingStaff": 7, "spacingSystem": 12}  # nearer to its own staff than to the next
_MARKED_TABLATURE_LAYOUT = {"spacingStaff": 10, "spacingSystem": 13}  # with room for bends and vibrato
_ENSEMBLE_LAYOUT = {"spacingStaff": 10, "spacingSystem": 18, "condense": "none"}  # a part that rests keeps its staff
# A chart's lines end where the sheet says. The size of lyrics is that of chord symbols too.
_CHART_LAYOUT = {"breaks": "line", "minLastJustification": 0.3, "lyricSize": 6, "spacingSystem": 12}
_NOTE_SPACINGS = (0.22, 0.28, 0.31, 0.25)  # the last is verovio's own, which stays if no other helps
_TYPST_ANCHORS = {"start": ("left", 0.0), "middle": ("center", 0.5), "end": ("right", 1.0)}  # with shares of the width
_FONT_TRIAL = b"#set document(date: datetime(year: 2000, month: 1, day: 1))\n#sys.inputs.text"  # PDF/A needs a date
_NO_FONT = re.compile(r'the text `?(".+?")`? could not be displayed')


def svg(sheet: Sheet, options: ScoreOptions) -> bytes:
    """Return one SVG image with the pages one under another, on white."""
    document = ElementTree.Element(f"{SVG}svg")
    width, _ = _page_size(options)
    top = 0.0
    ElementTree.SubElement(document, f"{SVG}rect", width="100%", height="100%", fill="white")
    pages = list(_pages(sheet, options, trimmed=True))
    for line in _heading(sheet, options):
        add_text(pages[0], **line._asdict())
    for page in pages:
        height = float(page.attrib["viewBox"].split()[3])
        page.attrib.update(y=f"{top:.0f}", width=str(width), height=f"{height:.0f}")
        document.append(page)
        top += height
    document.attrib.update(
        viewBox=f"0 0 {width} {top:.0f}", width=f"{width / _UNITS_PER_MM:g}mm", height=f"{top / _UNITS_PER_MM:g}mm"
    )
    return ElementTree.tostring(document, "unicode").encode()


def pdf(sheet: Sheet, options: ScoreOptions, warn: Callable[[str], object]) -> bytes:
    """Return the pages as a PDF. `warn` is told if no font has some character of the heading."""
    import typst

    pages = [ElementTree.tostring(page, "unicode") for page in _pages(sheet, options, trimmed=False)]
    heading = _heading(sheet, options)
    if missing := _text_without_a_font(" ".join(line.text for line in heading)):
        warn(
            f"The PDF lacks some characters of its heading, such as {missing}, since no font here has them. "
            "Install one that does, such as Noto, or give another --title or --composer."
        )
    # The user's words go in as data, so that Typst never reads them as markup.
    inputs = {"title": plain(options.title), "composer": plain(options.composer)}
    inputs |= {f"page{number}": page for number, page in enumerate(pages)}
    inputs |= {f"line{number}": line.text for number, line in enumerate(heading)}
    width_mm, height_mm = options.paper_mm
    # Typst sets the heading itself: in an SVG it would miss characters that some font has.
    placed = "".join(_placed(f"sys.inputs.line{number}", line, width_mm) for number, line in enumerate(heading))
    source = [
        "#set document(title: sys.inputs.title, author: sys.inputs.composer)",
        f"#set page(width: {width_mm}mm, height: {height_mm}mm, margin: 0pt)",
        '#set text(top-edge: "baseline")',
        *(
            f"#page[{'' if number else placed}#image(bytes(sys.inputs.page{number}), width: 100%)]"
            for number in range(len(pages))
        ),
    ]
    return bytes(typst.compile("\n".join(source).encode(), sys_inputs=inputs))


def _placed(variable: str, line: TextLine, page_width_mm: float) -> str:
    """Return Typst's markup that puts the text of a variable where the line is."""
    side, share = _TYPST_ANCHORS[line.anchor]
    dx_mm, dy_mm = line.x / _UNITS_PER_MM - share * page_width_mm, line.y / _UNITS_PER_MM
    text = f"text(size: {line.size / _UNITS_PER_MM:.2f}mm, {variable})"
    return f"#place(top + {side}, dx: {dx_mm:.2f}mm, dy: {dy_mm:.2f}mm, {text})"


def _text_without_a_font(text: str) -> str | None:
    """Return the first part of the text that no font has. Typst reports that only when it writes PDF/A."""
    import typst

    if text.isascii():
        return None
    try:
        typst.compile(_FONT_TRIAL, sys_inputs={"text": text}, pdf_standards=["a-2b"])
    except RuntimeError as error:
        found = _NO_FONT.search(str(error))
        return found[1] if found else None
    return None


def _heading(sheet: Sheet, options: ScoreOptions) -> list[TextLine]:
    width, _ = _page_size(options)
    return heading_lines(sheet, options, left=_SIDE_MARGIN, right=width - _SIDE_MARGIN)


def _page_size(options: ScoreOptions) -> tuple[int, int]:
    width_mm, height_mm = options.paper_mm
    return round(width_mm * _UNITS_PER_MM), round(height_mm * _UNITS_PER_MM)


def _pages(sheet: Sheet, options: ScoreOptions, *, trimmed: bool) -> Iterator[ElementTree.Element]:
    """Yield each page as SVG, with room for the heading. A `trimmed` page is only as tall as its music."""
    width, height = _page_size(options)
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    layout = _LAYOUT | (_CHART_LAYOUT if options.chart else _TABLATURE_LAYOUT if options.tab else {})
    if any(part.tablature and part.tablature.all_marks for part in sheet.parts):
        layout |= _MARKED_TABLATURE_LAYOUT
    if sheet.lower_parts:
        layout |= _ENSEMBLE_LAYOUT
    diagrams = DiagramRows(sheet.diagrams, width - 2 * _SIDE_MARGIN)
    scale, top = _scale(sheet, height), heading_height(sheet)
    lowering = diagrams.height + round(top * (1 - scale))
    lengths = {"pageWidth": width, "pageHeight": height - lowering} | _MARGINS
    page_layout = {name: round(length / scale) for name, length in lengths.items()} | {"pageMarginTop": top}
    toolkit.setOptions(layout | page_layout | {"adjustPageHeight": trimmed})
    sheet = sheet.for_print
    corrections = Corrections(sheet)
    if not toolkit.loadData(ElementTree.tostring(corrections.prepared(score_element(sheet, options)), "unicode")):
        raise TonewireError("The score could not be engraved. Write .musicxml, and open that in a score editor.")
    if not options.chart:
        _avoid_a_lone_last_bar(toolkit)
    for number in range(1, toolkit.getPageCount() + 1):
        page = ElementTree.fromstring(toolkit.renderToSVG(number))
        corrections.apply(page)
        add_tempo_changes(page, sheet)
        _place_music(page, lowering, scale)
        diagrams.add_to(page, left=_SIDE_MARGIN, top=heading_height(sheet))
        if number == 1:
            add_tempo(page, sheet, left=_SIDE_MARGIN)
        else:
            add_page_number(page, number, right=width - _SIDE_MARGIN)
        yield page


def _scale(sheet: Sheet, page_height: int) -> float:
    """Return the size of the staves. A score of parts has smaller ones, so that all of them fit on a page."""
    if not sheet.lower_parts:
        return 1
    staff_count = sum(len(part.staves) + bool(part.tablature) for part in sheet.parts)
    fitting = (page_height - heading_height(sheet)) / (staff_count * _STAFF_ROOM)
    return min(_ENSEMBLE_SCALE, max(fitting, _SMALLEST_SCALE))


def _place_music(page: ElementTree.Element, distance: int, scale: float) -> None:
    """Scale a page, and make it taller, with the new room above its music. verovio's own margin cannot be so wide."""
    width, height = (str(round(int(length) * scale)) for length in page.attrib["viewBox"].split()[2:])
    for music in page.iterfind(f"{SVG}svg"):
        music.attrib.update(y=str(distance), width=width, height=height)
    page.set("viewBox", f"0 0 {width} {int(height) + distance}")


def _avoid_a_lone_last_bar(toolkit: verovio.toolkit) -> None:
    """Space a score of one page anew if its last line has a single bar. A longer one would take too long."""
    if toolkit.getPageCount() > 1 or not _has_a_lone_last_bar(toolkit):
        return
    for spacing in _NOTE_SPACINGS:
        toolkit.setOptions({"spacingLinear": spacing})
        toolkit.redoLayout()
        if toolkit.getPageCount() == 1 and not _has_a_lone_last_bar(toolkit):
            return


def _has_a_lone_last_bar(toolkit: verovio.toolkit) -> bool:
    *earlier, last = bars_per_line(ElementTree.fromstring(toolkit.renderToSVG(1)))
    return bool(earlier) and last == 1
