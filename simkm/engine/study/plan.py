"""The plan: a study that has been checked and expanded, which is all that later steps see."""

import json
from dataclasses import dataclass

from simkm.core.settings import convert, fingerprint, keys_of
from simkm.engine.storage.claim import EXTENT, Claim
from simkm.engine.study.cell import Placed, cells_of
from simkm.engine.study.composition import designs_of
from simkm.engine.study.design import LabelledPoint, expand
from simkm.engine.study.mappings import as_json
from simkm.engine.study.memory import refuse_oversized_samples
from simkm.engine.study.options import PLACEMENT, Options
from simkm.engine.study.yaml_reader import Config


@dataclass(frozen=True)
class Plan:
    options: Options
    claim: Claim
    points: tuple[LabelledPoint, ...]
    cells: tuple[Placed, ...]

    @classmethod
    def of(cls, config: Config) -> "Plan":
        given = {k: v for k, v in config.items() if k in keys_of(Options) and v is not None}
        options: Options = convert(Options, given, "")
        points = expand(designs_of(config))
        refuse_oversized_samples(points)
        stored = {k: v for k, v in config.items() if k not in (*PLACEMENT, *EXTENT)}
        stored = json.loads(as_json(stored | {"seed": options.seed, **options._extent()}))
        work = [
            (labels, d.scenario, d.times, d.measures, d.reference, list(d.estimators.items()))
            for labels, d in points
        ]
        claim = Claim(fingerprint([options.seed, work]), stored)
        return cls(options, claim, tuple(points), tuple(cells_of(points, options.seed)))

    @property
    def labels(self) -> list[str]:
        """Every estimator's label, in order."""
        return list(dict.fromkeys(label for p in self.points for label in p.design.estimators))
