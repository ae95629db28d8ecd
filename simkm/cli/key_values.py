"""key=value arguments as people type them."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from simkm.core.errors import InputError

_NUMBERS = re.compile(r"\[?[\d,. ]+\]?")
_WITH_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_WITH_DECIMAL_COMMA = re.compile(r"0,\d+")


class KeyValues(NamedTuple):
    """One key with its value, or with the several values of a sweep: each parsed, and as text."""

    key: str
    values: list[Any]
    texts: list[str]

    @property
    def is_sweep(self) -> bool:
        return len(self.values) > 1

    def each(self) -> list["KeyValues"]:
        """The key with one of its values at a time."""
        return [KeyValues(self.key, [x], [t]) for x, t in zip(self.values, self.texts, strict=True)]

    def advice_on_commas(self) -> str:
        """For several values where one is wanted."""
        typed = ",".join(self.texts)
        advice = (
            f'{self} has several values: write "{self.key}=[{typed}]" for one study with all of '
            f"them, or -m {self} for a sweep with a job for each"
        )
        if _WITH_THOUSANDS.fullmatch(typed):
            return f"{advice}; one number has no comma: {self.key}={typed.replace(',', '')}"
        if _WITH_DECIMAL_COMMA.fullmatch(typed):
            return f"{advice}; one number has a point: {self.key}={typed.replace(',', '.')}"
        return advice

    def as_list(self) -> "KeyValues":
        """For a command that has no sweeps, the several values as one list."""
        if not self.is_sweep:
            return self
        return KeyValues(self.key, [self.values], [f"[{','.join(self.texts)}]"])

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
    # cmd.exe passes on the single quotes that other shells remove.
    return [word[1:-1] if re.fullmatch("'.+'", word) else word for word in words]


def parse(argument: str, config_dir: Path | None = None) -> KeyValues:
    """By Hydra's grammar, but a path may hold any character, and no key needs a plus sign."""
    from simkm.cli.hydra_adapter import parse_values
    from simkm.engine.config.files import names_in
    from simkm.engine.config.yaml_reader import TEXT_KEYS

    key, equals, text = argument.lstrip("+").partition("=")
    if key.startswith("~"):
        key, equals, text = key[1:], "=", "null"
    if not (key and equals and text):
        raise InputError(f"expected key=value, with no space beside the =, not {argument!r}")
    if key == "out" or (key == "study" and Path(text).exists()):
        return KeyValues(key, [text], [text])
    if key == "study" and not text.startswith("glob("):
        return KeyValues(key, text.split(","), text.split(","))
    if key not in TEXT_KEYS:
        _refuse_thousands(key, text)

    def options() -> list[str]:
        return sorted({*names_in(key), *(names_in(key, config_dir) if config_dir else ())})

    values = parse_values(key, text, options)
    if not values:
        raise InputError(f"{argument} gives no value; glob() picks among the options of a group")
    if key in TEXT_KEYS:
        values |= {typed: typed for typed, x in values.items() if isinstance(x, int | float)}
    return KeyValues(key, list(values.values()), list(values))


def _refuse_thousands(key: str, text: str) -> None:
    """1,500 may well be two values, but nobody writes the value 0 as 000."""
    if _NUMBERS.fullmatch(text) and re.search(r"\d,000\b", text):
        plain = f"{key}={text.replace(',', '')}" if _WITH_THOUSANDS.fullmatch(text) else "1000"
        raise InputError(
            f"{key}={text}: a comma separates values, so write a number without one, as in {plain}"
        )


def single_values(arguments: Iterable[str]) -> dict[str, Any]:
    """For a command that has no sweeps, n=50,200 is the list."""
    return {pair.key: pair.as_list().values[0] for pair in map(parse, rejoined(arguments))}
