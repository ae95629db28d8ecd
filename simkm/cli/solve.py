"""`simkm solve`."""

from argparse import RawDescriptionHelpFormatter
from pathlib import Path

from simkm.cli.arguments import Parser
from simkm.cli.key_values import rejoined
from simkm.core.errors import InputError

_KEYS = """keys, besides study= and those of simkm run:
  vary=KEY 'between=[LOW,HIGH]' target=VALUE   required
  variable=rejection_rate                      any variable that has a Monte-Carlo error
  precision=0.01 max_replicates=1e6            that error over the solution, and each one's budget
  whole=true                                   try only whole numbers; by default, if fractions fail

example:
  simkm solve study=logrank_power scenario=late vary=n 'between=[20,2000]' target=0.8

The same command continues an interrupted search, or goes on to a tighter precision."""
_REQUIRED = {"vary": "n", "between": "[50,5000]", "target": "0.8"}


def main(argv: list[str]) -> None:
    parser = Parser(
        prog="simkm solve",
        description="Find the sample size, effect or critical value that meets a target.",
        epilog=_KEYS,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("words", nargs="*", metavar="key=value")
    add("-cd", "--config-dir", type=Path, metavar="DIR", help="your own study/, lifetime/, ...")
    flags = parser.parse_intermixed_args(rejoined(argv))

    from dataclasses import replace

    from simkm.cli.run.request import RunRequest
    from simkm.cli.summary import print_table
    from simkm.core.notes import printable
    from simkm.engine.storage.files import RESULT
    from simkm.reports.stored import Stored
    from simkm.reports.tables.solutions import solutions_table
    from simkm.solving.solve import solve

    request = RunRequest.of(flags.words, flags.config_dir)
    for key, example in _REQUIRED.items():
        if not request.has(key):
            raise InputError(f"{key} is required, as in '{key}={example}'")
    # There are no sweeps here, so between=50,5000 is the list.
    request = replace(request, pairs=[pair.as_list() for pair in request.pairs])
    base, keys = request.study_of(request.pairs)
    # A tighter precision must find the folder of a looser one.
    out = replace(request, pairs=[x for x in request.pairs if x.key != "precision"]).out()
    table = solutions_table(Stored(solve(base, **keys, out=out)))
    print(printable(table.caption))
    print_table([table.header, *table.rows])
    print(f"\nMonte-Carlo errors stand in brackets.\nResult: {out / RESULT}")
