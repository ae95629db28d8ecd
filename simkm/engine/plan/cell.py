"""A cell: the design points that share their data, and so are simulated together."""

from collections.abc import Sequence
from dataclasses import dataclass

from simkm.engine.plan.drawing import DataSource
from simkm.estimators.base import Batch, CurveEstimator, Estimator
from simkm.estimators.replicate_functions import OwnCurve, OwnScalars
from simkm.estimators.unfitted import Unfitted
from simkm.measures.base import Fitted
from simkm.measures.ledger import Ledger
from simkm.measures.panel import Panel
from simkm.measures.readings import Readings
from simkm.samples.drawn import DrawnBlock


@dataclass(frozen=True)
class Cell:
    """All that a worker needs. Curves and scalar estimators each have a panel."""

    source: DataSource
    panels: dict[str, Panel]
    ledger: Ledger
    # Whether one replicate may take long, so that a block is worth cutting into pieces.
    may_be_slow: bool

    def read(self, blocks: Sequence[DrawnBlock]) -> Readings:
        """Fit every estimator to some drawn rows, and read the measures off the fits."""
        first = min(block.row_numbers[0] for block in blocks)
        if len(blocks) == 1:
            return self._read(blocks[0])
        places = ([row - first for row in block.row_numbers] for block in blocks)
        return Readings.joined(list(zip(places, map(self._read, blocks), strict=True)))

    def _read(self, block: DrawnBlock) -> Readings:
        readings = Readings(block.rows, {}, {})
        for family, panel in self.panels.items():
            fitted = Fitted(panel, block, _fit(panel.estimators, block))
            for measure in self.ledger.measures_of(family).values():
                readings.arrays.update(
                    {f"{family}/{k}": x for k, x in measure._read(fitted).items()}
                )
            # Last, since a fit may fail only when a measure reads it.
            readings.messages[f"{family}/failures"] = [dict(x.failures()) for x in fitted.fits]
            readings.messages[f"{family}/warnings"] = [dict(x.warnings()) for x in fitted.fits]
            readings.messages[f"{family}/generator"] = [dict(block.warnings)]
        return readings


def _fit(estimators: Sequence[Estimator], block: DrawnBlock) -> list[Batch]:
    fits: dict[int, Batch] = {}
    for cls in dict.fromkeys(type(estimator) for estimator in estimators):
        positions = [i for i, estimator in enumerate(estimators) if type(estimator) is cls]
        if block.lacking is not None and not _does_without(cls, block):
            fits.update(dict.fromkeys(positions, Unfitted(block.rows, block.lacking)))
            continue
        together = cls._fit_together([estimators[i] for i in positions], block)
        fits.update(zip(positions, together, strict=True))
    return [fits[i] for i in range(len(estimators))]


def _does_without(cls: type[Estimator], block: DrawnBlock) -> bool:
    """Whether an estimator can be fitted though a generator left a group without subjects."""
    is_of_target = issubclass(cls, CurveEstimator) and not cls._uses_all_populations
    return cls in (OwnCurve, OwnScalars) or (is_of_target and block.target.n > 0)
