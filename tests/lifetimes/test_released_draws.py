"""A seed goes on giving the data that it gave in the first release, up to last digits."""

import json

import pytest
from reference.released_draws import DESIGNS, FILE, drawn

RELEASED = json.loads(FILE.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", DESIGNS)
def test_the_same_seed_draws_the_same_data(name):
    ours = drawn(name)
    assert ours["event"] == RELEASED[name]["event"]
    assert ours["time"] == pytest.approx(RELEASED[name]["time"], rel=1e-9)
