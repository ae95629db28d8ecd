"""Folders named by the key=value arguments that made them."""

import hashlib
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

_RUNS = Path("results", "runs")
_LONGEST_NAME = 120


def folder_name(texts: Iterable[str], taken: Collection[str] = ()) -> str:
    """A name for any file system. Where that loses something, a hash keeps names apart.

    `taken` holds other folders' names in lower case, since macOS and Windows ignore case.
    """
    joined = ",".join(re.sub(r"\[([\w.,-]*)\]", lambda m: m[1].replace(",", "+"), x) for x in texts)
    name = re.sub(r"[^A-Za-z0-9_.,=+-]+", "_", joined).lstrip(".")[:_LONGEST_NAME]
    if name == joined and name.lower() not in taken:
        return name
    return f"{name}-{hashlib.sha256(joined.encode()).hexdigest()[:8]}"


def default_out(name: str, design: Mapping[str, str]) -> Path:
    """Named by what changes the design, so that the same command finds its own work again."""
    return _RUNS / folder_name([name, *(f"{key}={design[key]}" for key in sorted(design))])
