"""Design points: any list that stands in place of one value is a factor, and factors cross."""

import math
from collections.abc import Mapping
from dataclasses import field
from itertools import product
from typing import Any, NamedTuple, NoReturn

import simkm.estimators
import simkm.inference
import simkm.lifetimes
import simkm.measures  # noqa: F401 (these four register their kinds)
from simkm.core.caching import cached_property
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import convert, is_list, keys_of
from simkm.engine.config.dimensions import dimension_names, labels_of
from simkm.engine.config.times import Times
from simkm.engine.config.yaml_reader import Config
from simkm.estimators import function  # noqa: F401
from simkm.estimators.base import Estimator
from simkm.lifetimes.designs.generator import GeneratedScenario, Generator
from simkm.lifetimes.designs.scenario import Scenario
from simkm.measures.base import Measure

_MOST_POINTS = 100_000
DEFAULT_MEASURES: Config = {"error": {}, "bands": {}, "estimates": {}, "tests": {}}


class DesignPoint(Scenario):
    """One point of a study: a scenario, and what is estimated and measured in it."""

    generator: Generator | None = None
    truth: Any = None
    times: Times = Times()
    estimators: dict[str, Estimator] = field(default_factory=dict)
    reference: str | None = None
    measures: dict[str, Measure] = field(default_factory=dict)

    def _check(self) -> None:
        if self.generator is not None:
            for key in self._given().keys() & set(keys_of(Scenario)) - {"n"}:
                raise InputError(f"{key} cannot stand beside a generator, which draws all the data")
        if not self.estimators:
            raise InputError("estimators is empty")
        if self.reference is not None and self.reference not in self.estimators:
            problem = suggestion(self.reference, self.estimators)
            raise InputError(f"reference {self.reference!r} is no estimator's label; {problem}")

    @cached_property
    def scenario(self) -> Scenario:
        if self.generator is not None:
            return GeneratedScenario(n=self.n, generator=self.generator)
        return Scenario(**{key: getattr(self, key) for key in keys_of(Scenario)})


class LabelledPoint(NamedTuple):
    """A design, and its label on each dimension of the result."""

    labels: dict[str, Any]
    design: DesignPoint


def expand(designs: Mapping[str | None, Config]) -> list[LabelledPoint]:
    """Every combination of the factors' levels, in every scenario."""
    configs = {name: _completed(config) for name, config in designs.items()}
    factors = {name: _factors(config, name) for name, config in configs.items()}
    names = dimension_names([item for own in factors.values() for item in own.items()])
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
        if name == "arguments" and hasattr(value, "_all_arguments"):
            value = value._all_arguments()
        else:
            value = value.get(name) if isinstance(value, Mapping) else getattr(value, name, None)
    return value


def _level(chosen: Config, key: str) -> Any:
    return chosen[key] if key in chosen else _refuse_nested_list(key)


def _refuse_nested_list(key: str) -> NoReturn:
    raise InputError(f"{key} is a list within a list: write these designs as scenarios")


def _completed(config: Config) -> Config:
    chosen = (DEFAULT_MEASURES | (config.get("measures") or {})).items()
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
        if key == "truth":
            raise InputError("truth is no factor: make it a function of the generator's arguments")
        if any(key.startswith(f"{outer}.") for outer in found):
            _refuse_nested_list(key)
        if not values or len(set(labels_of(values))) < len(values):
            raise InputError(f"{key} must list at least one value, and each value once")
        found[key] = values
        return values[0]

    _build(config, scenario, note)
    return found


def place_in_words(labels: dict[str, Any]) -> str:
    return ", ".join(f"{name}={label}" for name, label in labels.items())
