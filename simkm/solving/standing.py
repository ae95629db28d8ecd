"""Where the search for one solution stands."""

import math
from dataclasses import dataclass
from enum import StrEnum

from simkm.solving.curve import LocalCurve
from simkm.solving.evidence import Request


class Status(StrEnum):
    SOLVED = "solved"
    JUMP = "jump"
    BUDGET = "budget spent"
    NOT_REACHED = "not reached"
    FLAT = "flat"
    NOT_MONOTONE = "not monotone"
    FAILED = "failed fits"
    # The estimator has no such variable, or the design is excluded.
    ABSENT = ""


@dataclass(frozen=True)
class Standing:
    """`status` holds if the search ends here. Without a `request`, no point would change it."""

    status: Status
    request: Request | None = None
    solution: float = math.nan
    mcse: float = math.nan
    # The MCSE over the solution's size; infinite until that MCSE can be relied on.
    precision: float = math.inf
    left_out: float = math.nan
    curve: LocalCurve | None = None
