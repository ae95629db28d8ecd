"""simkm's version, which the package and every stored file report."""

__version__ = "1.2.0"
