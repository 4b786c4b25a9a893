"""Builds SVG elements, in fonts that every reader has."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement, register_namespace

_NAMESPACE = "http://www.w3.org/2000/svg"
SVG = f"{{{_NAMESPACE}}}"  # what each tag begins with
FONTS = "'Libertinus Serif', Times, 'New Computer Modern Math', serif"

register_namespace("", _NAMESPACE)
register_namespace("xlink", "http://www.w3.org/1999/xlink")


def add_text(parent: Element, text: str, *, x: float, y: float, anchor: str, size: float) -> Element:
    """Add a line of text whose baseline is at `y`."""
    style = {"text-anchor": anchor, "font-family": FONTS, "font-size": f"{size:.0f}", "stroke": "none"}
    element = SubElement(parent, f"{SVG}text", style, x=f"{x:.0f}", y=f"{y:.0f}")
    element.text = text
    return element


def add_path(parent: Element, path: str, *, width: float, fill: str = "none") -> None:
    SubElement(parent, f"{SVG}path", {"stroke-width": str(width)}, d=path, stroke="black", fill=fill)
