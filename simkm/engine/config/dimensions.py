"""How a factor appears in a result: the name of its dimension, and the labels of its levels."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import Any

from simkm.core import user_code
from simkm.core.settings import Settings, fingerprint
from simkm.core.values import to_float, to_int
from simkm.engine.config.stored import as_built_in_law, as_json
from simkm.released.names import reserved_names

# Dimensions of results, which no factor may take as its name.
_RESERVED = {"estimator", "time", "population", "parameter", "method", "p", "tail", "horizon"}
_RESERVED |= {"covariate", "n", "cutoff", "interval", "replicate", "scenario", "threshold", "mean"}
# A generator's argument gives way only to what many results have.
_RESERVED_FROM_GENERATORS = (_RESERVED | reserved_names()) - {"method", "tail", "cutoff", "horizon"}


def labels_of(values: list[Any]) -> list[Any]:
    """A factor's levels as coordinates: whole numbers, or else numbers, or else text."""
    for number in (to_int, to_float):
        if None not in (numbers := [number(value) for value in values]):
            return numbers
    return [_text(value) for value in values]


def _text(value: Any) -> str:
    if isinstance(value, Mapping) and "kind" in value:
        given = ", ".join(f"{key}={_text(item)}" for key, item in value.items() if key != "kind")
        return f"{value['kind']}({given})"
    if isinstance(value, Settings):
        text = _text({"kind": value.kind or type(value).__name__, **value._given()})
        return text if value.kind != "curve" else f"curve({fingerprint(value)[:8]})"
    if hasattr(value, "confidence_interval") and (law := as_built_in_law(value)) is not None:
        return _text(law)
    if getattr(value, "__name__", "").isidentifier():
        return str(value.__name__)
    text = value if isinstance(value, str) else as_json(value)
    if user_code.is_reference(name := text.strip('"')):
        # Such as "lambda#51c6ab": the name alone would not tell the levels apart.
        return re.split(r"[:.]", name[:-10])[-1].replace("<lambda>", "lambda")
    return text


def _candidates(key: str) -> Iterator[str]:
    """Names for a factor's dimension, shortest first."""
    words = key.replace("/", "_").replace("[", ".").replace("]", "").split(".")
    if words[0] in ("estimators", "generator") and len(words) > 2:
        yield words[-1]
    if words[:2] == ["generator", "arguments"]:
        yield "_".join([words[0], *words[2:]])
    if words[0] in ("estimators", "populations", "covariates", "measures"):
        yield "_".join(words[1:]) if len(words) > 2 else f"{words[-1]}_variant"
    yield "_".join(words)


def dimension_name(key: str, taken: Collection[str] = ()) -> str:
    reserved = _RESERVED_FROM_GENERATORS if key.startswith("generator") else _RESERVED
    return next((name for name in _candidates(key) if name not in {*reserved, *taken}), key)


def dimension_names(factors: list[tuple[str, list[Any]]]) -> dict[str, str]:
    """Estimators that list the same values for a setting share its dimension, and do not cross."""
    names = {key: dimension_name(key) for key, _ in factors}
    clashing = {
        key
        for (key, values), (other, others) in product(factors, repeat=2)
        if key != other and names[key] == names[other] and labels_of(values) != labels_of(others)
    }
    return names | {key: list(_candidates(key))[1:2][0] for key in clashing if "." in key}
