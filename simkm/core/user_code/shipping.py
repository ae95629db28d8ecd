"""Sending a user's code to workers that do not have its files."""

import pickle
import sys
import threading
from functools import lru_cache
from typing import Any

import cloudpickle

from simkm.core.errors import InputError
from simkm.core.user_code.origins import is_own_file

_PACKING = threading.Lock()


def pack(value: Any) -> bytes:
    """Pickle for a worker, with the code of every module that is not installed."""
    with _PACKING:
        already = cloudpickle.list_registry_pickle_by_value()
        own = {
            name: module
            for name, module in list(sys.modules.items())
            if is_own_file(module) and name == module.__name__ and name not in already
        }
        for module in own.values():
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(value))
        except Exception as error:
            raise InputError(
                f"your function cannot be sent to workers ({error}): use backend=threads"
            ) from error
        finally:
            for module in own.values():
                cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=8)
def unpack(packed: bytes) -> Any:
    """Once for each worker, so that a Numba function is compiled once."""
    return pickle.loads(packed)
