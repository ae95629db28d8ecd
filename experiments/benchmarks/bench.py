"""Run the benchmarks, all or those named, and print their figures as Markdown tables.

SIMKM_RELEASE_PYTHON names a Python that has the release, and SIMKM_PEERS_PYTHON one that has the
packages of peers.txt. Without them, the comparisons that need them are left out.

A benchmark is a module with a function `measure`, and a table of the same name in tables.py. Its
place in the manual is a comment with that name.
"""

import argparse
import compileall
import importlib
import json
import os
import platform
import re
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
from llvmlite.binding import get_host_cpu_name
from tables import TABLES, Figures, gains, markdown, targets

from simkm.core.environment import environment

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
# Where the processor has AVX-512, these are measured with it and without it.
BOTH_WAYS = ("replicates", "laws", "threads", "gil")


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


def machine() -> str:
    described = Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
    model = re.search(r"model name\s*: (.*)", described)
    rows = {
        "Processor": f"{model[1] if model else platform.processor()} ({get_host_cpu_name()})",
        "Cores": str(os.cpu_count()),
        "AVX-512": "yes" if without_avx512() else "no",
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "Numba": version("numba"),
    }
    return markdown(list(rows), [list(rows.values())])


def write_table(name: str, table: str) -> None:
    """Replace the table that follows the benchmark's name, which stands in a comment."""
    page = PAGE.read_text(encoding="utf-8")
    place = rf"(?m)^<!-- {name} -->\n(\n(\|.*\n)+)?"
    page, places = re.subn(place, f"<!-- {name} -->\n\n{table}\n", page)
    if not places:
        print(f"{PAGE.name} has no line <!-- {name} -->, so the table is not written")
    PAGE.write_text(page, encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TABLES))
    parser.add_argument("--avx512", choices=("both", "on", "off"), default="both")
    parser.add_argument("--write", action="store_true", help="put the tables in the manual")
    parser.add_argument(
        "--release",
        action=argparse.BooleanOptionalAction,
        help="time the release too, which takes twice as long; by default, unless writing",
    )
    parser.add_argument("--json", action="store_true", help="all figures of the first, unrounded")
    options = parser.parse_args()
    names, status = options.names or list(TABLES), 0
    if unknown := set(names) - set(TABLES):
        parser.error(f"no benchmark {unknown.pop()!r}; there are {', '.join(TABLES)}")
    if options.json:
        print(json.dumps(importlib.import_module(names[0]).measure()))
        return status
    if options.release is False or (options.release is None and options.write):
        os.environ.pop("SIMKM_RELEASE_PYTHON", None)
    print(environment())
    # As pip does for the release and the peers. Without it each command would compile simkm anew.
    compileall.compile_dir(PAGE.parents[1] / "simkm", quiet=1)
    if options.write:
        write_table("machine", machine())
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
        print(*filter(None, [gains(figures), targets(figures)]), sep="\n\n", flush=True)
        if options.write:
            write_table(name, table)
    return status


if __name__ == "__main__":
    sys.exit(main())
