"""The elements of the papers' page. ElementTree keeps every text as text."""

import base64
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, tostring


def tag(name: str, *content: object, **attributes: object) -> Element:
    """Write `class_` for `class`."""
    element = Element(name, {key.rstrip("_"): str(x) for key, x in attributes.items() if x})
    for item in content:
        if isinstance(item, Element):
            element.append(item)
        elif len(element):
            element[-1].tail = f"{element[-1].tail or ''}{item}"
        else:
            element.text = f"{element.text or ''}{item}"
    return element


def cells(name: str, texts: Iterable[object], **attributes: object) -> list[Element]:
    return [tag(name, text, **attributes) for text in texts]


def grid(head: Sequence[list[Element]], body: Iterable[list[Element]]) -> Element:
    """A table from its rows of cells, which scrolls where the window is too narrow."""
    heads, rows = ([tag("tr", *row) for row in part] for part in (head, body))
    return tag("div", tag("table", tag("thead", *heads), tag("tbody", *rows)), class_="scroll")


def caption(label: str, words: str) -> Element:
    """`label` is such as "Table 1", or empty."""
    return (
        tag("figcaption", tag("b", f"{label}."), " ", words) if label else tag("figcaption", words)
    )


def picture(png: bytes, inches: float, words: str) -> Element:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return tag("img", src=source, width=round(100 * inches), alt=words)


def document(title: str, parts: Iterable[Element]) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Path(__file__).with_name("page.css").read_text(encoding="utf-8")),
    )
    page = tag("html", head, tag("body", *parts), lang="en")
    return f"<!doctype html>{tostring(page, 'unicode', method='html')}\n"
