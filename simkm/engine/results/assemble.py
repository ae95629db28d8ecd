"""Joining pieces of results, each with coordinates of its own, into one dataset."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simkm.core.errors import InputError
from simkm.engine.plan.memory import refuse_above
from simkm.parts.measure import Variables

if TYPE_CHECKING:
    import xarray

# The coordinates whose names say too little.
_LONG_NAMES = {
    "n": "sample size",
    "censored": "target share of censored subjects",
    "probability": "true probability of death by the time",
    "p": "probability of the quantile",
    "horizon": "upper end of the integral",
    "interval": "method of the interval",
    "tail": "upper tail probability",
    "replicate": "number of the replicate",
}


class Piece(NamedTuple):
    """Variables, and their label on each factor. They fill every level of one that they lack."""

    labels: dict[str, Any]
    report: Variables


def assemble(pieces: Sequence[Piece], order: dict[str, list[Any]]) -> "xarray.Dataset":
    """The outer join of the pieces, with NaN where none has a value.

    `order` fixes the order of some dimensions' labels.
    """
    import xarray

    factors = list(dict.fromkeys(name for piece in pieces for name in piece.labels))
    coords = _coordinates(pieces, factors) | order
    places = {name: {x: i for i, x in enumerate(labels)} for name, labels in coords.items()}
    layouts: dict[str, tuple[str, ...]] = {}
    for piece in pieces:
        for name, (dimensions, _) in piece.report.variables.items():
            layouts[name] = max(layouts.get(name, ()), dimensions, key=len)
    used = {*factors, *(d for layout in layouts.values() for d in layout)}
    for name in layouts.keys() & used:
        raise InputError(f"a factor cannot be named {name}, which is a variable of the result")
    shapes = {name: [len(coords[d]) for d in (*factors, *x)] for name, x in layouts.items()}
    advice = "give the designs the same times, or times.probabilities"
    refuse_above(8 * sum(map(math.prod, shapes.values())), advice)
    arrays = {name: np.full(shape, np.nan) for name, shape in shapes.items()}
    for labels, report in pieces:
        known = {name: [label] for name, label in labels.items()} | report.coords
        index = {d: [places[d][x] for x in _listed(own)] for d, own in known.items()}
        grids: dict[tuple[str, ...], Any] = {}
        for name, (dimensions, values) in report.variables.items():
            layout = (*factors, *layouts[name])
            if layout not in grids:
                grids[layout] = np.ix_(*(index.get(d, range(len(coords[d]))) for d in layout))
            shape = [
                np.shape(values)[dimensions.index(d)] if d in dimensions else 1 for d in layout
            ]
            arrays[name][grids[layout]] = np.reshape(values, shape)
    declared = {k: x for piece in pieces for k, x in piece.report.declared.items()}
    variables = {
        name: ((*factors, *layouts[name]), array, declared[name].attributes())
        for name, array in arrays.items()
    }
    result = xarray.Dataset(variables, {d: _typed(x) for d, x in coords.items() if d in used})
    # On the dimension `probability`, the times are a coordinate that differs between designs.
    result = result.set_coords(["time"] if "time" in variables else [])
    for name in map(str, result.coords):
        result.variables[name].attrs = {"long_name": _LONG_NAMES.get(name, name.replace("_", " "))}
    return result


def _coordinates(pieces: Sequence[Piece], factors: list[str]) -> dict[str, list[Any]]:
    """Labels in their order of appearance; numbers other than a factor's, in increasing order."""
    seen: dict[str, dict[Any, None]] = {name: {} for name in factors}
    for labels, report in pieces:
        for name, own in ({k: [label] for k, label in labels.items()} | report.coords).items():
            seen.setdefault(name, {}).update(dict.fromkeys(_listed(own)))
    return {
        name: list(own) if name in factors or _has_text(own) else sorted(own)
        for name, own in seen.items()
    }


def _listed(labels: Any) -> list[Any]:
    return list(labels.tolist() if isinstance(labels, np.ndarray) else labels)


def _has_text(labels: Any) -> bool:
    return any(isinstance(label, str) for label in labels)


def _typed(labels: list[Any]) -> Any:
    return np.array([str(label) for label in labels] if _has_text(labels) else labels)
