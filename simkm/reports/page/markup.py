"""The parts of a page that needs no other file. Whatever is not `Html` is shown as text."""

import base64
from collections.abc import Iterable
from html import escape
from pathlib import Path

_WITHOUT_CONTENT = ("img", "input")


class Html(str):
    """Markup, which is not escaped again."""


def joined(parts: Iterable[object], between: str = "") -> Html:
    return Html(between.join(x if isinstance(x, Html) else escape(str(x)) for x in parts))


def tag(name: str, *content: object, **attributes: object) -> Html:
    """An element. Write `class_` for `class`; an attribute that is None or empty is left out."""
    given = {key.rstrip("_"): x for key, x in attributes.items() if x not in (None, "")}
    opening = "".join(f' {key}="{escape(str(value))}"' for key, value in given.items())
    rest = "" if name in _WITHOUT_CONTENT else f"{joined(content)}</{name}>"
    return Html(f"<{name}{opening}>{rest}")


def each(name: str, texts: Iterable[object], **attributes: object) -> Html:
    """An element for each text, such as the cells of a row."""
    return joined(tag(name, text, **attributes) for text in texts)


def foldable(content: Html, opener: str) -> Html:
    """On a screen, what has the class `more` waits for a click. Unlike `details`, it is printed."""
    return tag("div", content, tag("label", tag("input", type="checkbox"), opener), class_="fold")


def caption(label: str, words: str) -> Html:
    """`label` is such as "Table 1", or empty."""
    return tag("figcaption", tag("b", f"{label}. ") if label else "", words)


def image(label: str, words: str, png: bytes) -> Html:
    # A PNG's header holds its width; two thirds of it shows 150 dots an inch at their natural size.
    width = int.from_bytes(png[16:20]) * 2 // 3
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    picture = tag("img", src=source, width=width, alt=words)
    return tag("figure", picture, caption(label, words), class_="image")


def document(title: str, parts: Iterable[object]) -> str:
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"{tag('title', title)}<style>{style}</style></head><body>",
            joined(parts, "\n"),
            "</body></html>\n",
        ]
    )
