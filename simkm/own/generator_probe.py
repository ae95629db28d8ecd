"""The first calls of a user's generator, which show its columns, its randomness and behaviour."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simkm.core.errors import InputError
from simkm.parts.measuring.variables import text_code
from simkm.parts.probe import Draw, Finding, Probe, Witness, witnesses_differ
from simkm.parts.source import DataSource
from simkm.samples.generated import categorical_of
from simkm.samples.labels import as_labels
from simkm.samples.replicate import DrawnColumns

_MOST_TRIES, _GROUP_TRIES = 100, 4
# Few subjects with few values may be the same in two replicates by chance, but not in this many.
_ALIKE_TRIES = 12
_WITNESSES = 2


@dataclass
class GeneratorProbe(Probe):
    source: DataSource
    # What built-in estimators take from the columns; None if the study has no such estimators.
    read: dict[str, list[Any]] | None

    def __call__(self, draw: Draw, earlier: Finding | None) -> Finding:
        replicates = [draw(index).columns(0) for index in range(_WITNESSES)]
        witnesses = [_witness(index, drawn) for index, drawn in enumerate(replicates)]
        begun = time.perf_counter()
        again = self.source.draw(0, 1)[0].columns(0)
        seconds = time.perf_counter() - begun
        is_random = witnesses_differ([_witness(0, again)], witnesses)
        form = {"is_constant": _is_constant(draw)}
        if self.read is not None:
            form |= _roles(draw, self.read["named"], self.read["numbers"])
        is_guarded = earlier is not None and not (earlier.is_random or is_random)
        return Finding(
            form=form,
            witnesses=witnesses,
            is_thorough=True,
            basis={"read": self.read},
            is_random=is_random,
            has_changed=is_guarded and witnesses_differ(witnesses, earlier.witnesses),  # type: ignore[union-attr]
            seconds=seconds,
        )

    def is_answered_by(self, finding: Finding) -> bool:
        return bool(finding.basis["read"] == self.read)

    def notes(self, finding: Finding, label: str) -> Iterator[str]:
        if finding.is_random:
            yield (
                "the generator gave other data from the same rng, so no replicate can be drawn "
                "again, and stored work cannot be checked against it: take every random number "
                "from rng, and change no argument in place"
            )
        if finding.form is not None and finding.form["is_constant"]:
            yield (
                "the generator gave the same data for different replicates, so every Monte-Carlo "
                "error is too small: take every random number from rng, and set no seed in it"
            )


def _witness(index: int, drawn: DrawnColumns) -> Witness:
    """A generator's data are its answer, to a replicate that is known by its number alone."""
    return index, [], {str(name): _summary(drawn, name) for name in drawn.columns}


def _summary(drawn: DrawnColumns, name: str) -> list[float]:
    """Numbers that change with any of a column's values, though not with their last digits."""
    values, listed = drawn.columns[name].ravel(), categorical_of(drawn, name)
    order = [] if listed is None else [text_code(ascii(listed.categories.tolist())) % 1000]
    if values.dtype.kind not in "biuf":
        values = np.array([text_code(ascii(x)) % 1000 for x in values.tolist()])
    finite = np.nan_to_num(values.astype(np.float64), nan=-7, posinf=1e9, neginf=-1e9)
    weighted = np.arcsinh(finite) * np.linspace(1, 2, values.size)
    return [
        *order,
        values.size,
        *(float(x.sum()) for x in (weighted.clip(0), weighted.clip(None, 0))),
    ]


def _is_constant(draw: Draw) -> bool:
    """Whether all columns repeat, or at least the times. Fixed covariates are a sound design."""
    first = draw(0).columns(0).columns
    has_times = "time" in first and len(set(first["time"].ravel().tolist())) > 1
    watched = ["time"] if has_times and first["time"].dtype.kind == "f" else list(first)
    texts = {name: ascii(first[name].tolist()) for name in watched}
    for index in range(1, _ALIKE_TRIES):
        other = draw(index).columns(0).columns
        if any(x not in other or ascii(other[x].tolist()) != texts[x] for x in watched):
            return False
    return True


def _roles(draw: Draw, names: list[str], numbers: list[str]) -> dict[str, Any]:
    """What built-in estimators need to know of the columns."""
    first = draw(0).columns(0)
    named = [x for x in names if x in first.columns]
    texts = [x for x in named if x in numbers and _has_labels(first, x)]
    labelled, seen = [*texts, *{"group"} & first.columns.keys()], [first]
    # While labels come and go, a further replicate may bring a further one.
    while labelled and (
        len(seen) < _GROUP_TRIES
        or (len(seen) < _MOST_TRIES and any(_vary(seen, name) for name in labelled))
    ):
        seen.append(draw(len(seen)).columns(0))
    return {
        "groups": _labels(seen, "group"),
        "levels": {name: _two_levels(seen, name) for name in texts},
        "marking": [x for x in named if all(_marks_groups(own, x) for own in seen)],
        "recoded": [x for x in named if _is_recoded(_listed(first, x))],
        "columns": [str(name) for name in first.columns],
    }


def _is_recoded(categories: list[Any]) -> bool:
    return categories not in ([], [0, 1]) and not any(isinstance(x, str) for x in categories)


def _has_labels(drawn: DrawnColumns, name: str) -> bool:
    return drawn.columns[name].dtype.kind in "OUS" or categorical_of(drawn, name) is not None


def _labels(replicates: list[DrawnColumns], name: str) -> list[Any]:
    """A column's labels, sorted as pandas would: a categorical's in the order of its categories."""
    listed = {tuple(_listed(drawn, name)) for drawn in replicates}
    labels = [x for drawn in replicates for x in np.ravel(drawn.columns.get(name, [])).tolist()]
    found = list(as_labels(labels, name, len(labels))[0]) if labels else []
    if len(listed) == 1 and (categories := listed.pop()):
        found = list(categories)
    if not all(isinstance(label, str | int | float) for label in found):
        raise InputError(f"{name} must hold text or numbers, not {found[0]!r}")
    return found


def _listed(drawn: DrawnColumns, name: str) -> list[Any]:
    categorical = categorical_of(drawn, name)
    return [] if categorical is None else np.ravel(categorical.categories).tolist()


def _vary(replicates: list[DrawnColumns], name: str) -> bool:
    return len({tuple(_labels([drawn], name)) for drawn in replicates}) > 1


def _two_levels(replicates: list[DrawnColumns], name: str) -> list[Any]:
    """Text or a categorical marks its second level, as in a single fit's formula."""
    levels = _labels(replicates, name)
    if len(levels) > 2:
        used = {x for drawn in replicates for x in np.ravel(drawn.columns.get(name, [])).tolist()}
        levels = [level for level in levels if level in used]
    if len(levels) != 2:
        raise InputError(
            f"the covariate {name} must be numbers or have two levels, not "
            f"{len(levels)}: return a column of 0 and 1 for each level but the first"
        )
    return levels


def _marks_groups(drawn: DrawnColumns, name: str) -> bool:
    columns: Mapping[str, Any] = drawn.columns
    if name not in columns or "group" not in columns or columns[name].ndim != 1:
        return False
    group = columns["group"].tolist()
    return len(set(zip(group, columns[name].tolist(), strict=True))) == len(set(group))
