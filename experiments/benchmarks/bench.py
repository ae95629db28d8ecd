"""Run the benchmarks, all or those named, and print their figures as Markdown tables.

SIMKM_RELEASE_PYTHON names a Python that has the release, and SIMKM_PEERS_PYTHON one that has the
packages of peers.txt. Without them, the comparisons that need them are left out.
"""

import argparse
import importlib
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from llvmlite.binding import get_host_cpu_name
from tables import TABLES, Figures, targets

from simkm.core.environment import environment

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
# Where the processor has AVX-512, these are measured with it and without it.
BOTH_WAYS = ("replicates", "threads", "models", "startup", "reproduce")


def without_avx512() -> dict[str, str]:
    """The variables that make this machine compute as one with AVX2 does; none if it is one."""
    found = np.show_config("dicts")["SIMD Extensions"].get("found", ())
    if wide := [name for name in found if name.startswith(("AVX512", "X86_V4"))]:
        return {
            "NPY_DISABLE_CPU_FEATURES": " ".join(wide),
            "NUMBA_CPU_NAME": "znver3" if get_host_cpu_name().startswith("znver") else "skylake",
            # Or else Numba would add the host's own features to those of the named processor.
            "NUMBA_CPU_FEATURES": "+avx2",
            "OPENBLAS_CORETYPE": "Haswell",
        }
    return {}


def measure(name: str, avx512: str) -> dict[str, Figures]:
    """The figures by the state of AVX-512. Each needs a new process, as libraries choose once."""
    ways = {"on": {}, "off": without_avx512()} if without_avx512() else {"off": {}}
    if len(ways) > 1 and (avx512 != "both" or name not in BOTH_WAYS):
        del ways["on" if avx512 == "off" else "off"]
    command, figures = [sys.executable, __file__, name, "--json"], {}
    for way, changes in ways.items():
        printed = subprocess.check_output(command, env=os.environ | changes, text=True)
        figures[way] = json.loads(printed.splitlines()[-1])
    return figures


def write_table(name: str, table: str) -> None:
    """Replace the table that follows the benchmark's name, which stands in a comment."""
    page = PAGE.read_text(encoding="utf-8")
    page = re.sub(rf"(?m)^<!-- {name} -->\n(\n(\|.*\n)+)?", f"<!-- {name} -->\n\n{table}\n", page)
    PAGE.write_text(page, encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TABLES))
    parser.add_argument("--avx512", choices=("both", "on", "off"), default="both")
    parser.add_argument("--write", action="store_true", help="put the tables in the manual")
    parser.add_argument("--json", action="store_true", help="all figures of the first, unrounded")
    options = parser.parse_args()
    names, status = options.names or list(TABLES), 0
    if unknown := set(names) - set(TABLES):
        parser.error(f"no benchmark {unknown.pop()!r}; there are {', '.join(TABLES)}")
    if options.json:
        print(json.dumps(importlib.import_module(names[0]).measure()))
        return status
    print(environment())
    for name in names:
        begun = time.perf_counter()
        try:
            figures = measure(name, options.avx512)
        except subprocess.CalledProcessError:
            print(f"\n## {name} failed", flush=True)
            status = 1
            continue
        table = TABLES[name].markdown(figures)
        print(f"\n## {name} ({time.perf_counter() - begun:.0f} s)\n\n{table}\n")
        print(targets(figures), flush=True)
        if options.write:
            write_table(name, table)
    return status


if __name__ == "__main__":
    sys.exit(main())
