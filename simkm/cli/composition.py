"""From the words of `simkm run` to Hydra's overrides, and from Hydra's config to a study."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simkm.cli.words import Word, folder_name
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import as_list
from simkm.engine.config import CONFIGS, Config, find_study, names_in, preset
from simkm.engine.overrides import extended, overridden, study_file
from simkm.engine.study import Study

_GROUPS = ("lifetime", "censoring", "estimator", "backend")
_LISTS = ("estimators", "measures", "times")
# Holds what dotted keys then change, and Hydra cannot: lifetime=[a,b], or estimators=[km,sakm].
_GIVEN = "given"


class Composer:
    """Hydra's view of simkm's configs, and of the user's `--config-dir`."""

    def __init__(self, config_dir: Path | None) -> None:
        if config_dir is not None and not config_dir.is_dir():
            raise InputError(f"--config-dir: no folder {config_dir}")
        self.config_dir = config_dir and config_dir.absolute()

    def override(self, word: Word) -> str:
        if word.key.startswith("hydra"):
            return f"{'++' * ('/' not in word.key)}{word}"
        if word.key == "study":
            return f"study={','.join(map(self._study_option, word.texts))}"
        if word.key not in (*_GROUPS, *_LISTS) or all(
            isinstance(value, dict) for value in word.values
        ):
            return f"++{word}"
        if all(self._is_option(word.key, value) for value in word.values):
            return str(word)
        if word.key != "estimator":
            return f"++{_GIVEN}.{word}"
        names = [x for value in word.values for x in as_list(value)]
        for name in names:
            if not self._is_option("estimator", name):
                raise InputError(
                    f"no estimator {name!r}; {suggestion(name, names_in('estimator'))}"
                )
        return str(word)

    def _is_option(self, group: str, name: Any) -> bool:
        own = self.config_dir is not None and (self.config_dir / group / f"{name}.yaml").is_file()
        return own or name in names_in(group)

    def _study_option(self, name: str) -> str:
        """A file anywhere becomes an option of the group `study`."""
        if self._is_option("study", name):
            return name
        folder = self.config_dir or Path()
        path = find_study(name, folder if any(folder.glob(f"{Path(name).name}*")) else Path())
        option = "file_" + folder_name([name]).translate(str.maketrans(".,=+", "____"))
        ConfigStore.instance().store(option, study_file(path), group="study")
        return option

    def config(self, overrides: Sequence[str]) -> DictConfig:
        search = (
            [] if self.config_dir is None else [f"hydra.searchpath=['file://{self.config_dir}']"]
        )
        with one_line_errors(), initialize_config_dir(str(CONFIGS), version_base="1.3"):
            return compose("config", [*overrides, *search])

    def base(self, config: DictConfig, overrides: Sequence[str]) -> Config:
        """The chosen study's own keys. `overrides` are those that gave `config`."""
        whole: Any = OmegaConf.to_container(config)
        names = [text.removeprefix("study=") for text in overrides if text.startswith("study=")]
        folder = Path() if self.config_dir is None else self.config_dir / "study"
        return extended(({"name": names[-1]} if names else {}) | (whole.get("study") or {}), folder)

    def study(self, config: DictConfig, overrides: Sequence[str], **further: Any) -> Study:
        changes: Any = OmegaConf.to_container(config)
        changes.pop("study", None)
        base = self.base(config, overrides)
        base = overridden(base, changes.pop(_GIVEN, {}))
        if "estimator" in changes:
            known = base.get("estimators") or preset("estimator", "km")
            base = overridden(base, {"estimators": known | changes.pop("estimator")})
        return Study(base, **(changes | further))


@contextmanager
def one_line_errors() -> Iterator[None]:
    from yaml import YAMLError

    try:
        yield
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        text = str(error).partition("Config search path")[0]
        if "submitit" in text.partition("\n")[0]:
            text = "Slurm needs Hydra's submitit launcher: install simkm with its [slurm] extra"
        raise InputError(" ".join(text.split())[:400]) from None
