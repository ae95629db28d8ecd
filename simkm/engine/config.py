"""A study's config as plain mappings: read from YAML, and changed by overrides."""

import json
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from simkm.core import user_code
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import Settings, is_list, to_config
from simkm.lifetimes.from_scipy import Scipy

# A wheel carries the folder inside the package, and a clone has it beside.
_PACKAGE = Path(__file__).parents[1]
CONFIGS = (_PACKAGE if (_PACKAGE / "configs/config.yaml").exists() else _PACKAGE.parent) / "configs"

Config = dict[str, Any]


def names_in(group: str) -> list[str]:
    """The packaged configs of one Hydra group."""
    return sorted(path.stem for path in (CONFIGS / group).glob("*.yaml"))


def find_study(name: str | Path, folder: Path = Path()) -> Path:
    """A packaged study by its name, or a YAML file by its path, with or without the suffix."""
    if str(name) in names_in("study"):
        return CONFIGS / "study" / f"{name}.yaml"
    for path in (folder / f"{name}{suffix}" for suffix in ("", ".yaml", ".yml")):
        if path.is_file():
            return path
    if str(name).endswith((".yaml", ".yml")):
        raise InputError(f"no study file {name}")
    raise InputError(f"no study {str(name)!r}; {suggestion(name, names_in('study'))}")


def read_yaml(path: Path) -> Config:
    import yaml
    from omegaconf import OmegaConf
    from omegaconf._utils import get_yaml_loader

    try:
        # OmegaConf's loader reads 1e6 as a number and refuses a repeated key. Given bytes, it
        # also tells UTF-16 from UTF-8.
        content = yaml.load(path.read_bytes(), Loader=get_yaml_loader())
        if isinstance(content, dict):
            content = OmegaConf.to_container(OmegaConf.create(content))
    except yaml.reader.ReaderError as error:
        raise InputError(f"cannot read {path} at byte {error.position}: save it as UTF-8") from None
    except Exception as error:
        problem = " ".join(str(error).replace('in "<byte string>", ', "at ").split())
        raise InputError(f"cannot read {path}: {problem[:300]}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold a mapping from keys to values")
    return {str(key): value for key, value in content.items()}


@cache
def _preset(group: str, name: str) -> str:
    return json.dumps(read_yaml(CONFIGS / group / f"{name}.yaml"))


def preset(group: str, value: Any) -> Any:
    """What a name stands for in a Hydra group; any other value as it is."""
    if is_list(value):
        return [preset(group, item) for item in value]
    known = isinstance(value, str) and value in names_in(group)
    return json.loads(_preset(group, value)) if known else value


def beside(folder: Path, value: Any, key: str = "") -> Any:
    """A config whose files are looked for beside the YAML file first."""
    if isinstance(value, dict):
        # An estimator may be written as just its function.
        inner: Any = dict.fromkeys(value, "function") if key == "estimators" else {}
        return {name: beside(folder, item, inner.get(name, name)) for name, item in value.items()}
    if isinstance(value, list):
        return [beside(folder, item, key) for item in value]
    if key == "file" and isinstance(value, str) and (folder / value).is_file():
        return str((folder / value).absolute())
    if key in ("function", "estimators") and isinstance(value, str) and ":" in value:
        place, _, name = value.rpartition(":")
        if (path := folder / user_code.file_of(place)).is_file():
            return f"{path.absolute()}:{name}"
    return value


def nested(overrides: Mapping[str, Any]) -> Config:
    """Dotted keys as mappings within mappings."""
    config: Config = {}
    for key, value in overrides.items():
        first, *rest = key.split(".")
        for name in reversed(rest):
            value = {name: value}
        config[first] = merged(config.get(first), value) if rest else value
    return config


def merged(base: Any, change: Any) -> Any:
    """Mappings merge key by key. Anything else replaces, and so does a mapping with a `kind`."""
    if not isinstance(change, Mapping) or "kind" in change:
        return change
    if is_list(base):
        return [merged(item, change) for item in base]
    if isinstance(base, Settings):
        base = ({"kind": base.kind} if base.kind else {}) | base._given()
    elif isinstance(base, str):
        base = {"kind": base}
    elif not isinstance(base, Mapping):
        return dict(change)
    return {**base, **{key: merged(base.get(key), value) for key, value in change.items()}}


def interpolated(config: Config) -> Config:
    """With OmegaConf's ${key} resolved."""
    if "${" not in as_json(config):
        return config
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        content = OmegaConf.create(to_config(config), flags={"allow_objects": True})
        return dict(OmegaConf.to_container(content, resolve=True))  # type: ignore[arg-type]
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}") from None


def as_json(config: Any) -> str:
    """A config as result files hold it. Functions go by their names."""

    def named(value: Any) -> Any:
        if hasattr(value, "sf") and hasattr(value, "rvs"):
            law = Scipy(distribution=value)
            return to_config(law) if isinstance(law.distribution, str) else type(value).__name__
        return user_code.name_of(value) if callable(value) else str(value)

    return json.dumps(to_config(config, lambda settings: settings._given()), default=named)


def differences(ours: Any, theirs: Any, key: str = "") -> Iterator[str]:
    """Each key at which two stored configs differ, in words."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for name in ours | theirs:
            yield from differences(ours.get(name), theirs.get(name), f"{key}.{name}".lstrip("."))
    elif ours != theirs and key.endswith(".digest"):
        yield f"the code of {key.removesuffix('.digest')} has changed"
    elif ours != theirs:
        yield f"{key} is {json.dumps(theirs)[:60]} there and {json.dumps(ours)[:60]} here"
