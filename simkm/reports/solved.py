"""What a solved study was asked, and a row for each of its solutions."""

from typing import Any

import numpy as np
import pandas as pd

from simkm.core.errors import InputError
from simkm.reports.stored import Stored
from simkm.reports.text import label_of, listed, place


def is_solved(stored: Stored) -> bool:
    return "question" in stored.data.attrs and "solution" in stored


def question_of(stored: Stored) -> dict[str, Any]:
    return stored.mapping("question")


def aim_of(stored: Stored) -> str:
    """Such as "Value of n at which the rejection rate is 0.8"."""
    question = question_of(stored)
    name = question["variable"]
    measure = stored.declared[name].long_name if name in stored else name
    # Results that were joined have the attributes of the first alone.
    targets = stored.data["target_value"].values if "target_value" in stored else question["target"]
    listed_targets = listed(
        (label_of(x, 6) for x in pd.Series(np.ravel(targets)).dropna().unique()), "or"
    )
    return f"Value of {question['vary']} at which the {measure} is {listed_targets}"


def solution_rows(stored: Stored) -> tuple[pd.DataFrame, list[str]]:
    """The solutions, found or not, with their variables after a dot; and their labels' names."""
    data = stored.data
    names = ("solution", "solution_mcse", "next_whole", "replicate_count", "target_value")
    columns = {f".{name}": data.variables[name] for name in names if name in stored}
    columns |= {f".{name}": stored.texts(name) for name in ("status", "remark") if name in stored}
    present = data["replicate_count" if "replicate_count" in stored else "solution"].notnull()
    if not present.any():
        raise InputError("this selection holds no solutions")
    return stored.rows(present, columns), stored.keys(present.dims)


def shown_labels(rows: pd.DataFrame, keys: list[str]) -> tuple[list[str], dict[str, object]]:
    """The labels that tell rows apart, with the estimator's; and the value of each other one."""
    shown = [key for key in keys if key == "estimator" or rows[key].nunique() > 1]
    return shown, {key: rows[key].tolist()[0] for key in keys if key not in shown}


def solution_remarks(rows: pd.DataFrame, keys: list[str]) -> list[str]:
    return [
        f"{place({key: row[key] for key in keys})}: {row['.remark']}.".removeprefix(": ")
        for row in rows.to_dict("records")
        if row.get(".remark")
    ]
