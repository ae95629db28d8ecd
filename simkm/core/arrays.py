"""Names for the array types that pass between layers."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Words = NDArray[np.uint64]
Shape = int | tuple[int, ...]

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(values: _Array) -> _Array:
    """A view that a frozen result can hand out."""
    view = values.view()
    view.flags.writeable = False
    return view


def shaped_like(values: NDArray[Any], template: Any) -> Any:
    """Flat answers in the shape of the question: a float for a number, else an array."""
    shape = np.shape(template)
    return values.reshape(shape) if shape else values.item()
