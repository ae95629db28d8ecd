"""The one thing that pyproject.toml cannot say: all packages, and configs/ among them."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["simkm*"]), "simkm.configs"],
    package_dir={"simkm.configs": "configs"},
)
