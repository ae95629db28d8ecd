"""The plan: a study that has been checked and expanded, which is all that later steps see."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from simkm.core import user_code
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.settings import convert, fingerprint, holds_user_code, keys_of, stream_fingerprint
from simkm.engine.config.composition import designs_of
from simkm.engine.config.design import (
    DEFAULT_MEASURES,
    LabelledPoint,
    expand,
    grid_of_designs,
    place_in_words,
)
from simkm.engine.config.options import PLACEMENT, Options
from simkm.engine.config.stored import as_json
from simkm.engine.config.yaml_reader import Config
from simkm.engine.plan.cell import Cell
from simkm.engine.plan.drafts import Draft, drafts_of
from simkm.engine.plan.layout import ResultLayout
from simkm.engine.plan.memory import refuse_oversized_samples
from simkm.engine.plan.trial import Findings, Trial
from simkm.engine.plan.truth import Truth, truth_of
from simkm.engine.storage.claim import EXTENT, Claim
from simkm.released.digest_2 import digests_of_format_2


@dataclass(frozen=True)
class Plan:
    """With a generator or a function of one replicate, it has `trials` and as yet no cells."""

    options: Options
    claim: Claim
    points: Sequence[LabelledPoint]
    levels: dict[str, list[Any]]
    drafts: Sequence[Draft]
    names_backend: bool
    has_user_code: bool
    # The user's functions and objects, which may change themselves as they run.
    user_objects: Sequence[Any] = ()
    cells: Sequence[Cell] = ()
    layout: ResultLayout | None = None

    @classmethod
    def of(cls, config: Config) -> "Plan":
        options = options_of(config)
        with user_code.own_changes_ignored() as hashed:
            stored = {k: v for k, v in config.items() if k not in (*PLACEMENT, *EXTENT)}
            with digests_of_format_2():
                # Format 2 hashed each function here, before any had run.
                as_json(stored)
            stored = json.loads(as_json(stored | {"seed": options.seed, **options._extent()}))
            points, levels = grid_of_designs(designs_of(config))
            refuse_oversized_samples(points)
            if len({point.design.times.probabilities is None for point in points}) > 1:
                raise InputError(
                    "times.probabilities must be given for every scenario, or for none"
                )
            answers: dict[str, Any] = {}
            truths = [truth_of(point, answers) for point in points]
            work = [options.seed, _work(points, truths)]
            has_user_code = holds_user_code(work) or any(x.design.generator for x in points)
            known = fingerprint(work)
            released = _released_fingerprints(config, work, truths) if has_user_code else [known]
            claim = Claim(known, stored, *released)
            drafts = drafts_of(points, truths, options.seed)
            named = config.get("backend") is not None
            plan = cls(options, claim, points, levels, drafts, named, has_user_code)
            plan = plan if plan.trials else plan.with_findings({})
        return replace(plan, user_objects=[value for value, _ in hashed.values()])

    @property
    def trials(self) -> dict[int, Trial]:
        """By cell."""
        return {i: trial for i, draft in enumerate(self.drafts) if (trial := draft.trial)}

    @cached_property
    def libraries(self) -> dict[str, str]:
        """Those that the user's code uses, with their versions."""
        return user_code.libraries_of(self.user_objects)

    @property
    def labels(self) -> list[str]:
        """Every estimator's label, in order."""
        return list(dict.fromkeys(label for p in self.points for label in p.design.estimators))

    @property
    def merged_in_format_1(self) -> bool:
        """Whether format 1, which saw only a part of a user's lifetimes, had fewer cells."""
        designs = (draft.points[0].design for draft in self.drafts)
        keys = {stream_fingerprint([x.scenario, x.times, x.measures]) for x in designs}
        return len(keys) < len(self.drafts)

    def with_findings(self, findings: Mapping[int, Findings]) -> "Plan":
        """The plan with its cells and its layout, given what the trials found."""
        findings = _with_forms_shared(findings, self.trials)
        finished = [draft.finished(findings.get(i, {})) for i, draft in enumerate(self.drafts)]
        order: dict[str, list[Any]] = {"estimator": self.labels} | self.levels
        scales = _grouped(pair for x in finished for pair in x.scales)
        places = _grouped(
            (note, place_in_words(x.layout.points[0][0])) for x in finished for note in x.notes
        )
        notes = [
            note if len(at) == len(finished) else f"{note} (at {at[0]}{', ...' * (len(at) > 1)})"
            for note, at in places.items()
        ]
        named = [
            name
            for point in self.points
            for name, measure in point.design.measures.items()
            if name not in DEFAULT_MEASURES or measure._given()
        ]
        layout = ResultLayout(
            [x.layout for x in finished],
            order,
            {label: " or ".join(own) for label, own in scales.items()},
            list(dict.fromkeys(named)),
            notes,
        )
        return replace(self, cells=[x.cell for x in finished], layout=layout)


def options_of(config: Config) -> Options:
    given = {k: v for k, v in config.items() if k in keys_of(Options) and v is not None}
    options: Options = convert(Options, given, "")
    return options


def _work(points: Sequence[LabelledPoint], truths: Sequence[Truth]) -> list[Any]:
    """All that decides the results. Its form is that of format 1, whose folders it must match."""
    return [
        (
            labels,
            d.scenario,
            d.times,
            d.measures,
            d.reference,
            [*d.estimators.items()],
            *x.content(),
        )
        for (labels, d), x in zip(points, truths, strict=True)
    ]


def _released_fingerprints(config: Config, work: list[Any], truths: Sequence[Truth]) -> list[str]:
    """What formats 1 and 2 called this work."""
    seed, designs = work
    with digests_of_format_2():
        # A label such as "lambda#51c6ab" holds a digest too.
        if any("#" in str(labels) for labels, *_ in designs):
            designs = _work(expand(designs_of(config)), truths)
        format_2 = fingerprint([seed, designs])
    try:
        return [stream_fingerprint([seed, designs]), format_2]
    except Exception:
        # Format 1 could not hash this code, so it has stored nothing of it.
        return [format_2, format_2]


def _with_forms_shared(
    findings: Mapping[int, Findings], trials: Mapping[int, Trial]
) -> dict[int, Findings]:
    """Where a function never answered, it has the form that it has in another design."""
    labelled = {
        i: list(zip((label for label, _ in trials[i].functions), own["answers"], strict=True))
        for i, own in findings.items()
    }
    known = {label: form for pairs in labelled.values() for label, form in pairs if form}
    return {
        i: findings[i] | {"answers": [form or known.get(label) for label, form in pairs]}
        for i, pairs in labelled.items()
    }


def _grouped(pairs: Iterable[tuple[str, Any]]) -> dict[str, list[Any]]:
    groups: dict[str, dict[Any, None]] = {}
    for key, value in pairs:
        groups.setdefault(key, {})[value] = None
    return {key: list(values) for key, values in groups.items()}
