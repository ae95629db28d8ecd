from pathlib import Path

import pytest

from simkm.io.subjects.layout import Layout
from simkm.io.subjects.survival import read_subjects


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes as they are, and return the path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    def subjects(content, **layout):
        path = saved(content) if isinstance(content, str | bytes) else content
        return read_subjects(path, Layout(**layout))

    return subjects


@pytest.fixture
def files():
    """Small files that were made for these tests."""
    return Path(__file__).parent / "files"
