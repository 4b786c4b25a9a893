"""MusicXML as pages: verovio draws them as SVG, and Typst binds those into a PDF."""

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
# verovio sets these in a font of its own, which other programs do not have.
_SIGNS = str.maketrans({
    "\ueca5": "♩", "\ueca7": "♪", "\uecb7": ".", "\uea64": "♭", "\uea65": "♮", "\uea66": "♯",
    "\ue260": "♭", "\ue261": "♮", "\ue262": "♯",
})  # fmt: skip
_FONTS = "'Libertinus Serif', Times, 'New Computer Modern Math', serif"

ElementTree.register_namespace("", _SVG)
ElementTree.register_namespace("xlink", "http://www.w3.org/1999/xlink")


def svg(musicxml: bytes, title: str, composer: str) -> bytes:
    """The pages one under another, on white."""
    whole, top, width = ElementTree.Element(f"{{{_SVG}}}svg"), 0.0, _A4["pageWidth"]
    ElementTree.SubElement(whole, f"{{{_SVG}}}rect", width="100%", height="100%", fill="white")
    for page in _pages(musicxml, title, composer, trimmed=True):
        height = float(page.attrib["viewBox"].split()[3])
        page.attrib.update(y=f"{top:g}", width=str(width), height=f"{height:g}")
        whole.append(page)
        top += height
    whole.attrib.update(viewBox=f"0 0 {width} {top:g}", width=f"{width / 10:g}mm", height=f"{top / 10:g}mm")
    return ElementTree.tostring(whole, "unicode").encode()


def pdf(musicxml: bytes, title: str, composer: str) -> bytes:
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
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    toolkit.setOptions(_A4 | _LAYOUT | {"adjustPageHeight": trimmed})
    if not toolkit.loadData(musicxml.decode()):
        raise TonewireError("The score could not be engraved. Write .musicxml, and open that in a score editor.")
    pages = [ElementTree.fromstring(toolkit.renderToSVG(number + 1)) for number in range(toolkit.getPageCount())]
    for element in (element for page in pages for element in page.iter()):
        if element.get("font-family") == "Leipzig":
            del element.attrib["font-family"]
            for span in element.iter():
                span.text = span.text and span.text.translate(_SIGNS)
                if size := re.match(r"\d+", span.get("font-size", "")):
                    span.set("font-size", f"{int(size[0]) * 0.62:.0f}px")
        elif "font-family" in element.attrib:
            element.set("font-family", _FONTS)
    _write(pages[0], title, (1050, 170), "middle", 68, 1800)
    _write(pages[0], composer, (1950, 235), "end", 38, 1800)
    for number, page in enumerate(pages[1:], 2):
        _write(page, str(number), (1950, 170), "end", 34, 200)
    return pages


def _write(page: ElementTree.Element, words: str, place: tuple[int, int], anchor: str, size: float, room: int) -> None:
    """Words that would not fit in their `room` are set smaller."""
    size = min(size, room / (0.52 * len(words) or 1))
    style = {"text-anchor": anchor, "font-family": _FONTS, "font-size": f"{size:.0f}", "stroke": "none"}
    ElementTree.SubElement(page, f"{{{_SVG}}}text", style, x=str(place[0]), y=str(place[1])).text = words
