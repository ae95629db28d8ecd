"""A study: a config that has been checked and expanded."""

import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from simkm.core.errors import InputError
from simkm.core.settings import convert, fingerprint, keys_of
from simkm.engine.cell import cells_of
from simkm.engine.config import Config, as_json, interpolated
from simkm.engine.design import expand
from simkm.engine.memory import refuse_oversized_samples
from simkm.engine.options import EXTENT, PLACEMENT, Options
from simkm.engine.overrides import designs_of, extended, load_study, overridden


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
    >>> from simkm.lifetimes import Weibull
    >>> Study(n=[50, 200], lifetime=Weibull(shape=2, scale=1), censored=0.3)
    Study('study': 2 design points, 2,000 replicates each, estimators km)
    """

    def __init__(
        self, base: "str | Path | Mapping[str, Any] | Study | None" = None, /, **overrides: Any
    ) -> None:
        self._template: Config = overridden(_config_of(base), overrides)
        self._config = interpolated(self._template)
        options = {k: v for k, v in self._config.items() if k in keys_of(Options) and v is not None}
        self._options: Options = convert(Options, options, "")
        self._points = expand(designs_of(self._config))
        refuse_oversized_samples(self._points)
        self._cells = cells_of(self._points, self._options.seed)

    @property
    def name(self) -> str:
        """The study's name, which is its file's unless it gives one."""
        return self._options.name

    @property
    def config(self) -> dict[str, Any]:
        """The resolved config, as a result file holds it."""
        kept = {k: v for k, v in self._config.items() if k not in (*PLACEMENT, *EXTENT)}
        kept |= {"seed": self._options.seed, **self._options._extent()}
        return dict(json.loads(as_json(kept)))

    @cached_property
    def _fingerprint(self) -> str:
        """Equal for two studies exactly when one can continue the other's work."""
        points = [
            (labels, d.scenario, d.times, d.measures, d.reference, list(d.estimators.items()))
            for labels, d in self._points
        ]
        return fingerprint([self._options.seed, points])

    @property
    def _labels(self) -> list[str]:
        return list(dict.fromkeys(label for p in self._points for label in p.design.estimators))

    def __repr__(self) -> str:
        points = f"{len(self._points)} design point{'s' * (len(self._points) > 1)}"
        extent = f"{self._options.replicates:,} replicates each"
        return f"Study({self.name!r}: {points}, {extent}, estimators {', '.join(self._labels)})"


def _config_of(base: Any) -> Config:
    if isinstance(base, Study):
        return base._template
    if isinstance(base, str | Path):
        return load_study(base)
    if type(base).__name__ == "DictConfig":
        from omegaconf import OmegaConf

        base = OmegaConf.to_container(base, resolve=True)
    if not isinstance(base, Mapping | None):
        raise InputError(f"a study is a name, a YAML file, a mapping or a Study, not {base!r}")
    return extended(dict(base or {}))
