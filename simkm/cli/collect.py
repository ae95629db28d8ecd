"""`simkm collect`."""

from pathlib import Path

from simkm.cli.arguments import Parser


def main(argv: list[str]) -> None:
    parser = Parser(
        prog="simkm collect",
        description="Join a sweep's runs, or a split run's parts, into DIR/result.nc.",
    )
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--partial", action="store_true", help="join what is there, if jobs lack")
    flags = parser.parse_args(argv)

    from simkm.cli.finished import print_outcome
    from simkm.engine.collect import collect

    print_outcome(collect(flags.folder, partial=flags.partial), flags.folder)
