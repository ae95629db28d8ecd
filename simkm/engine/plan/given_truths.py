"""The truths that a user gives for one design point, and what their functions may ask for."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from simkm.core.errors import InputError
from simkm.engine.config.design import LabelledPoint
from simkm.own.truth import GivenTruth, TruthArguments, TruthReader
from simkm.parts.method import Estimator, ScalarEstimator

_NOTHING = GivenTruth()
_OWN_TRUTH = "give that estimator a truth of its own, which sees its settings first"


class GivenTruths(NamedTuple):
    study: GivenTruth
    # Those that estimators have of their own, by label.
    own: dict[str, GivenTruth]

    def content(self) -> list[Any]:
        """Without estimators' own truths, it has the form that stored fingerprints rest on."""
        own = [[label, truth.content()] for label, truth in self.own.items()]
        return [*self.study.content(), own] if own else self.study.content()


def given_truths(point: LabelledPoint, reader: TruthReader) -> GivenTruths:
    design, own = point.design, {}
    study = _NOTHING if design.truth is None else reader.read(design.truth, _arguments(point))
    for label, estimator in design.estimators.items():
        if estimator.truth is not None:
            try:
                own[label] = reader.read(estimator.truth, _arguments_of(estimator, point))
            except InputError as error:
                raise InputError(f"estimators.{label}: {error}") from None
    return GivenTruths(study, own)


def _of_the_data(point: LabelledPoint) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the design says of its data, and all that its generator is called with."""
    design = point.design
    laws = {key: x for key in ("lifetime", "censoring") if (x := getattr(design, key)) is not None}
    generated = design.generator._arguments(with_defaults=True) if design.generator else {}
    return laws | {"n": design.n} | generated, generated


def _arguments_of(estimator: Estimator, point: LabelledPoint) -> TruthArguments:
    data, generated = _of_the_data(point)
    settings = estimator._arguments(with_defaults=True)
    return TruthArguments(point.labels | data | settings, [*generated, *estimator._arguments()])


def _arguments(point: LabelledPoint) -> TruthArguments:
    """An estimand may follow a method's setting, such as a horizon, if that has one value."""
    (data, generated), generator = _of_the_data(point), point.design.generator
    settings, refusals, doubts = dict[str, Any](), {}, {}
    for label, estimator in point.design.estimators.items():
        for name, value in estimator._arguments().items():
            if name not in data and _differ(settings.setdefault(name, value), value):
                refusals[name] = f"in which the estimators differ: {_OWN_TRUTH}"
            is_rival = name in generated and _differ(generated[name], value)
            if not is_rival or not _follows_the_studys_truth(estimator):
                continue
            if generator is not None and name in generator.arguments:
                doubts[name] = f"and gets the generator's and not {label}'s: else {_OWN_TRUTH}"
            else:
                refusals[name] = (
                    f"which is {value!r} for {label} and {generated[name]!r} by the generator's "
                    f"default: rename one of them, or {_OWN_TRUTH}"
                )
    values = point.labels | settings | data
    doubts = dict(_doubts_from_defaults(point, values)) | doubts
    return TruthArguments(values, list(generated), refusals, doubts)


def _doubts_from_defaults(
    point: LabelledPoint, values: dict[str, Any]
) -> Iterator[tuple[str, str]]:
    """An estimator may rest on a default of its own where the truth gets another value."""
    for label, estimator in point.design.estimators.items():
        if _follows_the_studys_truth(estimator):
            given = estimator._arguments()
            for name, default in estimator._arguments(with_defaults=True).items():
                is_default = name in values and name not in given and default is not None
                if is_default and _differ(values[name], default):
                    why = f"and does not get {label}'s default of {default!r}"
                    yield name, f"{why}: if its estimand follows that, {_OWN_TRUTH}"


def _follows_the_studys_truth(estimator: Estimator) -> bool:
    has_estimands = isinstance(estimator, ScalarEstimator) and estimator._scale() is not None
    return estimator.truth is None and (has_estimands or estimator._is_open_ended)


def _differ(first: Any, second: Any) -> bool:
    """A setting that takes several values holds a single one as a tuple."""
    first, second = (x[0] if isinstance(x, tuple) and len(x) == 1 else x for x in (first, second))
    if isinstance(first, int | float) and isinstance(second, int | float):
        return first != second
    return repr(first) != repr(second)
