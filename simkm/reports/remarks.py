"""What stands above and below a table or a figure. All of it comes from the rows that are shown."""

from collections.abc import Iterator
from itertools import combinations

import pandas as pd

from simkm.parts.measuring.variables import Variable
from simkm.reports.numbers import Numbers
from simkm.reports.stored import METHODS, NO_TRUTH
from simkm.reports.text import listed, place

_MOST_PLACES = 12


def title(numbers: Numbers) -> str:
    """What these numbers are, and the labels that they all share."""
    first, *others = numbers.variables
    what = listed([first.heading, *map(in_a_sentence, others)])
    subject = min(numbers.variables, key=lambda variable: variable.rank).subject
    return with_fixed_labels(f"{what} of {subject}" if subject else what, numbers)


def with_fixed_labels(caption: str, numbers: Numbers) -> str:
    return f"{caption} ({place(fixed)})" if (fixed := numbers.fixed()) else caption


def in_a_sentence(variable: Variable) -> str:
    """A heading keeps its capital if it is an abbreviation, or has it in the long name too."""
    heading = variable.heading
    if heading[:2].isupper() or heading.partition(" ")[0] in variable.long_name:
        return heading
    return heading[:1].lower() + heading[1:]


def remarks(numbers: Numbers) -> list[str]:
    """What a reader must know to judge these numbers: levels, sides, the reference and truths."""
    said = [x for variable in numbers.variables for x in _remarks_on(numbers, variable)]
    return list(dict.fromkeys([*said, *_on_estimands(numbers)]))


def _remarks_on(numbers: Numbers, variable: Variable) -> Iterator[str]:
    frame = numbers.of[variable.name]
    shown = numbers.take(frame["value"].notna())
    if variable.has_level and variable.nominal in numbers.stored:
        levels = shown.of[variable.name]["nominal"].map(lambda x: f"{100 * x:g}%", "ignore")
        if told := where_each(shown, levels):
            yield f"The nominal level is {told}."
        if levels.isna().any():
            unknown = where_each(shown, levels.isna().map({True: "is known"}))
            yield f"No nominal level {unknown}. {variable.without_nominal}".strip()
    if variable.is_test:
        sides = {"less": "one-sided (less)", "greater": "one-sided (greater)"}
        if told := where_each(shown, shown.texts("alternative_code").replace(sides)):
            yield f"The test is {told}."
    if variable.is_paired and (told := where_each(shown, shown.texts("reference_code"))):
        yield f"The reference is {told}."


def _on_estimands(numbers: Numbers) -> Iterator[str]:
    first = numbers.variables[0]
    if "parameter" in first.dimensions:
        if told := where_each(numbers, numbers.texts("scale_code")):
            yield f"Scale: {told}."
        yield from borrowed_truths(numbers)
    if first.truth in numbers.stored and (lacking := numbers.of[first.name]["truth"].isna()).any():
        told = where_each(numbers, lacking.map({True: "is known"}))
        yield f"No true value {told}, and so no bias, error or coverage. {NO_TRUTH}"


def borrowed_truths(numbers: Numbers) -> Iterator[str]:
    origins = numbers.texts("truth_from", lost="borrowed")
    for origin, where in _places(numbers, origins.where(origins.str.startswith("borrowed"))):
        yield f"The true value of {where} is {origin}." if where else f"The true value is {origin}."


def where_each(numbers: Numbers, texts: pd.Series) -> str:
    """Such as "90% for cox and aft; 95% for km", from a text for each row."""
    return "; ".join(f"{x} for {where}" if where else x for x, where in _places(numbers, texts))


def _places(numbers: Numbers, texts: pd.Series) -> Iterator[tuple[str, str]]:
    """Each text and where it holds, unless that is everywhere, by as few dimensions as will do.

    Of rows whose text is missing or empty, nothing is said.
    """
    texts = texts.astype(object).fillna("")
    if texts.nunique() <= 1:
        yield from ((text, "") for text in texts.unique() if text)
        return
    varying = sorted(numbers.varying(), key=lambda key: key not in METHODS)
    choices = (list(x) for size in (1, 2, 3) for x in combinations(varying, size))
    keys = next((x for x in choices if _tell_apart(numbers, x, texts)), varying)
    for text in filter(None, texts.unique()):
        places = numbers.labels.loc[texts == text, keys].drop_duplicates().to_dict("records")
        yield text, listed(map(_place, places)) if len(places) <= _MOST_PLACES else "some of these"


def _tell_apart(numbers: Numbers, keys: list[str], texts: pd.Series) -> bool:
    return bool(texts.groupby(numbers.ranks(keys)).nunique().max() == 1)


def _place(labels: dict) -> str:
    first, *others = labels.items()
    return f"{place(dict([first]))} ({place(dict(others))})" if others else place(labels)
