"""Public data sets, and what R's survival makes of them. README.md has the sources."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

_HERE = Path(__file__).parent
EXPECTED = json.loads((_HERE / "expected.json").read_text(encoding="utf-8"))


def table(name):
    return pd.read_csv(_HERE / f"{name}.csv")


def cases(section, *keys, where=lambda case: True):
    """Run a test on each case of a section, named by its data set and by these keys."""
    chosen = [case for case in EXPECTED[section] if where(case)]
    names = ["-".join(str(case[key]) for key in ("data", *keys)) for case in chosen]
    return pytest.mark.parametrize("case", chosen, ids=names)


def assert_agrees(ours, theirs):
    """Equal in shape, and to 1e-6 of each value."""
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-13, equal_nan=False, strict=True)
