"""Loading a study, and the short forms in which its keys may be written or overridden."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from simkm.core import user_code
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import Settings, as_list, is_list, keys_of, kinds_of
from simkm.engine.config import Config, beside, find_study, merged, nested, preset, read_yaml
from simkm.engine.design import Design
from simkm.engine.options import Options
from simkm.estimators.base import Estimator
from simkm.measures.base import Measure

_KEYS = (*keys_of(Design), *keys_of(Options), "scenarios", "scenario")
_MOST_PARENTS = 20


def load_study(name: str | Path, folder: Path = Path(), depth: int = 0) -> Config:
    """A study file's config, on top of the study that it `extends`."""
    if depth > _MOST_PARENTS:
        raise InputError(f"study {name} extends itself")
    return extended(study_file(find_study(name, folder)), depth=depth)


def study_file(path: Path) -> Config:
    """A file's own keys, such that they mean the same from any folder."""
    config = {"name": path.stem} | beside(path.parent, read_yaml(path))
    if "extends" in config:
        config["extends"] = str(find_study(str(config["extends"]), path.parent).absolute())
    return dict(config)


def extended(config: Config, folder: Path = Path(), depth: int = 0) -> Config:
    if "defaults" in config:
        raise InputError("defaults works for studies under --config-dir; here write extends: NAME")
    parent = config.get("extends")
    base = {} if parent is None else load_study(str(parent), folder, depth + 1)
    return overridden(base, {key: value for key, value in config.items() if key != "extends"})


def overridden(config: Config, overrides: Mapping[str, Any]) -> Config:
    """A config with overrides, which reach into its scenarios too."""
    changes, config = nested(overrides), dict(config)
    for key, value in changes.items():
        if key in _KEYS:
            scenarios = {} if "scenarios" in changes else _scenarios(config)
            own = {name: entry for name, entry in scenarios.items() if key in entry}
            if own:
                own = {name: _with(entry, key, value, config) for name, entry in own.items()}
                config["scenarios"] = scenarios | own
            if key in config or not own or len(own) < len(scenarios):
                config = _with(config, key, value, config)
    for key, value in changes.items():
        if key not in _KEYS:
            takers = _takers([config, *_scenarios(config).values()], key, value)
            config = overridden(config, {"estimators": takers})
    if "scenarios" in changes:
        config["scenarios"] = {k: _in_full(x, config) for k, x in _scenarios(config).items()}
    return config


def _in_full(scenario: Config, study: Config) -> Config:
    """A scenario without short forms, so that a later override finds what it changes."""
    changes = nested(scenario)
    full = {key: value for key, value in changes.items() if key in _KEYS}
    if "measures" in full:
        full["measures"] = _measures(full["measures"])
    for key in [key for key in changes if key not in full]:
        if is_list(full.get("estimators")):
            full[key] = changes[key]
        else:
            takers = _takers([study, full], key, changes[key])
            full["estimators"] = merged(full.get("estimators"), takers)
    return full


def _scenarios(config: Config) -> dict[str, Config]:
    scenarios = config.get("scenarios") or {}
    if not isinstance(scenarios, Mapping) or not all(
        isinstance(entry, Mapping | None) for entry in scenarios.values()
    ):
        raise InputError("scenarios must map each name to the keys that it changes")
    return {str(name): entry for name, entry in scenarios.items() if entry is not None}


def designs_of(config: Config) -> dict[str | None, Config]:
    """The design of each scenario that the study runs; under None, if it names none."""
    design = {key: value for key, value in config.items() if key in keys_of(Design)}
    scenarios, chosen = _scenarios(config), config.get("scenario")
    names = list(scenarios)
    if chosen is not None:
        names = [str(name) for name in as_list(chosen)]
    for name in names:
        if name not in scenarios:
            raise InputError(f"no scenario {name!r}; {suggestion(name, scenarios)}")
        for key in scenarios[name].keys() & set(_KEYS) - set(keys_of(Design)):
            raise InputError(f"{key} belongs to the whole study, not to scenarios.{name}")
    designs: dict[str | None, Config] = {n: overridden(design, scenarios[n]) for n in names}
    return designs or {None: design}


def _with(config: Config, key: str, value: Any, study: Config) -> Config:
    if key == "estimators" and is_list(value):
        return config | {key: _estimators(_listed(value, study.get(key) or {}))}
    if key == "measures":
        value = _measures(value)
    elif key in ("lifetime", "censoring"):
        value = preset(key, value)
    elif key == "times" and isinstance(value, Mapping):
        # A range, a list and quantiles exclude each other, so only ranges merge.
        ranges = {"start", "stop", "step", "points"}
        if not isinstance(config.get(key), Mapping) or not {*value, *config[key]} <= ranges:
            return config | {key: dict(value)}
        if {"step", "points"} & {*value}:
            value = {"step": None, "points": None, **value}
    if key == "estimators" and isinstance(value, str):
        return _with(config, key, [value], study)
    changed = merged(config.get(key), value)
    return config | {key: _estimators(changed) if key == "estimators" else changed}


def _listed(items: Any, known: Mapping[str, Any]) -> Config:
    """Estimators given as a list: the study's own by label, presets, kinds or functions."""
    estimators: Config = {}
    for item in items:
        if isinstance(item, str):
            named = {item: known[item]} if item in known else preset("estimator", item)
            estimators |= named if isinstance(named, dict) else {item: item}
        elif isinstance(item, Settings) or callable(item):
            label = getattr(item, "kind", None) or getattr(item, "__name__", "function")
            if label in estimators:
                raise InputError(f"two estimators would be labelled {label!r}: give a mapping")
            estimators[label] = item
        else:
            raise InputError("estimators must be a mapping from labels to estimators")
    return estimators


def _estimators(estimators: Any) -> Any:
    """Functions are loaded here, once, and recognised by their content from then on."""
    if not isinstance(estimators, Mapping):
        return estimators
    described = dict(estimators)
    for label, spec in estimators.items():
        if callable(spec) or (isinstance(spec, str) and ":" in spec):
            spec = {"function": spec}
        if isinstance(spec, Mapping) and "function" in spec and "digest" not in spec:
            try:
                function = user_code.resolve(spec["function"])
            except InputError as error:
                raise InputError(f"estimators.{label}: {error}") from error
            known = {"function": function, "digest": user_code.digest(function)}
            described[label] = {"kind": "function", **spec, **known}
    return described


def _measures(value: Any) -> Any:
    """Measures by kind. True takes one with its defaults, and false or null drops it."""
    if not isinstance(value, Mapping):
        items = as_list(value)
        if not all(isinstance(item, str | Settings) for item in items):
            raise InputError("measures must be a list of names, or map each name to its settings")
        value = {getattr(m, "kind", m): m if isinstance(m, Settings) else True for m in items}
    for name in value.keys() - kinds_of(Measure).keys():
        raise InputError(f"no measure {name!r}; {suggestion(name, kinds_of(Measure))}")
    return {
        name: {} if spec is True else None if spec is False else spec
        for name, spec in value.items()
    }


def _takers(configs: list[Config], key: str, value: Any) -> Config:
    """`critical_value=8` stands for that setting of every estimator that has it."""
    settings: dict[str, list[str]] = {}
    for entry in configs:
        estimators = entry.get("estimators")
        for label, spec in estimators.items() if isinstance(estimators, Mapping) else ():
            kind = spec.get("kind") if isinstance(spec, Mapping) else getattr(spec, "kind", spec)
            if cls := kinds_of(Estimator).get(str(kind)):
                settings[label] = keys_of(cls)
    takers = {label: {key: value} for label, keys in settings.items() if key in keys}
    if not takers:
        known = {*_KEYS, *(name for keys in settings.values() for name in keys)}
        known = known if get_close_matches(key, known, cutoff=0.7) else set(_KEYS)
        raise InputError(f"unknown key {key}; {suggestion(key, known)}")
    return takers
