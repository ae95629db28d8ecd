"""Why a solution is missing, or must be read with care, in words."""

import math

import numpy as np

from simkm.reports.text import label_of, listed, percent, with_mcse
from simkm.solving.bracket import turns
from simkm.solving.evidence import Evidence, Goal
from simkm.solving.question import Question
from simkm.solving.standing import Standing, Status


def remark_on(standing: Standing, tried: Evidence, question: Question) -> str:
    """Empty for a solution that needs none."""
    if standing.status == Status.ABSENT:
        return ""
    tried = tried.pooled()
    points = tried[tried.is_usable]
    if standing.status == Status.FAILED or not len(points):
        return _on_failures(standing, tried, question)
    name, vary, target = question.variable, question.vary, f"{question.target:g}"
    ends, goal = _values(points[[0, -1]], question), Goal.of(question.target, points)
    match standing.status:
        case Status.NOT_REACHED:
            if np.prod(points.mean[[0, -1]] - question.target) < 0:
                return f"{name} reaches {target} only at a bound or just beyond it: it is {ends}"
            side = "above" if points.mean[0] > question.target else "below"
            return f"{name} does not reach {target} from {side} between the bounds: it is {ends}"
        case Status.FLAT if goal.sides(points).all():
            return f"{name} does not reach {target}, and seems flat in {vary}: it is {ends}"
        case Status.FLAT:
            return f"{name} is too flat in {vary} to say where it is {target}: it is {ends}"
        case Status.NOT_MONOTONE:
            extremes = np.unique([0, points.mean.argmin(), points.mean.argmax(), len(points) - 1])
            course = _values(points[extremes], question)
            return f"{name} is not monotone in {vary}, so give narrower bounds: it is {course}"
        case Status.JUMP:
            i = np.searchsorted(points.value, standing.solution)
            before, after = map(with_mcse, points.mean[i - 1 : i + 1], points.mcse[i - 1 : i + 1])
            return f"{name} is never {target}: at the solution it jumps from {before} to {after}"
    cautions = [_on_budget(standing, question, ends)] if standing.status == Status.BUDGET else []
    if all(turns(points, goal)):
        cautions.append(f"{name} is not monotone in {vary}, though one crossing was seen")
    if standing.left_out > 0:
        cautions.append(f"{percent(standing.left_out)} of the replicates there are left out")
    return "; ".join(cautions)


def _values(points: Evidence, question: Question) -> str:
    return listed(
        f"{with_mcse(mean, mcse)} at {question.vary} = {label_of(float(value), 6)}"
        for value, mean, mcse in zip(points.value, points.mean, points.mcse, strict=True)
    )


def _on_budget(standing: Standing, question: Question, ends: str) -> str:
    spent = f"max_replicates = {question.max_replicates:,} ran out"
    if math.isnan(standing.solution):
        return f"{spent} before a crossing was found: {question.variable} is {ends}"
    reached = standing.mcse / abs(standing.solution or math.nan)
    if reached > question.precision:
        return f"{spent} at a precision of {reached:.2g}, not {question.precision:g}"
    return f"{spent} before the MCSE could be relied on"


def _on_failures(standing: Standing, tried: Evidence, question: Question) -> str:
    if standing.left_out > 0:
        return (
            f"{percent(standing.left_out)} of the replicates give no value near {question.vary} = "
            f"{label_of(standing.solution, 3)}, where the others reach {question.target:g}"
        )
    lacking = tried[~tried.is_usable]
    first, last = (label_of(float(x), 6) for x in lacking.value[[0, -1]])
    place = f"{question.vary} = {first if first == last else f'{first} to {last}'}"
    if not lacking.left_out.any():
        return f"the design is excluded, or {question.variable} is undefined, at {place}"
    if np.all(tried.left_out == 1):
        return "every fit failed"
    return f"up to {percent(lacking.left_out.max())} of the replicates give no value at {place}"
