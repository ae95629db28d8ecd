import sys
from pathlib import Path
from textwrap import dedent

import pytest

from simkm.core.user_code.origins import own_modules, places_of


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a user's file. What was imported from such files is forgotten after the test."""

    def written(name, source):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(source), encoding="utf-8")
        return path

    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield written
    for name, module in reversed(own_modules().items()):
        if any(Path(place).is_relative_to(tmp_path) for place in places_of(module)):
            del sys.modules[name]
