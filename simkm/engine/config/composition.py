"""The one set of rules by which overrides change a study, in YAML, in Python and in a shell.

A study file applies to the study that it `extends`, overrides apply to the study and reach into
its scenarios, and a scenario applies to the study. Within one of those sets the order is:

1. whole values, such as `lifetime=weibull` and `estimators=[km]`;
2. `estimator=NAME`, which adds to the estimators;
3. mappings and dotted keys, such as `lifetime.shape=2`;
4. bare settings of estimators and arguments of functions, such as `critical_value=8`.
"""

from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from functools import reduce
from pathlib import Path
from typing import Any

from simkm.core import user_code
from simkm.core.errors import InputError, suggestion
from simkm.core.notes import warn
from simkm.core.settings import as_list, convert, is_list, keys_of, kinds_of
from simkm.core.values import to_float
from simkm.engine.config.design import DesignPoint
from simkm.engine.config.files import find_study, names_in, preset, study_file
from simkm.engine.config.mappings import merged, nested
from simkm.engine.config.options import Options
from simkm.engine.config.short_forms import (
    listed_estimators,
    measures_in_full,
    with_function_loaded,
    with_kinds,
)
from simkm.engine.config.yaml_reader import Config
from simkm.lifetimes.base import Censoring
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.method import Estimator

_KEYS = (*keys_of(DesignPoint), *keys_of(Options), "scenarios", "scenario", "exclude")
_NAMED_ENTRIES = ("estimators", "scenarios", "populations", "covariates", "truth")
_MOST_PARENTS = 20


def load_study(name: str | Path, depth: int = 0) -> Config:
    """A study file's config, on top of the study that it `extends`."""
    if depth > _MOST_PARENTS:
        raise InputError(f"study {name} extends itself")
    return extended(study_file(find_study(name)), depth=depth)


def extended(config: Config, depth: int = 0) -> Config:
    if "defaults" in config:
        raise InputError("defaults works for studies under --config-dir; here write extends: NAME")
    parent = config.get("extends")
    base = {} if parent is None else load_study(str(parent), depth + 1)
    return overridden(base, {key: value for key, value in config.items() if key != "extends"})


def overridden(config: Config, overrides: Mapping[str, Any]) -> Config:
    """A config with overrides, which reach into its scenarios too."""
    _mention_idle_removals(config, overrides)
    return _applied(config, overrides)


def _applied(config: Config, overrides: Mapping[str, Any]) -> Config:
    changes, config = list(_in_order(overrides)), dict(config)
    sets_scenarios = any(key == "scenarios" for key, _ in changes)
    config = _without_replaced_data(config, {key for key, value in changes if value is not None})
    for key, value in changes:
        if key not in (*_KEYS, "estimator") or _is_argument(key, config):
            config = _applied(config, _owners(key, value, [config, *_scenarios(config).values()]))
            continue
        if key == "estimator":
            key, value = "estimators", _added(value, config)
        scenarios = {} if sets_scenarios else _scenarios(config)
        own = {name: entry for name, entry in scenarios.items() if key in entry}
        if own:
            own = {name: _with(entry, key, value, config) for name, entry in own.items()}
            config["scenarios"] = scenarios | own
        if key in config or not own or len(own) < len(scenarios):
            config = _with(config, key, value, config)
    if any(key == "scenarios" for key, _ in changes):
        config["scenarios"] = {k: _in_full(x, config) for k, x in _scenarios(config).items()}
    return config


def _is_argument(key: str, config: Config) -> bool:
    """A key of the built-in data, such as `effect`, can mean only a generator's own argument."""
    is_of_data = key != "n" and key in keys_of(Scenario)
    return is_of_data and any(key in names for names in _generator_arguments(config))


def _generator_arguments(config: Config) -> tuple[Iterable[str], Iterable[str]]:
    """Those that it is given, and those that its function names."""
    spec = config.get("generator")
    function = spec.get("function") if isinstance(spec, Mapping) else spec
    given = spec.get("arguments") if isinstance(spec, Mapping) else None
    parameters = user_code.parameters_of(function)[2:] if callable(function) else []
    named = [x.name for x in parameters if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)]
    return given if isinstance(given, Mapping) else (), named


def designs_of(config: Config) -> dict[str | None, Config]:
    """The design of each scenario that the study runs; under None, if it names none."""
    design = {k: value for k, value in config.items() if k in (*keys_of(DesignPoint), "exclude")}
    scenarios, chosen = _scenarios(config), config.get("scenario")
    names = list(scenarios) if chosen is None else [str(name) for name in as_list(chosen)]
    for name in names:
        if name not in scenarios:
            raise InputError(f"no scenario {name!r}; {suggestion(name, scenarios)}")
        for key in scenarios[name].keys() & set(_KEYS) - set(keys_of(DesignPoint)):
            raise InputError(f"{key} belongs to the whole study, not to scenarios.{name}")
    designs: dict[str | None, Config] = {n: _applied(design, scenarios[n]) for n in names}
    designs = designs or {None: design}
    for keys in designs.values():
        _refuse_confused_censoring(keys)
    return designs


def _refuse_confused_censoring(design: Any, prefix: str = "") -> None:
    """`censoring` is a scheme and `censored` a share, in a design or in one of its populations."""
    if not isinstance(design, Mapping):
        return
    for value in as_list(design.get("censoring")):
        number = to_float(value)
        if number is not None or (isinstance(value, str) and value.endswith("%")):
            share = value if number is not None and 0 <= number < 1 else 0.3
            raise InputError(
                f"{prefix}censoring names a scheme, such as uniform, and cannot be {value}: for "
                f"the share of censored subjects write {prefix}censored={share}, or for a fixed "
                f"end of follow-up {prefix}censoring=type_1 {prefix}censoring.time=T"
            )
    for value in as_list(design.get("censored")):
        if isinstance(value, str) and value in kinds_of(Censoring):
            raise InputError(
                f"{prefix}censored is the share of censored subjects, such as 0.3: for the scheme "
                f"write {prefix}censoring={value}"
            )
    if isinstance(populations := design.get("populations"), Mapping):
        for name, population in populations.items():
            _refuse_confused_censoring(population, f"populations.{name}.")


def _mention_idle_removals(config: Config, overrides: Mapping[str, Any]) -> None:
    for key, change in nested(overrides).items():
        if key in _NAMED_ENTRIES and isinstance(change, Mapping):
            holders = (entry.get(key) for entry in (config, *_scenarios(config).values()))
            known = {name for own in holders if isinstance(own, Mapping) for name in own}
            if key == "estimators" and not known and not any(change.values()):
                known = {"km"}
            for name in (x for x in change if change[x] is None and known and x not in known):
                warn(f"{key}.{name}=null removes nothing; {suggestion(name, known)}")


def _without_replaced_data(config: Config, given: set[str]) -> Config:
    """A generator takes the place of the built-in data that it overrides, and the reverse."""
    if "generator" in given:
        replaced = set(keys_of(Scenario)) - {"n"}
    elif "generator" in config and given & {"lifetime", "populations"}:
        # A truth that is a function is one of the generator's arguments.
        replaced = {"generator", "truth"} if callable(config.get("truth")) else {"generator"}
    else:
        return config
    return {key: value for key, value in config.items() if key not in replaced}


def _in_order(overrides: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The changes, one key at a time. Keys keep their order, which becomes that of the factors."""
    groups: dict[str, Config] = {}
    for key, value in overrides.items():
        key = key.replace("estimator.", "estimators.", key.startswith("estimator."))
        first = key.partition(".")[0]
        groups.setdefault("estimators" if key == "estimator" else first, {})[key] = value
    for first, group in sorted(groups.items(), key=lambda item: item[0] not in _KEYS):
        added = group.pop("estimator", None)
        if first in ("lifetime", "censoring") and first in group:
            group[first] = _with_examples(first, group)
        elif first in ("estimators", "measures", "times") and not isinstance(
            group.get(first, {}), Mapping
        ):
            yield first, group.pop(first)
        if added is not None:
            yield "estimator", added
        yield from nested(group).items()


def _with_examples(key: str, group: Config) -> Any:
    """A named law has example parameters, unless the dotted keys give it others in their place."""
    examples = preset(key, group[key])
    for law in (examples, group[key]) if len(group) > 1 else ():
        try:
            convert(Censoring, nested(group | {key: law})[key], key, lambda _, values: values[0])
        except (InputError, IndexError):
            continue
        return law
    return examples


def _added(value: Any, config: Config) -> Config:
    added: Config = {} if config.get("estimators") else preset("estimator", "km")
    for item in as_list(value):
        if not isinstance(option := preset("estimator", item), Mapping):
            raise InputError(f"no estimator {item!r}; {suggestion(item, names_in('estimator'))}")
        added |= option
    return added


def _in_full(scenario: Config, study: Config) -> Config:
    """A scenario without short forms, so that a later override finds what it changes."""
    _mention_idle_removals({k: x for k, x in study.items() if k != "scenarios"}, scenario)
    full: Config = {}
    for key, value in _in_order(scenario):
        if key == "estimator":
            key, value = "estimators", _added(value, full if "estimators" in full else study)
        elif key not in _KEYS and not is_list(full.get("estimators")):
            full = merged(full, _owners(key, value, [study, full]))
            continue
        if key == "estimators" and is_list(full.get(key)):
            full |= {f"{key}.{label}": change for label, change in value.items()}
        else:
            value = measures_in_full(value) if key == "measures" else value
            full[key] = merged(full[key], value) if key in full else value
    return full


def _scenarios(config: Config) -> dict[str, Config]:
    scenarios = config.get("scenarios") or {}
    if not isinstance(scenarios, Mapping) or not all(
        isinstance(entry, Mapping | None) for entry in scenarios.values()
    ):
        raise InputError("scenarios must map each name to the keys that it changes")
    return {str(name): entry for name, entry in scenarios.items() if entry is not None}


def _with(config: Config, key: str, value: Any, study: Config) -> Config:
    if key == "estimators" and (is_list(value) or isinstance(value, str)):
        return config | {key: with_kinds(listed_estimators(as_list(value), study.get(key) or {}))}
    if key == "measures":
        value = measures_in_full(value)
    elif key == "exclude":
        rules = [] if value is None else as_list(value)
        return config | {key: [with_function_loaded(rule, key) for rule in rules]}
    elif key == "truth" and not (
        isinstance(value, Mapping) and isinstance(config.get(key), Mapping)
    ):
        return config | {key: with_function_loaded(value, key)}
    elif key == "truth":
        return config | {key: {**config[key], **value}}
    elif key == "generator":
        value, known = with_function_loaded(value, key), config.get(key)
        # Another function keeps only the arguments that it takes.
        if isinstance(value, Mapping) and isinstance(known, Mapping) and "function" in value:
            taken = user_code.taken_by(value["function"], known.get("arguments") or {})
            config = config | {key: {**known, "arguments": taken}}
    elif key == "times" and isinstance(value, Mapping):
        # A range, a list and quantiles exclude each other, so only ranges merge.
        ranges = {"start", "stop", "step", "points"}
        if not isinstance(config.get(key), Mapping) or not {*value, *config[key]} <= ranges:
            return config | {key: dict(value)}
        if {"step", "points"} & {*value}:
            value = {"step": None, "points": None, **value}
    if key == "estimators" and not study.get(key) and isinstance(value, Mapping):
        # Removals alone act on the default.
        value = value if any(value.values()) or not value else {"km": "kaplan_meier", **value}
    changed = merged(config.get(key), value)
    return config | {key: with_kinds(changed) if key == "estimators" else changed}


def _owners(key: str, value: Any, configs: list[Config]) -> Config:
    """`critical_value=8` stands for that setting, or argument, of all that have it."""
    paths: dict[tuple[str, ...], Iterable[str]] = {}
    for entry in configs:
        estimators = entry.get("estimators")
        for label, spec in estimators.items() if isinstance(estimators, Mapping) else ():
            kind = spec.get("kind") if isinstance(spec, Mapping) else getattr(spec, "kind", spec)
            if cls := kinds_of(Estimator).get(str(kind)):
                paths["estimators", label] = keys_of(cls)
            if isinstance(spec, Mapping) and isinstance(spec.get("arguments"), Mapping):
                paths["estimators", label, "arguments"] = spec["arguments"]
        if given := _generator_arguments(entry)[0]:
            paths["generator", "arguments"] = given
    owners = [path for path, keys in paths.items() if key in keys]
    if not owners and any(key in _generator_arguments(entry)[1] for entry in configs):
        owners = [("generator", "arguments")]
    if not owners:
        known = {*_KEYS, *(name for keys in paths.values() for name in keys)}
        known = known if get_close_matches(key, known, cutoff=0.7) else set(_KEYS)
        raise InputError(f"unknown key {key}; {suggestion(key, known)}")
    # Where a built-in estimator has the setting, the key has always meant that alone.
    owners = [path for path in owners if path[-1] != "arguments"] or owners
    changes: Config = {}
    for path in owners:
        changes = merged(changes, reduce(lambda x, name: {name: x}, (key, *path[::-1]), value))
    return changes
