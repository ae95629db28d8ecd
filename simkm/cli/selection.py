"""The words that the commands on a stored result share: which result, and which part of it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from simkm.cli.arguments import Parser
from simkm.cli.key_values import single_values
from simkm.core.errors import InputError, suggestion


class SelectedResult(NamedTuple):
    """The selected part of a result, the command's own options, and the path as it was given."""

    result: Any
    options: dict[str, Any]
    path: Path


def read_selection(parser: Parser, argv: list[str], options: dict[str, str]) -> SelectedResult:
    """`options` maps each of the command's own keys to the form of its value."""
    parser.add_argument("result", type=Path, metavar="RESULT", help="result.nc, or its folder")
    forms = "".join(f"{key}={form}; " for key, form in options.items())
    chosen = f"{forms}or values of a dimension, such as n=200"
    parser.add_argument("words", nargs="*", metavar="key=value", help=chosen)
    flags = parser.parse_args(argv)

    from simkm.engine.storage.result_file import load

    path = flags.result.expanduser()
    result, words = load(path), single_values(flags.words)
    # A factor named x or kind can still be selected.
    keys = (key for key in options if key in ("out", "variables") or key not in result.dims)
    own = {key: words.pop(key) for key in keys if key in words}
    for name, value in words.items():
        if name not in result.dims:
            raise InputError(f"unknown key {name}; {suggestion(name, [*result.dims, *options])}")
        labels = result[name].values.tolist()
        wanted = (
            _position(name, x, labels) for x in (value if isinstance(value, list) else [value])
        )
        result = result.isel({name: list(dict.fromkeys(wanted))})
    return SelectedResult(result, own, path)


def _position(name: str, value: Any, labels: Sequence[Any]) -> int:
    """A number may be typed as a table shows it, if only one label rounds to that."""
    from simkm.reports.text import distinct_labels, label_of

    if value in labels:
        return labels.index(value)
    if isinstance(labels[0], str):
        # The words' grammar reads true, null and 010 as what is not text.
        typed = "null" if value is None else str(value)
        near = [x for x in labels if x == typed] or [
            x for x in labels if not isinstance(value, str) and _spells(x, typed)
        ]
    else:
        near = [x for x in labels if value in (float(label_of(x, d)) for d in range(4, 10))]
    if len(near) != 1:
        hint = suggestion("", distinct_labels(labels).values())
        raise InputError(f"the result has no {name}={value}; {hint}")
    return labels.index(near[0])


def _spells(label: str, typed: str) -> bool:
    try:
        return math.isclose(float(label), float(typed))
    except ValueError:
        return label.lower() == typed.lower()
