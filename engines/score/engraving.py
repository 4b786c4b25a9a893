"""Engraves MusicXML: verovio draws the pages as SVG, and Typst binds those into a PDF."""

from __future__ import annotations

import re
from xml.etree import ElementTree

import verovio

from ..diagnostics.errors import TonewireError

_SVG = "http://www.w3.org/2000/svg"
_A4 = {"pageWidth": 2100, "pageHeight": 2970}  # tenths of a millimetre
_LAYOUT = {
    "pageMarginLeft": 150, "pageMarginRight": 150, "pageMarginTop": 250, "pageMarginBottom": 140, "spacingSystem": 8,
    "header": "none", "footer": "none", "unit": 8.5,
    "smuflTextFont": "none", "svgViewBox": True, "xmlIdSeed": 1, "minLastJustification": 0.5,
}  # fmt: skip
# verovio sets these SMuFL symbols in its music font, which other programs do not have.
_SMUFL_TO_UNICODE = str.maketrans({
    "\ueca5": "♩", "\ueca7": "♪", "\uecb7": ".", "\uea64": "♭", "\uea65": "♮", "\uea66": "♯",
    "\ue260": "♭", "\ue261": "♮", "\ue262": "♯",
})  # fmt: skip
_FONTS = "'Libertinus Serif', Times, 'New Computer Modern Math', serif"
_SYMBOL_SCALE = 0.62  # of a text font's symbols, to match those of the music font
_CHARACTER_WIDTH_EMS = 0.52  # on average
_VEROVIO_MUSIC_FONT = "Leipzig"

ElementTree.register_namespace("", _SVG)
ElementTree.register_namespace("xlink", "http://www.w3.org/1999/xlink")


def svg(musicxml: bytes, title: str, composer: str) -> bytes:
    """Return one SVG image with the pages one under another, on white."""
    document = ElementTree.Element(f"{{{_SVG}}}svg")
    width = _A4["pageWidth"]
    top = 0.0
    ElementTree.SubElement(document, f"{{{_SVG}}}rect", width="100%", height="100%", fill="white")
    for page in _pages(musicxml, title, composer, trimmed=True):
        height = float(page.attrib["viewBox"].split()[3])
        page.attrib.update(y=f"{top:g}", width=str(width), height=f"{height:g}")
        document.append(page)
        top += height
    document.attrib.update(viewBox=f"0 0 {width} {top:g}", width=f"{width / 10:g}mm", height=f"{top / 10:g}mm")
    return ElementTree.tostring(document, "unicode").encode()


def pdf(musicxml: bytes, title: str, composer: str) -> bytes:
    """Return a PDF of A4 pages."""
    import typst

    pages = [ElementTree.tostring(page, "unicode") for page in _pages(musicxml, title, composer, trimmed=False)]
    # The user's words go in as data, so that Typst never reads them as markup.
    inputs = {"title": title, "composer": composer} | {f"page{number}": page for number, page in enumerate(pages)}
    source = (
        '#set document(title: sys.inputs.title, author: sys.inputs.composer)\n#set page(paper: "a4", margin: 0pt)\n'
    )
    source += "".join(f"#page(image(bytes(sys.inputs.page{n}), width: 100%))\n" for n in range(len(pages)))
    return bytes(typst.compile(source.encode(), sys_inputs=inputs))


def _pages(musicxml: bytes, title: str, composer: str, *, trimmed: bool) -> list[ElementTree.Element]:
    """Return each page as SVG, with its heading. A `trimmed` page is only as tall as its music."""
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    toolkit.setOptions(_A4 | _LAYOUT | {"adjustPageHeight": trimmed})
    if not toolkit.loadData(musicxml.decode()):
        raise TonewireError("The score could not be engraved. Write .musicxml, and open that in a score editor.")
    pages = [ElementTree.fromstring(toolkit.renderToSVG(number + 1)) for number in range(toolkit.getPageCount())]
    for element in (element for page in pages for element in page.iter()):
        if element.get("font-family") == _VEROVIO_MUSIC_FONT:
            del element.attrib["font-family"]
            for span in element.iter():
                span.text = span.text and span.text.translate(_SMUFL_TO_UNICODE)
                if size := re.match(r"\d+", span.get("font-size", "")):
                    span.set("font-size", f"{int(size[0]) * _SYMBOL_SCALE:.0f}px")
        elif "font-family" in element.attrib:
            element.set("font-family", _FONTS)
    _add_text(pages[0], title, x=1050, y=170, anchor="middle", size=68, max_width=1800)
    _add_text(pages[0], composer, x=1950, y=235, anchor="end", size=38, max_width=1800)
    for number, page in enumerate(pages[1:], 2):
        _add_text(page, str(number), x=1950, y=170, anchor="end", size=34, max_width=200)
    return pages


def _add_text(
    page: ElementTree.Element, text: str, *, x: int, y: int, anchor: str, size: float, max_width: int
) -> None:
    """Add a line of text, set smaller if it would not fit. Lengths are in tenths of a millimetre."""
    size = min(size, max_width / (_CHARACTER_WIDTH_EMS * len(text) or 1))
    style = {"text-anchor": anchor, "font-family": _FONTS, "font-size": f"{size:.0f}", "stroke": "none"}
    ElementTree.SubElement(page, f"{{{_SVG}}}text", style, x=str(x), y=str(y)).text = text
