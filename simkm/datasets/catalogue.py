"""The packaged data sets."""

from pathlib import Path
from typing import NamedTuple

from simkm.core.errors import InputError, suggestion


class Entry(NamedTuple):
    description: str
    time: str | None = None
    event: str | None = None


CATALOGUE = {
    "kidney_transplant": Entry(
        "Days to death of 863 kidney transplant patients; Klein and Moeschberger (1997)",
        time="days",
        event="died",
    ),
    "leukemia": Entry(
        "Remission times of 42 leukaemia patients on 6-MP or placebo; Freireich et al. (1963)",
        time="time",
        event="relapsed",
    ),
    "pbc": Entry(
        "Days to death of 312 patients in the Mayo Clinic trial in primary biliary cirrhosis; "
        "Fleming and Harrington (1991)",
        time="days",
        event="died",
    ),
    "us_life_1989_91": Entry(
        "One-year death probabilities at ages 0 to 109 in the United States, 1989-91; "
        "National Center for Health Statistics"
    ),
}


def path_of(name: str) -> Path:
    """Where a packaged data set lies."""
    if name not in CATALOGUE:
        raise InputError(f"no data set {name!r}; {suggestion(name, CATALOGUE)}")
    return Path(__file__).parent / "files" / f"{name}.csv"
