"""What the digest of a user's function costs, alone and beside that of format 2."""

import json
import time
from collections.abc import Callable
from timeit import repeat
from typing import Any

import numpy as np
import pandas

from simkm.core.user_code import digest
from simkm.released.digest_2 import digest_2

RATES = pandas.DataFrame({"rate": np.arange(1e4), "sex": ["f", "m"] * 5000})


def log_mean(times: Any) -> float:
    return float(np.log(times).mean())


def plain(data: Any) -> float:
    return log_mean(data.time)


def with_frame(data: Any) -> float:
    return log_mean(data.time) + float(RATES["rate"].mean())


def seconds(hashed: Callable[[Any], str], function: Any) -> float:
    return min(repeat(lambda: hashed(function), timer=time.process_time, number=20)) / 20


def measure() -> dict[str, float]:
    figures = {}
    for function in (plain, with_frame):
        today, released = seconds(digest, function), seconds(digest_2, function)
        figures[f"{function.__name__}_seconds"] = today
        figures[f"{function.__name__}_ratio"] = today / released
    return figures


if __name__ == "__main__":
    print(json.dumps(measure(), indent=1))
