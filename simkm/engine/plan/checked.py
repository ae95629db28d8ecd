"""A checked study: all that can be known of it without calling a generator or an estimator."""

import copy
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from simkm.core import user_code
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.settings import fingerprint, holds_user_code
from simkm.engine.config.composition import designs_of
from simkm.engine.config.design import LabelledPoint, expand, grid_of_designs
from simkm.engine.config.options import PLACEMENT, Options, options_of
from simkm.engine.config.stored import as_json
from simkm.engine.config.yaml_reader import Config
from simkm.engine.plan.designs import DesignGroup, groups_of
from simkm.engine.plan.given_truths import GivenTruths, given_truths
from simkm.engine.plan.memory import refuse_oversized_samples
from simkm.engine.plan.probes import StudyProbes
from simkm.engine.progress import counted
from simkm.engine.storage.identity import EXTENT, StudyIdentity
from simkm.own.truth import TruthReader
from simkm.released import fingerprints as released


@dataclass(frozen=True)
class CheckedStudy:
    options: Options
    identity: StudyIdentity
    points: Sequence[LabelledPoint]
    # The labels of each factor, with those of excluded points.
    levels: dict[str, list[Any]]
    truths: Sequence[GivenTruths]
    notes: Sequence[str]
    names_backend: bool
    # The functions, classes and objects that are not simkm's. Workers must be sent their code.
    user_objects: Sequence[Any]

    @classmethod
    def of(cls, config: Config) -> "CheckedStudy":
        options, reader = options_of(config), TruthReader()
        with user_code.own_changes_ignored() as hashed:
            stored = {k: v for k, v in config.items() if k not in (*PLACEMENT, *EXTENT)}
            released.hash_before_any_call(stored)
            stored = json.loads(as_json(stored | {"seed": options.seed, **options.extent()}))
            points, levels = grid_of_designs(designs_of(config))
            refuse_oversized_samples(points)
            if len({point.design.times.probabilities is None for point in points}) > 1:
                raise InputError(
                    "times.probabilities must be given for every scenario, or for none"
                )
            checking = counted(points, "checking", "designs", options.progress)
            truths = [given_truths(point, reader) for point in checking]
            work = _work(options.seed, points, truths)
            known, earlier = fingerprint(work), list[str]()
            estimators = (x for point in points for x in point.design.estimators.values())
            if any(x._is_open_ended for x in estimators) or (hashed and holds_user_code(work)):
                earlier = released.of_study(
                    work, lambda: _work(options.seed, expand(designs_of(config)), truths)
                )
        identity = StudyIdentity(known, stored, tuple(earlier))
        user_objects = [value for value, _ in hashed.values()]
        named = config.get("backend") is not None
        notes = list(reader.notes)
        return cls(options, identity, points, levels, truths, notes, named, user_objects)

    def with_options(self, options: Options) -> "CheckedStudy":
        """Others of the keys that cannot change a result. What has been worked out stays."""
        changed = copy.copy(self)
        object.__setattr__(changed, "options", options)
        return changed

    @property
    def has_user_code(self) -> bool:
        return bool(self.identity.earlier)

    @cached_property
    def groups(self) -> list[DesignGroup]:
        with user_code.own_changes_ignored(self.user_objects):
            apart = [("", "")] * len(self.points)
            if self.has_user_code:
                apart = released.of_cells(self.points, self.truths)
            return groups_of(self.points, self.truths, self.options, apart)

    @cached_property
    def probes(self) -> StudyProbes:
        """Built-in parts need none."""
        return StudyProbes(self.groups if self.has_user_code else [])

    @cached_property
    def libraries(self) -> dict[str, str]:
        """Those that the user's code uses, with their versions."""
        return user_code.libraries_of(self.user_objects)

    @property
    def labels(self) -> list[str]:
        """Every estimator's label, in order."""
        return list(dict.fromkeys(label for p in self.points for label in p.design.estimators))


def _work(seed: int, points: Sequence[LabelledPoint], truths: Sequence[GivenTruths]) -> list[Any]:
    """All that decides the results. Stored fingerprints rest on its form."""
    designs = []
    for (labels, design), given in zip(points, truths, strict=True):
        shared = design.data, design.times, design.measures, design.reference
        designs.append((labels, *shared, list(design.estimators.items()), *given.content()))
    return [seed, designs]
