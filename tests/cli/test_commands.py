"""The command as a whole, and `list`."""

import subprocess
import sys

from running import mistake, succeeds

import simkm


def test_help_and_version_load_nothing_heavy():
    code = "import sys, simkm.cli; simkm.cli.main(['--help']); assert 'numpy' not in sys.modules"
    assert b"calibrate" in subprocess.check_output([sys.executable, "-c", code])
    assert succeeds("--version").out == f"simkm {simkm.__version__}\n"
    assert "did you mean 'collect'?" in mistake("colect")


def test_list():
    out = succeeds("list").out
    assert all(
        x in out for x in ("us_bootstrap", "adaptive_tail", "rescaled_cauchy", "pbc", "type_2")
    )
    assert "pbc" not in succeeds("list", "studies").out
