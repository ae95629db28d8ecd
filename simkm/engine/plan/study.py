"""A study: a config that has been checked and expanded."""

import json
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from simkm.core.errors import InputError
from simkm.engine.config.composition import extended, load_study, overridden
from simkm.engine.config.files import find_study
from simkm.engine.config.mappings import as_plain_text, interpolated
from simkm.engine.config.yaml_reader import Config
from simkm.engine.plan.checked import CheckedStudy
from simkm.engine.plan.plan import Plan
from simkm.engine.storage.result_file import load


class Study:
    """A Monte-Carlo study, checked as soon as it is made.

    Parameters
    ----------
    base
        What to start from: a packaged study's name, a YAML file, a mapping, or another study.
    **overrides
        The keys of a study file. Values may be objects of `simkm.lifetimes`, `simkm.estimators`,
        `simkm.inference` and `simkm.measures`, SciPy distributions and functions.

    Examples
    --------
    >>> from simkm import Study
    >>> from simkm.lifetimes import Weibull
    >>> Study(n=[50, 200], lifetime=Weibull(shape=2, scale=1), censored=0.3)
    Study('study': 2 design points, 2,000 replicates each, estimators km)
    """

    def __init__(
        self, base: "str | Path | Mapping[str, Any] | Study | None" = None, /, **overrides: Any
    ) -> None:
        self._template = composed(base, overrides)
        self._checked = CheckedStudy.of(interpolated(self._template))
        self._plan = plan_without_probes(self._checked)

    @property
    def name(self) -> str:
        """The study's name, which is its file's unless it gives one."""
        return self._checked.options.name

    @property
    def config(self) -> dict[str, Any]:
        """The resolved config, as a result file holds it."""
        return deepcopy(self._checked.identity.config)

    def __repr__(self) -> str:
        study, count = self._checked, len(self._checked.points)
        points = "1 design point" if count == 1 else f"{count} design points"
        extent = f"{study.options.replicates:,} replicates each"
        return f"Study({self.name!r}: {points}, {extent}, estimators {', '.join(study.labels)})"


def prepared(base: Any, overrides: Mapping[str, Any]) -> tuple[CheckedStudy, Plan | None]:
    """Whatever `Study` takes, checked; and its plan, if that has been made already."""
    # What a user's function reads may have changed since its study was made.
    if isinstance(base, Study) and not overrides and not base._checked.user_objects:
        return base._checked, None if base._checked.has_user_code else base._plan
    return checked_study(base, overrides), None


def checked_study(base: Any, overrides: Mapping[str, Any]) -> CheckedStudy:
    return CheckedStudy.of(interpolated(composed(base, overrides)))


def plan_without_probes(study: CheckedStudy) -> Plan | None:
    """Unless only a probe can tell the form of one of its parts."""
    is_open = any(named.probe.decides_form for named in study.probes.by_key.values())
    return None if is_open else Plan.of(study, {})


def composed(base: Any, overrides: Mapping[str, Any]) -> Config:
    """The config of whatever `Study` takes, before ${...} is resolved and anything is checked."""
    return overridden(_config_of(base), overrides)


def stored_result(base: Any) -> Any:
    """The result that `base` is, or whose file or folder it names; or else None."""
    if isinstance(base, str | Path) and _names_a_result(Path(base)):
        return load(base)
    return base if "config" in getattr(base, "attrs", ()) else None


def _names_a_result(path: Path) -> bool:
    """A study's name comes first, since `out` may well have been named after it."""
    if path.suffix == ".nc" or not path.is_dir():
        return path.suffix == ".nc"
    with suppress(InputError):
        return not find_study(path)
    return True


def _config_of(base: Any) -> Config:
    if isinstance(base, Study):
        return base._template
    if (result := stored_result(base)) is not None:
        if "swept" in result.attrs:
            raise InputError("this result joins a sweep: give the folder of one of its jobs")
        return extended(as_plain_text(json.loads(result.attrs["config"])))
    if isinstance(base, str | Path):
        return load_study(base)
    if type(base).__name__ == "DictConfig":
        from omegaconf import OmegaConf

        base = OmegaConf.to_container(base, resolve=True)
    if not isinstance(base, Mapping | None):
        raise InputError(f"a study is a name, a YAML file, a mapping or a Study, not {base!r}")
    return extended(dict(base or {}))
