"""Builds XML elements. Callers add an element's children in the order that MusicXML's schema requires."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement


def add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    """Add a child. An underscore in an attribute's name stands for a hyphen."""
    child = SubElement(parent, tag, {name.replace("_", "-"): str(value) for name, value in attributes.items()})
    child.text = None if text is None else str(text)
    return child


def add_all(parent: Element, **children: object) -> Element:
    """Add a child of text for each keyword that is not None, and return the parent."""
    for tag, text in children.items():
        if text is not None:
            add(parent, tag.replace("_", "-"), text)
    return parent


def append_unless_empty(parent: Element, child: Element) -> None:
    if len(child):
        parent.append(child)
