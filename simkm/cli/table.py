"""`simkm table`."""

from simkm.cli.arguments import Parser
from simkm.cli.selection import read_selection


def main(argv: list[str]) -> None:
    parser = Parser(
        prog="simkm table",
        description="Write a stored result's tables to standard output. Nothing is simulated.",
        epilog="example: simkm table results/runs/gamma_tail n=200 variables=bias format=latex",
    )
    options = {"variables": "NAME,...", "format": "markdown|latex|csv"}
    selection = read_selection(parser, argv, options)

    from simkm.reports.tables import table

    print(table(selection.result, **selection.options), end="")
