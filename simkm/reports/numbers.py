"""Variables that share their dimensions, as rows: what every table and figure is made from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from simkm.parts.measuring.variables import Variable
from simkm.reports.left_out import has_row, share_left_out
from simkm.reports.stored import METHODS, Array, Stored

_UNKNOWN = xr.DataArray(np.nan)


@dataclass(frozen=True)
class Numbers:
    """`labels` has a column for each of `keys`. Each variable has a frame with the same rows, of
    its `value`, `mcse`, share `left_out`, `truth` and `nominal` value."""

    stored: Stored
    keys: list[str]
    labels: pd.DataFrame
    of: dict[str, pd.DataFrame]

    @classmethod
    def read(cls, stored: Stored, names: Sequence[str]) -> Self:
        data = stored.data
        present = reduce(or_, (has_row(stored, x) for x in names))
        of = {}
        for name in names:
            truth = stored.declared[name].truth
            parts: dict[str, Array] = {
                ".value": data[name],
                ".mcse": data.get(f"{name}_mcse", _UNKNOWN),
                ".left_out": share_left_out(stored, name),
                ".truth": data[truth] if truth in stored else _UNKNOWN,
                ".nominal": _nominal(stored, name),
            }
            rows = stored.rows(present, parts)
            of[name] = rows[list(parts)].rename(columns=lambda x: x[1:])
        return cls(stored, stored.keys(present.dims), rows.drop(columns=list(parts)), of)

    @property
    def variables(self) -> list[Variable]:
        return [self.stored.declared[name] for name in self.of]

    def texts(self, name: str, lost: str = "") -> pd.Series:
        """Each row's text in one of the result's variables; empty where a row has no single one."""
        texts, data = self.stored.texts(name, lost), self.stored.data
        if not set(texts.dims) <= set(self.keys):
            return pd.Series("", self.labels.index, object)
        places = tuple(data.get_index(x).get_indexer(self.labels[x]) for x in texts.dims)
        return pd.Series(texts.values[places], self.labels.index, object)

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, rows: Any) -> Self:
        """The rows of a mask, or of a list of the index's labels."""
        of = {name: frame.loc[rows] for name, frame in self.of.items()}
        return replace(self, labels=self.labels.loc[rows], of=of)

    def varying(self, keys: Sequence[str] | None = None) -> list[str]:
        chosen = self.keys if keys is None else [key for key in keys if key in self.keys]
        return [key for key in chosen if self.labels[key].nunique() > 1]

    def fixed(self) -> dict[str, Any]:
        """The labels that all rows share, but for the estimator's."""
        others = {*self.varying(), "estimator"}
        return {x: self.labels[x].tolist()[0] for x in self.keys if x not in others}

    def ranks(self, keys: Sequence[str]) -> np.ndarray:
        """Each row's place among the distinct combinations of these keys, in the result's order."""
        places = [self.stored.data.get_index(x).get_indexer(self.labels[x]) for x in keys]
        table = np.column_stack([np.zeros(len(self), int), *places])
        return np.unique(table, axis=0, return_inverse=True)[1].ravel()

    def split(self, keys: Sequence[str]) -> list[tuple[dict[str, Any], Self]]:
        ranks = self.ranks(keys)
        parts = (self.take(ranks == rank) for rank in range(ranks.max() + 1))
        return [({x: part.labels[x].tolist()[0] for x in keys}, part) for part in parts]

    def time_order(self) -> tuple[pd.Series, pd.Series]:
        """Each row's place among its own design's times, and how many those are."""
        designs = self.ranks([x for x in self.keys if x not in (*METHODS, self.stored.clock)])
        order = self.labels[self.stored.clock].groupby(designs).rank(method="dense").astype(int)
        return order - 1, order.groupby(designs).transform("max")

    def at_few_times(self, few: int, *, beyond: int) -> Self:
        """Evenly spaced times, the last among them, for each design that has more than `beyond`."""
        if self.stored.clock not in self.keys:
            return self
        order, count = self.time_order()
        # The first time is most often 0, where nothing is to be seen.
        picked = np.outer(count - 1, np.arange(1, few + 1)) // few == order.to_numpy()[:, None]
        return self.take((count <= beyond) | picked.any(axis=1))


def _nominal(stored: Stored, name: str) -> Array:
    nominal = stored.declared[name].nominal
    if isinstance(nominal, str):
        return stored.data.get(nominal, _UNKNOWN)
    return _UNKNOWN if nominal is None else xr.DataArray(float(nominal))
