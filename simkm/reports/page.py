"""The parts of a page that needs no other file. Whatever is not `Html` is shown as text."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path


class Html(str):
    """Markup, which is not escaped again."""


def joined(parts: Iterable[object], between: str = "") -> Html:
    return Html(between.join(x if isinstance(x, Html) else escape(str(x)) for x in parts))


def tag(name: str, *content: object, **attributes: object) -> Html:
    """An element. Write `class_` for `class`; an attribute that is None or empty is left out."""
    given = {key.rstrip("_"): x for key, x in attributes.items() if x not in (None, "")}
    opening = "".join(f' {key}="{escape(str(value))}"' for key, value in given.items())
    return Html(f"<{name}{opening}>" + ("" if name == "img" else f"{joined(content)}</{name}>"))


def cells(name: str, texts: Iterable[object], **attributes: object) -> Html:
    """An element for each text, such as the cells of a row."""
    return joined(tag(name, text, **attributes) for text in texts)


def grid(head: Sequence[Html], body: Iterable[Html]) -> Html:
    """A table from its rows of cells, which scrolls where the window is too narrow."""
    heads, rows = (joined((tag("tr", row) for row in part), "\n") for part in (head, body))
    return tag("div", tag("table", tag("thead", heads), tag("tbody", rows)), class_="scroll")


def captioned_table(label: str, caption: str, table: Html, notes: Iterable[str] = ()) -> Html:
    """`label` is such as "Table 1", or empty."""
    return tag("figure", _caption(label, caption), table, cells("p", notes, class_="notes"))


def captioned_image(label: str, caption: str, png: bytes) -> Html:
    # A PNG's header holds its width; two thirds of it shows 150 dots an inch at their natural size.
    width = int.from_bytes(png[16:20]) * 2 // 3
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return tag("figure", tag("img", src=source, width=width, alt=caption), _caption(label, caption))


def _caption(label: str, caption: str) -> Html:
    return tag("figcaption", *((tag("b", f"{label}."), " ") if label else ()), caption)


def document(title: str, parts: Iterable[object], style: str = "") -> str:
    """The whole file. `style` adds rules to the common ones."""
    common = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"{tag('title', title)}<style>{common}{style}</style></head><body>",
            joined(parts, "\n"),
            "</body></html>\n",
        ]
    )
