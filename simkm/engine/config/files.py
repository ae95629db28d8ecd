"""Finding configs: the packaged ones by name, and a user's by path."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from simkm.core import user_code
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import is_list
from simkm.engine.config.yaml_reader import Config, read_yaml

# A wheel carries the folder inside the package, and a clone has it beside.
_PACKAGE = Path(__file__).parents[2]
CONFIGS = (_PACKAGE if (_PACKAGE / "configs/config.yaml").exists() else _PACKAGE.parent) / "configs"

LAW_KEYS = ("hazard", "cumulative_hazard", "survival")
_FUNCTION_KEYS = {"function", "estimators", "generator", "truth", "exclude", "measures", "curve"}
_FUNCTION_KEYS.update(LAW_KEYS)


def names_in(group: str, root: Path = CONFIGS) -> list[str]:
    """The options of one group of configs, such as `lifetime`."""
    return sorted(path.stem for path in (root / group).glob("*.yaml"))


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


def study_file(path: Path, content: Config | None = None) -> Config:
    """A file's own keys, or its composed `content`, such that they mean the same from anywhere."""
    config = dict(beside(path.parent, read_yaml(path) if content is None else content))
    name = config.pop("name", None) or path.stem
    if config.get("extends") is not None:
        config["extends"] = str(find_study(str(config["extends"]), path.parent).absolute())
    return {"name": name} | config


@cache
def _preset(group: str, name: str) -> str:
    return json.dumps(read_yaml(CONFIGS / group / f"{name}.yaml"))


def preset(group: str, value: Any) -> Any:
    """What a name stands for in a packaged group; any other value as it is."""
    if is_list(value):
        return [preset(group, item) for item in value]
    known = isinstance(value, str) and value in names_in(group)
    return json.loads(_preset(group, value)) if known else value


def beside(folder: Path, value: Any, key: str = "") -> Any:
    """A config whose files are looked for beside the YAML file first."""
    if isinstance(value, dict) and key != "arguments":
        # An estimator or a measure may be written as just its function.
        keys: Any = dict.fromkeys(value, "function") if key in ("estimators", "measures") else {}
        return {k: beside(folder, item, keys.get(k, k)) for k, item in value.items()}
    if isinstance(value, list):
        return [beside(folder, item, key) for item in value]
    if key == "file" and isinstance(value, str) and (folder / value).is_file():
        return str((folder / value).absolute())
    if key in _FUNCTION_KEYS and isinstance(value, str) and ":" in value:
        place, _, name = value.rpartition(":")
        if (path := folder / user_code.file_of(place)).is_file():
            return f"{path.absolute()}:{name}"
    return value
