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
    view.setflags(write=False)
    return view


def first_row(values: NDArray[Any]) -> NDArray[Any]:
    """The same for a single fit's row of a block."""
    row: NDArray[Any] = values[0]
    row.setflags(write=False)
    return row


def ones(shape: Shape) -> Floats:
    """`np.ones`, in a third of the time if they are few."""
    values = np.empty(shape)
    values.fill(1.0)
    return values


def shaped_like(values: NDArray[Any], template: Any) -> Any:
    """Flat answers in the shape of the question: a float for a number, else an array."""
    shape = template.shape if type(template) is np.ndarray else np.shape(template)
    return values.reshape(shape) if shape else values.item()
