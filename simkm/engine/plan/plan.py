"""The plan: a study with all its parts complete, which is all that later steps see."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from simkm.core import user_code
from simkm.core.errors import InputError
from simkm.engine.config.design import DEFAULT_MEASURES, place_in_words
from simkm.engine.plan.cell import Cell, PlannedCell, planned_cell
from simkm.engine.plan.checked import CheckedStudy
from simkm.engine.plan.layout import CellLayout, ResultLayout
from simkm.engine.progress import counted
from simkm.measures.scoring import measures_for
from simkm.parts.probe import Finding


@dataclass(frozen=True)
class Plan:
    study: CheckedStudy
    cells: Sequence[Cell]
    layout: ResultLayout

    @classmethod
    def of(cls, study: CheckedStudy, findings: Mapping[str, Finding]) -> "Plan":
        """`findings` are those of the study's probes, if it has any."""
        findings, probes = study.probes.with_forms_shared(findings), study.probes.of_groups
        groups = counted(study.groups, "planning", "designs", study.options.progress)
        with user_code.own_changes_ignored(study.user_objects):
            planned = [
                planned_cell(group, probes.get(i, {}), findings) for i, group in enumerate(groups)
            ]
        scales = _grouped(pair for cell in planned for pair in cell.scales)
        curves = (method for x in planned for method in x.cell.methods.get("curves", ()))
        layout = ResultLayout(
            cells=list(_with_distinct_keys(cell.layout for cell in planned)),
            order={"estimator": study.labels} | study.levels,
            scales={label: " or ".join(own) for label, own in scales.items()},
            named_measures=_named_measures(study),
            notes=[*study.notes, *study.probes.notes(findings), *_placed_notes(planned)],
            are_curves_survival=all(getattr(method, "_is_survival", True) for method in curves),
        )
        _refuse_clashing_measures(layout)
        return cls(study, [x.cell for x in planned], layout)


def _with_distinct_keys(cells: Iterable[CellLayout]) -> Iterator[CellLayout]:
    met = Counter[str]()
    for cell in cells:
        yield replace(cell, key=f"{cell.key}#{met[cell.key]}") if met[cell.key] else cell
        met[cell.key] += 1


def _placed_notes(planned: Sequence[PlannedCell]) -> Iterator[str]:
    """Each note once, with the first design that it holds for unless it holds for all."""
    places = _grouped((note, i) for i, cell in enumerate(planned) for note in cell.notes)
    for note, cells in places.items():
        place = place_in_words(planned[cells[0]].layout.points[0][0])
        if len(cells) == len(planned):
            yield note
        elif len(cells) == 1:
            yield f"{note} (at {place})"
        else:
            yield f"{note} (at {place}, ...)"


def _named_measures(study: CheckedStudy) -> list[str]:
    measures = {id(x): (k, x) for point in study.points for k, x in point.design.measures.items()}
    named = (name for name, x in measures.values() if name not in DEFAULT_MEASURES or x._given())
    return list(dict.fromkeys(named))


def _refuse_clashing_measures(layout: ResultLayout) -> None:
    """A user's measure may have any name, even one that the result has for something else."""
    cells = [cell.scoring for cell in layout.cells if cell.scoring.needs_every_answer]
    distinct = {(*x.outlines, *x.measures): x for x in cells}
    for scoring in distinct.values():
        taken, wanted = {*layout.order, "time", "parameter", "probability", "replicate"}, []
        for outline in scoring.outlines.values():
            for name, measure in measures_for(scoring.measures, outline.has_curves).items():
                variables = [variable.name for variable in measure._variables(outline)]
                if measure._needs_every_answer:
                    wanted.append((name, variables))
                else:
                    taken.update(variables)
        for name, variables in wanted:
            is_companion = variables[0].endswith(("_mcse", "_undefined", "_nominal", "_code"))
            if clashing := variables if is_companion else [x for x in variables if x in taken]:
                raise InputError(
                    f"measures.{name}: the result uses the name {clashing[0]} for something else, "
                    f'so give the measure another label, as in measures={{"my_{name}": function}}'
                )
            taken.update(variables)


def _grouped(pairs: Iterable[tuple[str, Any]]) -> dict[str, list[Any]]:
    groups: dict[str, dict[Any, None]] = {}
    for key, value in pairs:
        groups.setdefault(key, {})[value] = None
    return {key: list(values) for key, values in groups.items()}
