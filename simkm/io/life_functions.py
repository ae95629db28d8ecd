"""What the name of a life table's column says that it holds, and how q(x) follows from that."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.io.text import folded, quoted
from simkm.io.values.column import Column

# The functions that give q(x), the most direct first.
SYMBOLS = ("q", "p", "l", "d", "m")

_SYMBOL = re.compile(r"(?<![a-z])(?:n_?)?(mu|[qpldms])[ _.]?[(\[]?x[)\]]?(?![a-z])")
_PER = re.compile(r"(?:per|[x*/\u00d7])?[ _]?(?<![0-9])(10{2,6})(?![0-9])[ _]?[*\u00d7]?")
_PER_WORDS = {"%|per ?cent|pct": 100, "\u2030|per ?(mille|thousand)": 1000}
# The first that fits counts. "S" is either l(x) or p(x), and "other" gives no q(x).
_WORDS = {
    "other": r"cumul\w* (prob|mort|death|haz|inc|dist)|cdf|expecta|person years|exposure"
    r"|^(n ?)?[aef] ?x$|\b([2-9]|10) ?[qpmd] ?x",
    "l": r"survivors|number (surviving|alive|living)|survival function|cumul\w* surv",
    "d": r"number dying",
    "m": r"central",
    "mu": r"hazard|force of|^(mu|\u03bc|\u00b5)( ?x)?$",
    "S": r"surviv|\bsurv\b|\balive\b",
    "rate": r"\brates?\b",
}
_RATES = {
    "m": "central death rates m(x), so q = m / (1 + m/2)",
    "mu": "hazards that are constant within each year, so q = 1 - exp(-hazard)",
    "rate": "death probabilities q(x); name it mx if it holds central death rates",
}


class Meaning(NamedTuple):
    # Empty where the name does not say, as that of a population does not.
    symbol: str
    # The values are per this many.
    per: int
    # Whether the name has nothing else in it, such as "male".
    plain: bool


def meaning_of(name: str, neighbours: Sequence[str]) -> Meaning:
    if re.search(r"(?<![A-Za-z])n?[LT][ _]?\(?x(?![a-z])", name):
        # With a capital, these are person-years.
        return Meaning("other", 1, False)
    # Parts maleQx, and joins 1,000.
    text = folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))
    text, per = re.sub(r"(?<=[0-9])[,. '](?=000)", "", text), 1
    for pattern, size in _PER_WORDS.items():
        text, found = re.subn(pattern, " ", text)
        per = size if found else per
    symbol = _SYMBOL.search(text)
    rest = _SYMBOL.sub(" ", text)
    if (scale := _PER.search(rest)) and (symbol or re.search(r"per|\bq|[0-9]q|rate", rest)):
        rest, per = _PER.sub(" ", rest), int(scale[1])
    rest, words = (re.sub(r"[\W_]+", " ", part).strip() for part in (rest, text))
    worded = next((key for key, pattern in _WORDS.items() if re.search(pattern, words)), "")
    if symbol and worded != "other":
        return Meaning(symbol[1].replace("s", "S"), per, rest in ("", "1"))
    # Beside F or W, a lone M is the men's column.
    if rest in SYMBOLS and not (rest == "m" and {"f", "w"} & set(map(folded, neighbours))):
        return Meaning(rest, per, True)
    return Meaning(worded, per, False)


def death_probabilities(
    column: Column, values: Floats, meaning: Meaning
) -> tuple[Floats, list[str]]:
    """q(x), and notes on what had to be assumed."""
    symbol, title, scaled = meaning.symbol, f"column {quoted(column.name)}", values / meaning.per
    if symbol == "other":
        raise InputError(f"{title} is by its name not qx, px, lx, dx or mx: choose one of those")
    if symbol == "S":
        symbol = _survival_symbol(title, scaled)
    if symbol == "p" and folded(column.name) == "p" and scaled[0] < 0.5:
        # As short for "probability".
        return _probabilities(column, scaled, "q"), [f"{title} is read as death probabilities q(x)"]
    notes = [f"{title} is read as {_RATES[symbol]}"] if symbol in _RATES else []
    if symbol in ("l", "d", "m", "mu"):
        column.refuse(values < 0, f"but {symbol}(x) must be a number of 0 or more")
    match symbol:
        case "p":
            q = 1 - _probabilities(column, scaled, "p")
        case "l":
            q = _from_survivors(column, values)
        case "d":
            q = _from_survivors(column, _survivors(title, values))
        case "m":
            q = np.minimum(scaled / (1 + scaled / 2), 1)
        case "mu":
            q = -np.expm1(-scaled)
        case _:
            q = _probabilities(column, scaled, "q")
    if q[0] > 0.5 and q.size > 1 and symbol != "q":
        notes.append(
            f"by {title}, {q[0]:.1%} die in the first year: if that is wrong, name the column "
            "after what it holds (qx, px, lx, dx or mx)"
        )
    return q, notes


def _probabilities(column: Column, values: Floats, symbol: str) -> Floats:
    column.refuse(
        ~((values >= 0) & (values <= 1)),
        f"but {symbol}(x) must be a probability from 0 to 1, unless the column's name says "
        "otherwise, as 'lx' and 'qx per 1000' do",
    )
    return values


def _survival_symbol(title: str, values: Floats) -> str:
    """Survival from birth starts at its radix and never rises; that through one year may."""
    if (np.diff(values) > 0).any():
        return "p"
    if values[0] >= 1:
        return "l"
    raise InputError(
        f"{title} may be survival through each year or survival from birth: name it px for the "
        "first, or lx for the second, which is 1 at age 0"
    )


def _survivors(title: str, deaths: Floats) -> Floats:
    """Only a cohort that is followed to its end has deaths that add up to its size."""
    total = deaths.sum()
    radix = 10 ** np.round(np.log10(total)) if total else 1
    # Whole numbers were rounded one by one.
    if abs(total - radix) > min(max(radix / 10_000, deaths.size / 4), radix / 200):
        raise InputError(
            f"{title} is d(x) by its name, but adds up to {total:g} and not to a radix such as "
            "100,000: give l(x) or q(x)"
        )
    alive = np.cumsum(deaths[::-1])[::-1]
    return alive / alive[0]


def _from_survivors(column: Column, alive: Floats) -> Floats:
    column.refuse(np.diff(alive, prepend=np.inf) > 0, "but l(x) cannot rise with age")
    first = np.arange(alive.size) == 0
    column.refuse(first & (alive < 1), "but l(x) starts with everyone alive, at 1 or at its radix")
    alive = alive[alive > 0]
    return -np.diff(alive, append=0) / alive
