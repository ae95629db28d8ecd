"""A stored config's settings in words, from their kind, their values and their docstring.

A new kind therefore needs no entry here. Nothing that a config names is imported or run.
"""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from typing import Any, get_type_hints

from simkm import inference  # noqa: F401 (it registers its kinds)
from simkm.core.settings import Settings, kinds_of
from simkm.reports.page import Html, joined, tag
from simkm.reports.wording import label_of, listed, some_of

# Where the kinds within a value are looked up; None where it has no kinds.
Family = type[Settings] | None


def phrase(value: Any, family: Family = None) -> str:
    """Such as "weibull with shape 1 or 2 and scale 1". A list is a factor's levels."""
    if isinstance(value, list):
        if value and all(type(x) in (int, float) for x in value):
            return some_of(value, "or")
        return listed((_within(x, family) for x in value), "or")
    if isinstance(value, dict):
        return _settings(value, family)
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    # A function goes without its file's folder, and without the hash of its code.
    return re.sub(r"^.*[/\\](?=[^/\\]+\.py:)|#[0-9a-f]{8,}$", "", label_of(value, 6))


def _settings(spec: dict[str, Any], family: Family) -> str:
    cls: Any = _class_of(spec, family)
    given = {key: value for key, value in spec.items() if value is not None and key != "digest"}
    for field in dataclasses.fields(cls) if cls else ():
        # A default bears on the numbers too, unless it turns something off.
        if isinstance(field.default, int | float | str) and field.default:
            given.setdefault(field.name, field.default)
    name = str(given.pop("kind", ""))
    if "function" in given:
        name = f"the function {phrase(given.pop('function'))}"
        given |= given.pop("arguments", {})
    hints = get_type_hints(cls) if cls else {}

    def setting(key: str, value: Any) -> str:
        if isinstance(value, list) and "tuple" in str(hints.get(key)):
            return f"{key} ({', '.join(phrase(item, family) for item in value)})"
        return f"{key} {_within(value, family)}"

    settings = listed(setting(key, value) for key, value in given.items())
    return " with ".join(filter(None, (name, settings)))


def _within(value: Any, family: Family) -> str:
    words = phrase(value, family)
    return f"({words})" if isinstance(value, dict) and " " in words else words


class Glossary:
    """Says what a kind's docstring says of it, the first time that it is named."""

    def __init__(self) -> None:
        self._known: set[type[Settings]] = set()

    def explained(self, sentence: str, spec: Any, family: Family) -> Html:
        parts: list[object] = [sentence]
        for cls in _classes(spec, family):
            summary = " ".join((inspect.getdoc(cls) or "").partition("\n\n")[0].split())
            if summary and cls not in self._known:
                self._known.add(cls)
                pieces = enumerate(re.split("`+", summary))
                words = (tag("code", piece) if i % 2 else piece for i, piece in pieces)
                parts.append(tag("small", tag("i", cls.kind), ": ", *words, class_="gloss"))
        return joined(parts, " ")


def _class_of(spec: Any, family: Family) -> type[Settings] | None:
    kind = spec.get("kind") if isinstance(spec, dict) else spec
    return kinds_of(family).get(kind) if family and isinstance(kind, str) else None


def _classes(spec: Any, family: Family) -> Iterator[type[Settings]]:
    if isinstance(spec, list):
        for level in spec:
            yield from _classes(level, family)
    elif not (isinstance(spec, dict) and "function" in spec):
        yield from filter(None, [_class_of(spec, family)])
        for value in spec.values() if isinstance(spec, dict) else ():
            items = value if isinstance(value, list) else [value]
            yield from _classes([x for x in items if isinstance(x, dict)], family)
