"""Where the replicates are computed."""

from simkm.core.settings import Settings
from simkm.core.values import Positive


class Backend(Settings):
    pass


class Threads(Backend, kind="threads"):
    """Threads of this process. They start at once, and the kernels release the GIL."""


class Processes(Backend, kind="processes"):
    """Worker processes on this machine: for functions in plain Python, which hold the GIL."""


class Dask(Backend, kind="dask"):
    """The Dask scheduler at `address`; without one, the session's client or a local cluster."""

    address: str | None = None
    timeout: Positive = 30.0
