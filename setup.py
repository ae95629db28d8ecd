"""The one thing that pyproject.toml cannot say: all packages, and configs/ among them."""

from setuptools import find_namespace_packages, setup

groups = [f"simkm.configs.{name}" for name in find_namespace_packages("configs")]
setup(
    packages=[*find_namespace_packages(include=["simkm", "simkm.*"]), "simkm.configs", *groups],
    package_dir={"simkm.configs": "configs"},
)
