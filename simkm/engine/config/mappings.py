"""Configs as plain mappings: nested from dotted keys, merged, interpolated and stored."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from simkm.core.errors import InputError
from simkm.core.settings import Settings, is_list
from simkm.engine.config.files import LAW_KEYS
from simkm.engine.config.yaml_reader import Config


def nested(overrides: Mapping[str, Any]) -> Config:
    """Dotted keys as mappings within mappings, which change what a shorter key gave."""
    config: Config = dict.fromkeys(key.partition(".")[0] for key in overrides)
    for key in sorted(overrides, key=lambda key: "." in key):
        first, *rest = key.split(".")
        config[first] = _set(config[first], rest, overrides[key])
    return config


def _set(base: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    if is_list(base):
        return [_set(item, path, value) for item in base]
    own = _as_mapping(base)
    return own | {path[0]: _set(own.get(path[0]), path[1:], value)}


def merged(base: Any, change: Any) -> Any:
    """Mappings merge key by key. Anything else replaces, and so does a mapping with a `kind`."""
    if not isinstance(change, Mapping) or "kind" in change:
        return change
    if is_list(base):
        return [merged(item, change) for item in base]
    own = _as_mapping(base)
    if own.keys() & {"kind", *LAW_KEYS} and any(_is_function(change.get(key)) for key in LAW_KEYS):
        return change
    if "function" in change:
        own.pop("digest", None)
    return own | {key: merged(own.get(key), value) for key, value in change.items()}


def _as_mapping(value: Any) -> Config:
    if isinstance(value, Settings):
        return ({"kind": value.kind} if value.kind else {}) | value._given()
    if _is_function(value):
        return {"function": value}
    if isinstance(value, str):
        return {"kind": value}
    return dict(value) if isinstance(value, Mapping) else {}


def _is_function(value: Any) -> bool:
    return callable(value) or (isinstance(value, str) and ":" in value and "${" not in value)


def interpolated(config: Config) -> Config:
    """With ${key} and ${now:FORMAT} resolved, as in Hydra."""
    if not _refers(config):
        return config
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    if not OmegaConf.has_resolver("now"):
        OmegaConf.register_new_resolver("now", lambda form: datetime.now().strftime(form))
    objects: dict[str, Any] = {}
    try:
        content = OmegaConf.create(_plain(config, objects))
        return dict(_restored(OmegaConf.to_container(content, resolve=True), objects))
    except OmegaConfBaseException as error:
        problem = str(error).splitlines()[0]
        if "hydra" in problem.lower():
            problem = "${hydra:...} is not available, since simkm names each job's folder itself"
        else:
            problem += (
                "; ${...} stands for the value of another key, so write \\${ to keep it as text"
            )
        raise InputError(f"{error.full_key}: {problem}") from None


def as_plain_text(value: Any) -> Any:
    """A resolved config in a form that `interpolated` gives back as it is."""
    if isinstance(value, dict):
        return {key: as_plain_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_plain_text(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def _refers(value: Any) -> bool:
    if isinstance(value, Mapping | list | tuple):
        return any(map(_refers, value.values() if isinstance(value, Mapping) else value))
    return isinstance(value, str) and "${" in value


def _plain(value: Any, objects: dict[str, Any]) -> Any:
    """What OmegaConf can hold. Other objects wait in `objects`, under a token."""
    if isinstance(value, Settings) and value.kind:
        value = _as_mapping(value)
    if isinstance(value, Mapping):
        return {key: _plain(item, objects) for key, item in value.items()}
    if is_list(value):
        return [
            _plain(item.item() if isinstance(item, np.generic) else item, objects) for item in value
        ]
    if type(value) in (str, int, float, bool, type(None)):
        return value
    objects[token := f"\0{len(objects)}"] = value
    return token


def _restored(value: Any, objects: dict[str, Any]) -> Any:
    if isinstance(value, dict):
        return {key: _restored(item, objects) for key, item in value.items()}
    if isinstance(value, list):
        return [_restored(item, objects) for item in value]
    return objects.get(value, value) if isinstance(value, str) else value
