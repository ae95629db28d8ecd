"""All that simkm asks of Hydra: its override grammar, a user's `--config-dir`, and launchers.

Hydra only reads here. How overrides change a study is decided by `engine.config.composition`.
Nothing uses `hydra.main`, whose argument parser fails on Python 3.14.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Quote, QuotedString, Transformer
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from simkm.core.errors import InputError
from simkm.engine.config.files import CONFIGS


def parse_values(key: str, text: str, options: Callable[[], list[str]]) -> dict[str, Any]:
    """The value of `key=text`, or each value of a sweep, by its text. A glob picks `options`."""
    try:
        parser = OverridesParser.create()
        override = parser.parse_override(f"{key}={text}")
        if isinstance(pattern := override.value(), Glob):
            return {name: name for name in pattern.filter(options())}
        if not override.is_sweep_override():
            return {text: override.value()}
        texts = [str(x) for x in override.sweep_iterator(Transformer.str)]
        values = {one: parser.parse_override(f"{key}={one}").value() for one in texts}
    except Exception as error:
        problem = str(error).splitlines()[0]
        raise InputError(f"cannot read {key}={text} ({problem}): put odd text in quotes") from None
    if len(values) < len(texts):
        raise InputError(f"{key}={text} must give each value once")
    return values


@dataclass(frozen=True)
class Launcher:
    """Where a sweep's jobs run, as the `hydra` keys chose it."""

    class_name: str
    settings: dict[str, Any]
    environment: dict[str, str]
    has_callbacks: bool


@dataclass(frozen=True)
class HydraView:
    """Hydra's view of the packaged configs and the user's folder, under some of its overrides."""

    config_dir: Path | None
    overrides: Sequence[str] = ()

    def composed(self, *overrides: str) -> dict[str, Any]:
        """The keys that Hydra makes of a defaults list, with nothing resolved."""
        with self._hydra():
            content: Any = OmegaConf.to_container(compose("config", self._all(*overrides)))
        return dict(content)

    def launcher(self, out: Path) -> Launcher:
        with self._hydra():
            own = self._config(out).hydra
            settings: Any = OmegaConf.to_container(own.launcher, resolve=True)
            variables = {str(name): str(value) for name, value in own.job.env_set.items()}
        name = settings.pop("_target_").rpartition(".")[2]
        return Launcher(name, settings, variables, bool(own.callbacks))

    def launch(self, out: Path, jobs: Sequence[Callable[[], object]]) -> None:
        """Run jobs through whichever launcher plugin was chosen."""

        def job(_: DictConfig) -> None:
            jobs[HydraConfig.get().job.num]()

        with self._hydra() as hydra:
            numbers = f"++job_number=range({len(jobs)})"
            hydra.multirun("config", job, self._all(_sweep_dir(out), numbers))

    def own_config(self, out: Path, resolve: bool) -> str:
        with self._hydra():
            own = self._config(out).hydra
            return OmegaConf.to_yaml({"hydra": OmegaConf.to_container(own, resolve=resolve)})

    def print_info(self, topic: str) -> None:
        topics = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
        if topic not in topics:
            raise InputError(f"--info takes one of {', '.join(topics)}")
        with self._hydra() as hydra:
            hydra.show_info(topic, config_name="config", overrides=self._all())

    def _config(self, out: Path) -> DictConfig:
        return compose("config", self._all(_sweep_dir(out)), return_hydra_config=True)

    def _all(self, *overrides: str) -> list[str]:
        folders = [] if self.config_dir is None else [_quoted(f"file://{self.config_dir}")]
        return [*self.overrides, *overrides, *(f"hydra.searchpath=[{x}]" for x in folders)]

    @contextmanager
    def _hydra(self) -> Iterator[Any]:
        try:
            with initialize_config_dir(str(CONFIGS), job_name="simkm", version_base="1.3"):
                yield GlobalHydra.instance().hydra
        except (HydraException, OmegaConfBaseException, YAMLError) as error:
            text = str(error).partition("Config search path")[0]
            if "submitit" in text.partition("\n")[0]:
                text = "Slurm needs Hydra's submitit launcher: install simkm with its [slurm] extra"
            raise InputError(" ".join(text.split())[:400]) from None


def _sweep_dir(out: Path) -> str:
    return f"hydra.sweep.dir={_quoted(str(out.absolute()))}"


def _quoted(text: str) -> str:
    return str(QuotedString(text.replace("${", r"\${"), Quote.single).with_quotes())
