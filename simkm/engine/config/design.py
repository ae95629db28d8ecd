"""Design points: any list that stands in place of one value is a factor, and factors cross."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import field
from functools import partial
from itertools import product
from typing import Any, NamedTuple, NoReturn

import simkm.estimators
import simkm.inference
import simkm.lifetimes
import simkm.measures.further
import simkm.own.function
import simkm.own.measure  # noqa: F401 (these register their kinds)
from simkm.core.caching import cached_property
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import convert, convert_setting, is_list, keys_of
from simkm.engine.config.dimensions import dimension_names, labels_of
from simkm.engine.config.exclusion import Exclusion, NothingLeft, fixed_labels
from simkm.engine.config.times import Times
from simkm.engine.config.yaml_reader import Config
from simkm.lifetimes.designs.scenario import Scenario
from simkm.own.generator import GeneratedData, Generator
from simkm.parts.measure import Measure
from simkm.parts.method import Estimator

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
    def data(self) -> Scenario | GeneratedData:
        """All that decides a replicate's data."""
        if self.generator is not None:
            return GeneratedData(n=self.n, generator=self.generator)
        return Scenario(**{key: getattr(self, key) for key in keys_of(Scenario)})


class LabelledPoint(NamedTuple):
    """A design, and its label on each dimension of the result."""

    labels: dict[str, Any]
    design: DesignPoint


class Grid(NamedTuple):
    """The design points to run, and each dimension's labels, with those of excluded points."""

    points: list[LabelledPoint]
    levels: dict[str, list[Any]]


def expand(designs: Mapping[str | None, Config]) -> list[LabelledPoint]:
    return grid_of_designs(designs).points


def grid_of_designs(designs: Mapping[str | None, Config]) -> Grid:
    """Every combination of the factors' levels, in every scenario, but for the excluded ones."""
    configs = {name: _completed(config) for name, config in designs.items()}
    # The study gives every scenario the same.
    rules = [config.pop("exclude", None) for config in configs.values()]
    exclusion = Exclusion.of(rules[0])
    factors = {name: _factors(config, name, exclusion) for name, config in configs.items()}
    names = dimension_names([item for own in factors.values() for item in own.items()])
    fixed = {name: _fixed(config, name, exclusion) for name, config in configs.items()}
    exclusion.check({*names.values(), *(name for own in fixed.values() for name in own)})
    points, seen = [], dict[str, dict[Any, None]]()
    for scenario, config in configs.items():
        named = {} if scenario is None else {"scenario": scenario}
        builder = _DesignBuilder(config, scenario, factors[scenario])
        for labels, chosen in _combinations(factors[scenario], names):
            place = named | {"n": fixed[scenario].get("n")} | labels
            if not exclusion.holds(fixed[scenario] | labels):
                design = builder.design(chosen)
                # A scenario that fixes what others vary stands at its own value, not at theirs.
                values = {names[k]: _value_at(design, k) for k in names if names[k] not in labels}
                others = {name: labels_of([x])[0] for name, x in values.items() if x is not None}
                place = named | {"n": design.n} | labels | others
                if not others or not exclusion.holds(fixed[scenario] | place):
                    points.append(LabelledPoint(place, design))
            for name, label in place.items():
                seen.setdefault(name, {})[label] = None
    if not points:
        raise NothingLeft
    used = {name for point in points for name in point.labels}
    return Grid(points, {k: [x for x in seen[k] if x is not None] for k in seen if k in used})


def _combinations(
    factors: dict[str, list[Any]], names: Mapping[str, str]
) -> Iterator[tuple[dict[str, Any], Config]]:
    """Each combination's labels by dimension, and its values by key."""
    levels = {names[key]: labels_of(values) for key, values in factors.items()}
    if math.prod(map(len, levels.values())) > _MOST_POINTS:
        raise InputError(f"the factors make more than {_MOST_POINTS:,} design points")
    for positions in product(*(range(len(labels)) for labels in levels.values())):
        at = dict(zip(levels, positions, strict=True))
        labels = {name: levels[name][position] for name, position in at.items()}
        yield labels, {key: values[at[names[key]]] for key, values in factors.items()}


def _fixed(config: Config, scenario: str | None, exclusion: Exclusion) -> dict[str, Any]:
    named = {} if scenario is None else {"scenario": scenario}
    return fixed_labels(config) | named if exclusion.rules else {}


def _value_at(value: Any, key: str) -> Any:
    for name in key.split("."):
        if name == "arguments" and hasattr(value, "_arguments"):
            value = value._arguments(with_defaults=True)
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


class _DesignBuilder:
    """Designs share each of their settings with all others that have the same levels in it."""

    def __init__(self, config: Config, scenario: str | None, factors: Collection[str]) -> None:
        self._config, self._scenario = config, scenario
        self._factors = {
            name: [key for key in factors if re.split(r"[.\[]", key)[0] == name] for name in config
        }
        self._settings: dict[tuple[Any, ...], Any] = {}

    def design(self, chosen: Config) -> DesignPoint:
        with _faults_of(self._scenario):
            settings = {name: self._setting(name, chosen) for name in self._config}
            design: DesignPoint = convert(DesignPoint, settings, "")
        return design

    def _setting(self, name: str, chosen: Config) -> Any:
        levels = (name, *(id(chosen[key]) for key in self._factors[name]))
        if levels not in self._settings:
            self._settings[levels] = convert_setting(
                DesignPoint, name, self._config[name], lambda key, _: _level(chosen, key)
            )
        return self._settings[levels]


@contextmanager
def _faults_of(scenario: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if scenario is None:
            raise
        raise InputError(f"scenario {scenario}: {error}") from None


def _factors(config: Config, scenario: str | None, exclusion: Exclusion) -> dict[str, list[Any]]:
    """Factors are found by building one design. One that fails may be an excluded one."""
    found: dict[str, list[Any]] = {}

    def note(key: str, values: list[Any], chosen: Config) -> Any:
        if key == "truth" or key.endswith(".truth"):
            raise InputError("truth is no factor: make it a function of the generator's arguments")
        if any(key.startswith(f"{outer}.") for outer in found):
            _refuse_nested_list(key)
        if not values or len(set(labels_of(values))) < len(values):
            raise InputError(f"{key} must list at least one value, and each value once")
        found[key] = values
        return chosen.get(key, values[0])

    while True:
        known = dict(found)
        for _, chosen in _combinations(known, {key: key for key in known}):
            try:
                with _faults_of(scenario):
                    convert(DesignPoint, config, "", partial(note, chosen=chosen))
                return found
            except InputError:
                if not exclusion.rules:
                    raise
        # Whichever of these designs is not excluded tells its fault when it is built again.
        if found.keys() == known.keys():
            return found


def place_in_words(labels: dict[str, Any]) -> str:
    return ", ".join(f"{name}={label}" for name, label in labels.items())
