"""Regression models as the subjects of a study: which subjects and which columns they fit."""

from typing import Literal, NamedTuple, Self

import numpy as np

from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.inference.fitting.label_columns import LabelColumns, marks_populations
from simkm.inference.fitting.model_samples import Extras, ModelSamples
from simkm.inference.fitting.truth import Effects
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.method import ScalarEstimator
from simkm.parts.source import DataShape
from simkm.samples.block import Block, Samples

Populations = Literal["compare", "pool", "target"]


class Regressors(NamedTuple):
    """A model's columns: an indicator for each `compared` population, and then covariates."""

    pooled: bool
    compared: tuple[str, ...]
    covariates: tuple[str, ...]
    # Where those covariates stand among the scenario's, and how many it has.
    places: tuple[int, ...]
    available: int
    strata: LabelColumns = LabelColumns()

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.compared, *self.covariates)

    def samples(self, block: Block) -> Samples:
        if not (self.pooled or self.strata.places) and self.places == tuple(range(self.available)):
            return block.target
        return block.shared(self, lambda: self._gathered(block))

    def _gathered(self, block: Block) -> Samples:
        parts = block.populations if self.pooled else [block.target]
        first, columns = len(self.compared), []
        for number, part in enumerate(parts):
            x = np.empty((part.rows, part.n, len(self.names)))
            x[:, :, :first] = np.arange(1, first + 1) == number
            if self.places:
                assert part.covariates is not None
                x[:, :, first:] = part.covariates[:, :, self.places]
            columns.append(x)
        entries = [part.entry for part in parts if part.entry is not None]
        samples = ModelSamples(
            np.hstack([part.time for part in parts]),
            np.hstack([part.event for part in parts]),
            np.hstack(entries) if entries else None,
            np.hstack(columns),
        )
        if self.strata.places:
            samples.extras = Extras(stratum=self.strata.codes(parts))
        return samples


class RegressionEstimator(ScalarEstimator):
    """Base of the models that a study fits to its covariates and populations."""

    covariates: tuple[str, ...] | None = None
    populations: Populations | None = None

    _handles_entry = True

    def _covariates_read(self) -> tuple[str, ...]:
        return self.covariates or ()

    def _for_data(self, shape: DataShape) -> Self:
        regressors = self._regressors_in(shape)
        self._check_names(regressors.names)
        use = "compare" if regressors.compared else "pool" if regressors.pooled else "target"
        is_unsaid = self.covariates and not self.populations and len(shape.populations) > 1
        if is_unsaid and use == "target":
            warn(
                f"{self.kind} fits the first population alone: give populations: compare to "
                "compare them, or populations: target to say that this is meant"
            )
        placed = self._replace(covariates=regressors.covariates, populations=use)
        vars(placed)["regressors"] = regressors
        return placed

    @property
    def _regressors(self) -> Regressors:
        """What `_for_data` found."""
        regressors: Regressors = vars(self)["regressors"]
        return regressors

    def _check_names(self, names: tuple[str, ...]) -> None:
        """Refuse a model with these columns."""

    def _default_use(self, shape: DataShape) -> Populations:
        """All of a study's covariates are fitted within its target, as they were released."""
        every = self._not_strata(shape)
        return "target" if every and self.covariates in (None, every) else "compare"

    def _effects(self, scenario: Scenario) -> Effects:
        regressors = self._regressors
        return Effects(scenario, regressors.pooled, regressors.compared, regressors.covariates)

    def _not_strata(self, shape: DataShape) -> tuple[str, ...]:
        return tuple(name for name in shape.covariates if name not in self._labels_read())

    def _regressors_in(self, shape: DataShape) -> Regressors:
        others, strata = tuple(shape.populations)[1:], self._labels_read()
        is_generated = shape.scenario is None
        if is_generated and self.covariates is None and not others:
            raise InputError(
                f"with a generator, {self.kind} must name the columns that it fits, such as "
                "covariates: [arm]; or else the generator must return a column 'group' to compare"
            )
        named = self.covariates
        if named is None:
            named = () if is_generated else self._not_strata(shape)
        places, columns = tuple(map(shape.place_of, named)), LabelColumns.of_strata(strata, shape)
        for name in named:
            if named.count(name) > 1:
                raise InputError(f"covariates names {name!r} twice")
            if name in strata:
                raise InputError(f"{name!r} makes the strata, so it can have no coefficient")
        use = self._use(shape, named)
        compared = others if use == "compare" else ()
        for name in set(compared).intersection(named):
            raise InputError(f"{name!r} names both a population and a covariate: rename one")
        pooled = bool(others) and use != "target"
        return Regressors(pooled, compared, named, places, len(shape.covariates), columns)

    def _use(self, shape: DataShape, named: tuple[str, ...]) -> Populations:
        """A column that already tells the populations apart leaves no parameter for them."""
        if len(shape.populations) > 1 and any(
            marks_populations(x, shape) for x in self._labels_read()
        ):
            if self.populations not in (None, "pool"):
                raise InputError("the strata are the populations, which needs populations: pool")
            return "pool"
        if self.populations is not None:
            return self.populations
        if shape.scenario is None:
            return "pool" if any(marks_populations(name, shape) for name in named) else "compare"
        return self._default_use(shape)
