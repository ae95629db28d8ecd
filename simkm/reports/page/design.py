"""The designs and the methods that a result holds, as tables of their settings."""

import json
from collections.abc import Iterable, Iterator

import pandas as pd

from simkm.reports.numbers import Numbers
from simkm.reports.page.markup import Html, each, tag
from simkm.reports.page.tables import table_of_words
from simkm.reports.remarks import where_each
from simkm.reports.solved import is_solved
from simkm.reports.stored import Stored
from simkm.reports.text import distinct_labels, percent

_UNKNOWN = "not known"
_ALL = Html("all")
_MOST_VALUES = 24


def design_tables(stored: Stored) -> Iterator[Html]:
    if rows := [*_by_scenario(_designs(stored)), *_censored(stored)]:
        yield _table("The data.", "Setting", "Value", rows)
    levels = {x: stored.data[x].values.tolist() for x in stored.factors if stored.data.sizes[x] > 1}
    if levels:
        factors = [(name, _values(distinct_labels(x).values())) for name, x in levels.items()]
        yield table_of_words("The factors.", ("Factor", "Levels"), factors)
    if rows := list(_by_scenario(_methods(stored))):
        title = "The methods. A setting that is not named has its default."
        yield _table(title, "Label", "Method", rows)


def _designs(stored: Stored) -> pd.DataFrame:
    """A row for each setting of each design: its `scenario`, `key` and `value`."""
    settings = []
    if stored.has_values("replicate_count"):
        designs = Numbers.read(stored, ["replicate_count"])
        texts, counts = designs.texts("design_code"), designs.of["replicate_count"]["value"]
        # A join loses the later results' texts, and what the first says must not pass for theirs.
        lost = {}
        if "design_code" in stored and (told := where_each(designs, texts.map({"": _UNKNOWN}))):
            keys = [key for text in texts.unique() if text for key in json.loads(text)]
            lost = dict.fromkeys([*keys, "other settings"], told)
        for i, text in texts.items():
            labels = {key: designs.labels[key][i] for key in designs.keys}
            own = {"n": str(labels["n"])} if "n" in labels else {}
            own |= json.loads(text) if text else lost
            if not is_solved(stored):
                own["replicates"] = f"{counts[i]:,.0f}"
            settings += [(labels.get("scenario", ""), key, value) for key, value in own.items()]
    return pd.DataFrame(settings, columns=["scenario", "key", "value"])


def _censored(stored: Stored) -> Iterator[tuple[str, Html, Html]]:
    if not stored.has_values("censored_fraction"):
        return
    shares = stored.data["censored_fraction"]
    rows = stored.rows(shares.notnull(), {".share": shares})
    rows = rows.reindex(columns=["population", ".share"], fill_value="")
    for population, own in rows.groupby("population", sort=False)[".share"]:
        key = f"mean share censored in {population}" if population else "mean share censored"
        yield key, _values([" to ".join(dict.fromkeys(map(percent, (own.min(), own.max()))))]), _ALL


def _methods(stored: Stored) -> pd.DataFrame:
    rows = pd.DataFrame()
    if "method_code" in stored:
        held = stored.data["method_code"].notnull()
        rows = stored.rows(held, {".text": stored.texts("method_code")})
    rows = rows.reindex(columns=["scenario", "estimator", ".text"], fill_value="")
    rows[".text"] = rows[".text"].replace("", _UNKNOWN)
    return rows.set_axis(["scenario", "key", "value"], axis="columns")


def _by_scenario(settings: pd.DataFrame) -> Iterator[tuple[str, Html, Html]]:
    """Each key with its values, once for each set of scenarios that share them."""
    everyone = settings["scenario"].nunique()
    for key, own in settings.groupby("key", sort=False):
        sharing: dict[tuple[str, ...], list[str]] = {}
        for scenario, values in own.groupby("scenario", sort=False)["value"]:
            sharing.setdefault(tuple(values.unique()), []).append(str(scenario))
        for values, scenarios in sharing.items():
            yield (
                str(key),
                _values(values),
                _ALL if len(scenarios) == everyone else _values(scenarios),
            )


def _values(texts: Iterable[str]) -> Html:
    """Short ones share a line."""
    shown = list(texts)
    if len(shown) > _MOST_VALUES:
        shown[_MOST_VALUES - 1 :] = [f"and {len(shown) - _MOST_VALUES + 1:,} more"]
    if any({*text} & {*" ,("} for text in shown[: _MOST_VALUES - 1]):
        return each("div", shown)
    return tag("div", ", ".join(shown))


def _table(title: str, key: str, value: str, rows: list[tuple[str, Html, Html]]) -> Html:
    if all(row[2] is _ALL for row in rows):
        return table_of_words(title, (key, value), [row[:2] for row in rows])
    # A key stands once above its rows.
    above = ["", *(row[0] for row in rows)]
    cells = [("" if x == last else x, *rest) for last, (x, *rest) in zip(above, rows, strict=False)]
    return table_of_words(title, (key, value, "Scenarios"), cells)
