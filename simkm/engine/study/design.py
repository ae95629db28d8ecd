"""Design points: any list that stands in place of one value is a factor, and factors cross."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import field
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, NoReturn

import simkm.estimators
import simkm.inference
import simkm.lifetimes
import simkm.measures  # noqa: F401 (these four register their kinds)
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import Settings, convert, is_list, keys_of
from simkm.core.values import to_float, to_int
from simkm.engine.study.mappings import as_json
from simkm.engine.study.times import Times
from simkm.engine.study.yaml_reader import Config
from simkm.estimators import function  # noqa: F401
from simkm.estimators.base import Estimator
from simkm.lifetimes.scenario import Scenario
from simkm.measures.base import Measure

_MOST_POINTS = 100_000
_DEFAULT_MEASURES: Config = {"error": {}, "bands": {}, "estimates": {}, "tests": {}}
# Dimensions of results, which no factor may take as its name.
_RESERVED = {"estimator", "time", "population", "parameter", "method", "p", "tail", "horizon"}
_RESERVED |= {"covariate", "n", "cutoff", "interval", "replicate", "scenario", "threshold", "mean"}


class DesignPoint(Scenario):
    """One point of a study: a scenario, and what is estimated and measured in it."""

    times: Times = Times()
    estimators: dict[str, Estimator] = field(default_factory=dict)
    reference: str | None = None
    measures: dict[str, Measure] = field(default_factory=dict)

    def _check(self) -> None:
        if not self.estimators:
            raise InputError("estimators is empty")
        if self.reference is not None and self.reference not in self.estimators:
            problem = suggestion(self.reference, self.estimators)
            raise InputError(f"reference {self.reference!r} is no estimator's label; {problem}")

    @cached_property
    def scenario(self) -> Scenario:
        return Scenario(**{key: getattr(self, key) for key in keys_of(Scenario)})


class LabelledPoint(NamedTuple):
    """A design, and its label on each dimension of the result."""

    labels: dict[str, Any]
    design: DesignPoint


def expand(designs: Mapping[str | None, Config]) -> list[LabelledPoint]:
    """Every combination of the factors' levels, in every scenario."""
    configs = {name: _completed(config) for name, config in designs.items()}
    factors = {name: _factors(config, name) for name, config in configs.items()}
    names = _dimension_names([item for own in factors.values() for item in own.items()])
    points = []
    for scenario, config in configs.items():
        levels = {names[key]: values for key, values in factors[scenario].items()}
        if math.prod(map(len, levels.values())) > _MOST_POINTS:
            raise InputError(f"the factors make more than {_MOST_POINTS:,} design points")
        for positions in product(*(range(len(values)) for values in levels.values())):
            at = dict(zip(levels, positions, strict=True))
            chosen = {key: values[at[names[key]]] for key, values in factors[scenario].items()}
            design = _build(config, scenario, lambda key, _, chosen=chosen: _level(chosen, key))
            labels = {name: labels_of(values)[at[name]] for name, values in levels.items()}
            # A scenario that fixes what others vary stands at its own value, not at theirs.
            for key in (key for key in names if names[key] not in levels):
                if (value := _value_at(design, key)) is not None:
                    labels[names[key]] = labels_of([value])[0]
            named = {} if scenario is None else {"scenario": scenario}
            points.append(LabelledPoint(named | {"n": design.n} | labels, design))
    return points


def _value_at(value: Any, key: str) -> Any:
    for name in key.split("."):
        value = value.get(name) if isinstance(value, Mapping) else getattr(value, name, None)
    return value


def _level(chosen: Config, key: str) -> Any:
    return chosen[key] if key in chosen else _refuse_nested_list(key)


def _refuse_nested_list(key: str) -> NoReturn:
    raise InputError(f"{key} is a list within a list: write these designs as scenarios")


def _completed(config: Config) -> Config:
    chosen = (_DEFAULT_MEASURES | (config.get("measures") or {})).items()
    named = {k: {"kind": k, **spec} if isinstance(spec, Mapping) else spec for k, spec in chosen}
    times = config.get("times")
    return (
        {"estimators": {"km": "kaplan_meier"}}
        | config
        | {
            "measures": named,
            "times": {"at": times} if is_list(times) else {} if times is None else times,
        }
    )


def _build(config: Config, scenario: str | None, choose: Any) -> DesignPoint:
    try:
        design: DesignPoint = convert(DesignPoint, config, "", choose)
    except InputError as error:
        if scenario is None:
            raise
        raise InputError(f"scenario {scenario}: {error}") from None
    return design


def _factors(config: Config, scenario: str | None) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}

    def note(key: str, values: list[Any]) -> Any:
        if any(key.startswith(f"{outer}.") for outer in found):
            _refuse_nested_list(key)
        if not values or len(set(labels_of(values))) < len(values):
            raise InputError(f"{key} must list at least one value, and each value once")
        found[key] = values
        return values[0]

    _build(config, scenario, note)
    return found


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
        return _text({"kind": value.kind, **value._given()})
    return value if isinstance(value, str) else as_json(value)


def _candidates(key: str) -> Iterator[str]:
    """Names for a factor's dimension, shortest first."""
    words = key.replace("/", "_").replace("[", ".").replace("]", "").split(".")
    if words[0] == "estimators" and len(words) > 2:
        yield words[-1]
    if words[0] in ("estimators", "populations", "covariates", "measures"):
        yield "_".join(words[1:]) if len(words) > 2 else f"{words[-1]}_variant"
    yield "_".join(words)


def dimension_name(key: str, taken: Collection[str] = ()) -> str:
    return next((name for name in _candidates(key) if name not in {*_RESERVED, *taken}), key)


def _dimension_names(factors: list[tuple[str, list[Any]]]) -> dict[str, str]:
    """Estimators that list the same values for a setting share its dimension, and do not cross."""
    names = {key: dimension_name(key) for key, _ in factors}
    clashing = {
        key
        for (key, values), (other, others) in product(factors, repeat=2)
        if key != other and names[key] == names[other] and labels_of(values) != labels_of(others)
    }
    return names | {key: list(_candidates(key))[1:2][0] for key in clashing if "." in key}


def place_in_words(labels: dict[str, Any]) -> str:
    return ", ".join(f"{name}={label}" for name, label in labels.items())
