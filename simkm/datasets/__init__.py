"""The packaged data sets, and the reader for a user's own."""

from typing import TYPE_CHECKING

from simkm.datasets.catalogue import CATALOGUE, path_of

if TYPE_CHECKING:
    import pandas

__all__ = ["describe", "load", "names"]


def names() -> list[str]:
    """The names of the packaged data sets.

    Examples
    --------
    >>> names()
    ['kidney_transplant', 'leukemia', 'pbc', 'us_life_1989_91']
    """
    return list(CATALOGUE)


def describe(name: str) -> str:
    """One line on what a packaged data set holds, and whose work it is.

    Examples
    --------
    >>> describe("leukemia")
    'Remission times of 42 leukaemia patients on 6-MP or placebo; Freireich et al. (1963)'
    """
    return CATALOGUE[path_of(name).stem].description


def load(name: str) -> "pandas.DataFrame":
    """A fresh copy of a packaged data set.

    Examples
    --------
    >>> load("pbc").head(2)
       days  died   arm
    0   400     1  dpca
    1  4500     0  dpca
    """
    import pandas

    return pandas.read_csv(path_of(name))
