"""Engraves a sheet: verovio draws the pages as SVG, and Typst binds those into a PDF."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree import ElementTree

import verovio

from ..diagnostics.errors import TonewireError
from ..diagnostics.text import plain
from ..rhythm.options import ScoreOptions
from .musicxml import score_element
from .page_heading import add_heading, add_page_number, heading_height
from .sheet import Sheet
from .svg_corrections import SVG, Corrections, bars_per_line

_UNITS_PER_MM = 10  # of every length here
_SIDE_MARGIN = 150
_LAYOUT = {
    "pageMarginLeft": _SIDE_MARGIN, "pageMarginRight": _SIDE_MARGIN, "pageMarginBottom": 120, "spacingSystem": 8,
    "header": "none", "footer": "none", "unit": 8.5, "minLastJustification": 0.5, "breaksNoWidow": True,
    "smuflTextFont": "none", "svgViewBox": True, "xmlIdSeed": 1,
}  # fmt: skip
_TABLATURE_LAYOUT = {"spacingStaff": 7, "spacingSystem": 12}  # nearer to its own staff than to the next
# A chart's lines end where the sheet says. The size of lyrics is that of chord symbols too.
_CHART_LAYOUT = {"breaks": "line", "minLastJustification": 0.3, "lyricSize": 6, "spacingSystem": 12}
_NOTE_SPACINGS = (0.22, 0.28, 0.31, 0.25)  # the last is verovio's own, which stays if no other helps


def svg(sheet: Sheet, options: ScoreOptions) -> bytes:
    """Return one SVG image with the pages one under another, on white."""
    document = ElementTree.Element(f"{SVG}svg")
    width, _ = _page_size(options)
    top = 0.0
    ElementTree.SubElement(document, f"{SVG}rect", width="100%", height="100%", fill="white")
    for page in _pages(sheet, options, trimmed=True):
        height = float(page.attrib["viewBox"].split()[3])
        page.attrib.update(y=f"{top:.0f}", width=str(width), height=f"{height:.0f}")
        document.append(page)
        top += height
    document.attrib.update(
        viewBox=f"0 0 {width} {top:.0f}", width=f"{width / _UNITS_PER_MM:g}mm", height=f"{top / _UNITS_PER_MM:g}mm"
    )
    return ElementTree.tostring(document, "unicode").encode()


def pdf(sheet: Sheet, options: ScoreOptions) -> bytes:
    """Return the pages as a PDF."""
    import typst

    pages = [ElementTree.tostring(page, "unicode") for page in _pages(sheet, options, trimmed=False)]
    # The user's words go in as data, so that Typst never reads them as markup.
    inputs = {"title": plain(options.title), "composer": plain(options.composer)}
    inputs |= {f"page{number}": page for number, page in enumerate(pages)}
    width_mm, height_mm = options.paper_mm
    source = [
        "#set document(title: sys.inputs.title, author: sys.inputs.composer)",
        f"#set page(width: {width_mm}mm, height: {height_mm}mm, margin: 0pt)",
        *(f"#page(image(bytes(sys.inputs.page{number}), width: 100%))" for number in range(len(pages))),
    ]
    return bytes(typst.compile("\n".join(source).encode(), sys_inputs=inputs))


def _page_size(options: ScoreOptions) -> tuple[int, int]:
    width_mm, height_mm = options.paper_mm
    return round(width_mm * _UNITS_PER_MM), round(height_mm * _UNITS_PER_MM)


def _pages(sheet: Sheet, options: ScoreOptions, *, trimmed: bool) -> Iterator[ElementTree.Element]:
    """Yield each page as SVG, with its heading. A `trimmed` page is only as tall as its music."""
    width, height = _page_size(options)
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    layout = _LAYOUT | (_CHART_LAYOUT if options.chart else _TABLATURE_LAYOUT if options.tab else {})
    page_layout = {"pageWidth": width, "pageHeight": height, "pageMarginTop": heading_height(sheet)}
    toolkit.setOptions(layout | page_layout | {"adjustPageHeight": trimmed})
    corrections = Corrections(sheet)
    if not toolkit.loadData(ElementTree.tostring(corrections.prepared(score_element(sheet, options)), "unicode")):
        raise TonewireError("The score could not be engraved. Write .musicxml, and open that in a score editor.")
    if not options.chart:
        _avoid_a_lone_last_bar(toolkit)
    for number in range(1, toolkit.getPageCount() + 1):
        page = ElementTree.fromstring(toolkit.renderToSVG(number))
        corrections.apply(page)
        if number == 1:
            add_heading(page, sheet, options, left=_SIDE_MARGIN, right=width - _SIDE_MARGIN)
        else:
            add_page_number(page, number, right=width - _SIDE_MARGIN)
        yield page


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
