"""key=value words as people type them, and the folder names that they give."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from simkm.core.errors import InputError

_RUNS = Path("results", "runs")
_LONGEST_NAME = 120


class Word(NamedTuple):
    """One key with its value, or with the several values of a sweep: each parsed, and as text."""

    key: str
    values: list[Any]
    texts: list[str]

    @property
    def is_sweep(self) -> bool:
        return len(self.values) > 1

    def __str__(self) -> str:
        return f"{self.key}={','.join(self.texts)}"


def rejoined(arguments: Iterable[str]) -> list[str]:
    """Put together what the shell split at a space, as in n=[50, 200]."""
    words: list[str] = []
    for argument in arguments:
        last = words[-1] if words else ""
        is_open = sum(map(last.count, "[{(")) > sum(map(last.count, "]})"))
        if "=" in last and not last.startswith("out=") and (is_open or last.endswith(",")):
            words[-1] += argument
        else:
            words.append(argument)
    return words


def parse(argument: str) -> Word:
    """By Hydra's grammar, but a path may hold any character, and no key needs a plus sign."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.core.override_parser.types import Transformer

    key, equals, text = argument.lstrip("+").partition("=")
    if key.startswith("~"):
        key, equals, text = key[1:], "=", "null"
    if not (key and equals and text):
        raise InputError(f"expected key=value, not {argument!r}")
    if key == "out" or (key == "study" and Path(text).is_file()):
        return Word(key, [text], [text])
    if key == "study":
        return Word(key, text.split(","), text.split(","))
    try:
        parser = OverridesParser.create()
        override = parser.parse_override(f"{key}={text}")
        texts = [text]
        if override.is_sweep_override():
            texts = [str(x) for x in override.sweep_iterator(Transformer.str)]
        values = [parser.parse_override(f"{key}={one}").value() for one in texts]
    except Exception as error:
        problem = str(error).splitlines()[0]
        raise InputError(f"cannot read {argument} ({problem}): put odd text in quotes") from None
    if not texts or len(set(texts)) < len(texts):
        raise InputError(f"{argument} must give at least one value, and each value once")
    return Word(key, values, texts)


def single_values(arguments: Iterable[str]) -> dict[str, Any]:
    """For a command that has no sweeps, n=50,200 is the list."""
    words = map(parse, rejoined(arguments))
    return {word.key: word.values if word.is_sweep else word.values[0] for word in words}


def folder_name(texts: Iterable[str]) -> str:
    """A name for any file system. Where that loses something, a hash keeps names apart."""
    joined = ",".join(re.sub(r"\[([\w.,-]*)\]", lambda m: m[1].replace(",", "+"), x) for x in texts)
    name = re.sub(r"[^A-Za-z0-9_.,=+-]+", "_", joined).lstrip(".")[:_LONGEST_NAME]
    return name if name == joined else f"{name}-{hashlib.sha256(joined.encode()).hexdigest()[:8]}"


def default_out(name: str, design: Mapping[str, str]) -> Path:
    """Named by what changes the design, so that the same command finds its own work again."""
    return _RUNS / folder_name([name, *(f"{key}={design[key]}" for key in sorted(design))])
