"""What `simkm run` was asked for, as the base and the overrides that `simkm.Study` takes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simkm.cli.folder_names import default_out
from simkm.cli.hydra_adapter import HydraView
from simkm.cli.key_values import KeyValues, parse
from simkm.core.errors import InputError
from simkm.core.settings import is_list
from simkm.engine.config.composition import extended, overridden
from simkm.engine.config.files import find_study, names_in, study_file
from simkm.engine.config.mappings import interpolated
from simkm.engine.config.options import PLACEMENT
from simkm.engine.config.yaml_reader import Config, read_yaml
from simkm.engine.plan.study import composed, stored_result
from simkm.engine.storage.identity import EXTENT

_GROUPS = ("estimator", "lifetime", "censoring", "backend")
_OUT_KEYS = ("out", "hydra.run.dir", "hydra.sweep.dir")


@dataclass(frozen=True)
class RunRequest:
    """The arguments of `simkm run`. `pairs` leave out the out folder, which is `typed_out`."""

    pairs: list[KeyValues]
    typed_out: str | None
    config_dir: Path | None

    @classmethod
    def of(cls, texts: list[str], config_dir: Path | None) -> "RunRequest":
        if config_dir is not None and not config_dir.is_dir():
            raise InputError(f"--config-dir: no folder {config_dir}")
        if texts and "=" not in texts[0] and not texts[0].startswith("~"):
            texts = [f"study={texts[0]}", *texts[1:]]
        pairs = {pair.key: pair for pair in (parse(text, config_dir) for text in texts)}
        outs = [str(pairs.pop(key).values[0]) for key in _OUT_KEYS if key in pairs]
        if not any(key.startswith(("study", "lifetime", "popul", "generator")) for key in pairs):
            raise InputError(
                f"give study=FILE.yaml or study=NAME, one of {', '.join(names_in('study'))}"
            )
        if "${" in str(pairs.get("hydra.sweep.subdir")):
            raise InputError("hydra.sweep.subdir has no effect: a job's values name its folder")
        return cls(
            list(pairs.values()), next(iter(outs), None), config_dir and config_dir.absolute()
        )

    @property
    def fixed(self) -> list[KeyValues]:
        return [pair for pair in self.pairs if not pair.is_sweep]

    def has(self, key: str) -> bool:
        return any(pair.key == key for pair in self.pairs)

    def command(self, *without: str) -> list[str]:
        flags = [] if self.config_dir is None else ["--config-dir", str(self.config_dir)]
        return ["simkm", "run", *flags, *(str(x) for x in self.pairs if x.key not in without)]

    def out(self) -> Path:
        """The folder that was typed, with ${...} resolved, or else one named by the design."""
        if self.typed_out is None:
            return self._default_out()
        if "${" not in self.typed_out:
            return Path(self.typed_out).expanduser()
        base, overrides = self.study_of(self.fixed)
        config = overridden(extended(base), overrides)
        for pair in self.pairs:
            config.pop(pair.key.partition(".")[0] if pair.is_sweep else "", None)
        return Path(str(interpolated(config | {"out": self.typed_out})["out"])).expanduser()

    def hydra(self) -> HydraView:
        """Hydra under the `hydra` keys, and under a study whose defaults list may set them."""
        own = [x for x in self.pairs if x.key.startswith("hydra")]
        # A key with a slash chooses from a group. Any other is set whether or not it exists.
        overrides = [str(pair) if "/" in pair.key else f"++{pair}" for pair in own]
        for pair in self.fixed:
            if pair.key == "study" and _own_file(self.config_dir, "study", pair.values[0]):
                overrides.append(str(pair))
        return HydraView(self.config_dir, overrides)

    def study_of(self, pairs: Iterable[KeyValues]) -> tuple[Config, Config]:
        """The base and the overrides that one value of each key gives."""
        given = {x.key: x.values[0] for x in pairs if not x.key.startswith("hydra")}
        base, overrides = _read_study(given.pop("study", None), self.config_dir)
        for key, value in sorted(given.items(), key=self._rank):
            overrides[key.removeprefix("study.")] = self._option(key, value)
        return base, overrides

    def _rank(self, item: tuple[str, Any]) -> int:
        """Whole values first. Factors follow this order, so stored runs depend on it."""
        key, value = item
        if key not in (*_GROUPS, "estimators", "measures", "times") or isinstance(value, dict):
            return len(_GROUPS)
        is_option = value in names_in(key) or _own_file(self.config_dir, key, value)
        return _GROUPS.index(key) if is_option or key == "estimator" else -1

    def _option(self, group: str, value: Any) -> Any:
        """What a name stands for under `--config-dir`; any other value as it is."""
        if group in _GROUPS and is_list(value):
            return [self._option(group, item) for item in value]
        if group not in _GROUPS or not (path := _own_file(self.config_dir, group, value)):
            return value
        if _needs_hydra(path):
            return HydraView(self.config_dir).composed(f"{group}={value}").get(group)
        return read_yaml(path)

    def _default_out(self) -> Path:
        design = {
            pair.key: "sweep" if pair.is_sweep else pair.texts[0]
            for pair in self.pairs
            if not pair.key.startswith("hydra") and pair.key != "part"
            if pair.is_sweep or pair.key.partition(".")[0] not in (*PLACEMENT, *EXTENT)
        }
        name = Path(design.pop("study", "study")).name.removesuffix(".yaml").removesuffix(".yml")
        return default_out(name, design)


def _read_study(name: str | None, config_dir: Path | None) -> tuple[Config, Config]:
    """A study's own keys, and those that it sets outside its package, which act as overrides."""
    if name is None:
        return {}, {}
    if (path := _own_file(config_dir, "study", name)) is None:
        if (result := stored_result(name)) is not None:
            return composed(result, {}), {}
        folder = config_dir or Path()
        here = folder if any(folder.glob(f"{Path(name).name}*")) else Path()
        return study_file(find_study(name, here)), {}
    if not _needs_hydra(path):
        return study_file(path), {}
    outside = HydraView(config_dir).composed(f"study={name}")
    return study_file(path, outside.pop("study", None) or {}), outside


def _own_file(config_dir: Path | None, group: str, name: Any) -> Path | None:
    """An option in the user's folder. As in Hydra, a packaged one of that name comes first."""
    if config_dir is None or not isinstance(name, str) or name in names_in(group):
        return None
    path = config_dir / group / f"{name}.yaml"
    return path if not Path(name).is_absolute() and path.is_file() else None


def _needs_hydra(path: Path) -> bool:
    return "defaults" in read_yaml(path) or bool(re.search(rb"#\s*@package", path.read_bytes()))
